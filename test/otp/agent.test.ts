import * as Effect from "effect/Effect"
import { expect } from "vitest"
import { Agent, ExitReason, GenServer, Process, Supervisor } from "boam"
import { defectOf, test } from "../process/support.ts"
import { echo } from "./fixtures.ts"

const same = (state) => state

test("an agent runs its callers' functions in order", function* () {
  const agent = yield* Agent.make(() => ["a"])
  yield* Agent.cast(agent, (all) => [...all, "b"])
  expect(yield* Agent.getAndUpdate(agent, (all) => [all.length, [...all, "c"]])).toBe(2)
  expect(yield* Agent.update(agent, (all) => [...all, "d"])).toBeUndefined()
  expect(yield* Agent.get(agent, (all) => all.join(""))).toBe("abcd")
  yield* Agent.stop(agent)
  expect((yield* Effect.flip(Agent.get(agent, same))).reason).toEqual(ExitReason.noproc)
})

test("a function that throws crashes it, and its supervisor makes the state afresh", function* () {
  const order: Array<string> = []
  const initial = Effect.acquireRelease(
    Effect.sync(() => (order.push("acquired"), 0)),
    () => Effect.sync(() => order.push("released")),
  )
  yield* Supervisor.make({ children: [Agent.childSpec(initial, { name: "count" })] })
  const count = Agent.named<number>("count")
  yield* Agent.update(count, (n) => n + 1)
  const error = yield* Effect.flip(Agent.getAndUpdate(count, (n): any => n))
  expect(error.message).toMatch(/must be \[answer, state\], but got 1/)
  expect([yield* Agent.get(count, same), order]).toEqual([0, ["acquired", "released", "acquired"]])
})

test("it can be linked or unowned, and its start fails as its initial state does", function* () {
  expect(yield* Effect.flip(Agent.start(Effect.fail("no")))).toBe("no")
  const [linked, free] = yield* Process.run(
    Effect.gen(function* () {
      const agents = [yield* Agent.startLink(() => 1), yield* Agent.start(() => 2)]
      return yield* Effect.forEach(agents, (agent) =>
        Effect.map(Process.info(agent), (info) => info!.links.length),
      )
    }),
  )
  expect([linked, free]).toEqual([1, 0])
})

test("misuse fails the caller, and neither an agent nor a server", function* () {
  const [agent, server]: Array<any> = [yield* Agent.make(() => 1), yield* GenServer.make(echo())]
  expect(yield* defectOf(Agent.update(agent, 2 as any))).toMatch(/must be a function, but got 2/)
  expect(yield* defectOf(Agent.get(server, same))).toMatch(/is a genServer, not an Agent/)
  expect(yield* defectOf(GenServer.cast(agent, 1))).toMatch(/not a GenServer/)
  expect(yield* defectOf(Agent.make(1 as any))).toMatch(/a function or an Effect/)
  expect(yield* Process.list).toEqual([agent, server])
})
