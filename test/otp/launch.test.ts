import { spawn } from "node:child_process"
import { cpSync, realpathSync } from "node:fs"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { pathToFileURL } from "node:url"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as TestClock from "effect/testing/TestClock"
import { describe, expect, it, onTestFinished } from "vitest"
import { Supervisor } from "boam"
import { defectOf, test } from "../process/support.ts"
import { root, runNode, scratch } from "../support/programs.ts"
import { fork } from "./fixtures.ts"

const Tree = Supervisor.layer({ maxRestarts: 0, children: [Effect.delay(Effect.fail("boom"), "1 second")] })
const other = Layer.effectDiscard(Effect.yieldNow)

const after = function* (program) {
  const running = yield* fork(program)
  yield* TestClock.adjust("1 minute")
  return running.pollUnsafe()
}

describe("Layer.launch", () => {
  test("dies of a give-up in a way that can be caught, each time that it is run", function* () {
    const program = Effect.catchDefect(Layer.launch(Tree), (error: any) => Effect.succeed(error._tag))
    for (const _ of ["first", "second"]) expect(yield* yield* after(program)).toBe("GaveUp")
  })

  test("ends with a tree that is a member of a merge, or either of two", function* () {
    const Quiet = Supervisor.layer({ children: [] })
    for (const layer of [
      Layer.merge(other, Tree),
      Layer.mergeAll(Tree, Quiet),
      Layer.provide(Quiet, Tree),
      Layer.provide(Tree, Quiet),
    ])
      expect(yield* defectOf((yield* after(Layer.launch(layer))) ?? Effect.void)).toMatch(/gave up/)
  })

  test("ends while a later layer is still being built, as Supervisor.launch does", function* () {
    const layer = Layer.provide(Layer.effectDiscard(Effect.never), Tree)
    expect(yield* defectOf((yield* after(Layer.launch(layer))) ?? Effect.void)).toMatch(/gave up/)
    expect((yield* yield* after(Effect.flip(Supervisor.launch(layer))))._tag).toBe("GaveUp")
  })

  test("is not confused with Effect.provide followed by Effect.never", function* () {
    expect(
      yield* after(Effect.andThen(Effect.provide(Effect.sleep("2 seconds"), Tree), Effect.never)),
    ).toBeUndefined()
  })

  it("ends when the program has its own copy of Effect", async () => {
    const folder = scratch()
    onTestFinished(folder.remove)
    const effect = realpathSync(join(root, "node_modules/effect"))
    cpSync(join(effect, "package.json"), join(folder.path, "package.json"))
    const isCode = (path) =>
      !/\.(map|ts)$/.test(path) && !/dist\/(?!internal|encoding)[a-z][\w-]*$/.test(path)
    cpSync(join(effect, "dist"), join(folder.path, "dist"), { recursive: true, filter: isCode })
    const copy = (name) => JSON.stringify(pathToFileURL(join(folder.path, `dist/${name}.js`)))
    const { stdout, stderr } = await runNode(`import { Supervisor } from "boam"
      import * as Effect from ${copy("Effect")}
      import * as Layer from ${copy("Layer")}
      const tree = Supervisor.layer({ maxRestarts: 0, children: [Effect.delay(Effect.fail("boom"), 10)] })
      console.log(await Effect.runPromise(Effect.catchDefect(Layer.launch(tree), (error) => Effect.succeed(error._tag))))`)
    expect(stdout.split("\n").at(-1), stderr).toBe("GaveUp")
  })
})

describe.each(["Supervisor.launch", "Layer.launch"])("SIGTERM under runMain and %s", (launch) => {
  it.concurrent.each(["boot", "restart", "rest"])(
    "at %s closes the children in reverse, then their layers",
    async (moment) => {
      const child = spawn(process.execPath, [join(import.meta.dirname, "sigterm.mjs"), launch, moment], {
        stdio: ["ignore", "pipe", "inherit"],
        timeout: 50_000,
        killSignal: "SIGKILL",
      })
      const exited = new Promise((resolve) => child.on("close", (code, signal) => resolve(signal ?? code)))
      const lines: Array<string> = []
      for await (const line of createInterface({ input: child.stdout })) {
        if (line === "ready") child.kill("SIGTERM")
        lines.push(line)
      }
      // The hanging finalizer costs its child's shutdown time, and anything unbounded would end in SIGKILL.
      expect(lines.slice(lines.indexOf("ready") + 1)).toEqual([
        "last closed",
        "runtime and pool are gone",
        "first closed",
        "db closed",
      ])
      expect(await exited).toBe(130)
    },
  )
})
