import * as Effect from "effect/Effect"
import { expect, it } from "vitest"
import { Supervisor } from "boam"
import { run } from "../process/support.ts"
import { Journal } from "./journal.ts"

it("a scenario that differs shows the difference, even if its tree never stops", async () => {
  const played = run(function* () {
    const journal: Journal = yield* Journal.make()
    const worker = journal.worker({ id: "a", shutdown: "infinity", onShutdown: "hang" })
    const root = yield* Supervisor.make({ children: [worker] })
    expect(yield* journal.play(Effect.as(Supervisor.stop(root), "done"))).toBe("ok")
  })
  await expect(played).rejects.toMatchObject({ actual: "hangs", expected: "ok" })
})
