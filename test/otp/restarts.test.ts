import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Metric from "effect/Metric"
import * as Schedule from "effect/Schedule"
import * as TestClock from "effect/testing/TestClock"
import { describe, expect } from "vitest"
import { ExitReason, GenServer, Process, Supervisor } from "boam"
import { settle, test } from "../process/support.ts"
import { answerer, type Echo, echo, fork, kill } from "./fixtures.ts"

const server = (name, options = {}, ...effects) => GenServer.childSpec(echo(...effects), { name, ...options })
const statuses = (supervisor) =>
  Effect.map(Supervisor.whichChildren(supervisor), (all) => all.map((c) => c.status))
const second = Schedule.spaced("1 second")

/** Kills `victim`, and in the same instant asks for `name`. */
const killAndAsk = function* (victim, name = victim) {
  const before = yield* Process.resolve(name)
  yield* kill(victim)
  const asking = yield* fork(answerer(name))
  yield* TestClock.adjust("1 minute")
  const answer = yield* Fiber.join(asking)
  return answer === before ? "old" : Process.isPid(answer) ? "new" : answer
}

describe("a call by name", () => {
  test("waits for the replacement from the instant of death", function* () {
    yield* Supervisor.make({ children: [server("a", {}, Effect.void)] })
    expect(yield* killAndAsk("a")).toBe("new")
  })

  test("waits through backoff and failed starts", function* () {
    let starts = 0
    const init = Effect.suspend(() => (++starts === 2 ? Effect.fail("not yet") : Effect.void))
    yield* Supervisor.make({ children: [server("a", { backoff: second }, init)] })
    expect([yield* killAndAsk("a"), starts]).toEqual(["new", 3])
  })

  test("waits while a sibling's restart has it down", function* () {
    yield* Supervisor.make({
      strategy: "one_for_all",
      children: [server("a", { backoff: second }), server("b")],
    })
    yield* kill("a")
    yield* settle
    expect(yield* Process.whereis("b")).toBeUndefined()
    const asking = yield* fork(answerer("b"))
    yield* TestClock.adjust("1 second")
    expect(yield* Fiber.join(asking)).toBe(yield* Process.resolve("b"))
  })

  test("waits while an ancestor is restarted, whether it gave up or was killed", function* () {
    const inner = Supervisor.childSpec({ maxRestarts: 0, children: [server("leaf")] })
    const middle = Supervisor.childSpec({
      name: "middle",
      maxRestarts: 0,
      backoff: second,
      children: [inner],
    })
    yield* Supervisor.make({ children: [middle] })
    expect(yield* killAndAsk("leaf")).toBe("new")
    yield* kill("middle")
    yield* settle
    const asking = yield* fork(answerer("leaf"))
    yield* TestClock.adjust("1 second")
    expect(yield* Fiber.join(asking)).toBe(yield* Process.resolve("leaf"))
  })

  test("gets noproc when no restart is coming", function* () {
    const nested = Supervisor.childSpec({ name: "nested", children: [] })
    const once = Supervisor.childSpec({ restart: "temporary", maxRestarts: 0, children: [server("below")] })
    const root = yield* Supervisor.make({
      maxRestarts: 1,
      children: [server("temporary", { restart: "temporary" }), once, nested, server("last")],
    })
    expect(yield* answerer("unknown")).toBe("noproc")
    expect(yield* killAndAsk("temporary")).toBe("noproc")
    expect(yield* killAndAsk("below")).toBe("noproc")
    yield* Supervisor.startChild("nested", server("added"))
    expect(yield* killAndAsk("nested", "added")).toBe("noproc")
    yield* kill("last")
    yield* settle
    expect(yield* killAndAsk("last")).toBe("noproc")
    expect(yield* Process.isAlive(root)).toBe(false)
  })

  for (const [how, end] of Object.entries({
    "the child is terminated": (root) => Supervisor.terminateChild(root, "a"),
    "the supervisor stops": (root) => Supervisor.stop(root),
    "the supervisor is killed": (root) => Process.exit(root, "kill"),
  })) {
    test(`stops waiting when ${how}`, function* () {
      const root = yield* Supervisor.make({ children: [server("a", { backoff: second })] })
      yield* kill("a")
      const asking = yield* fork(answerer("a"))
      yield* settle
      expect(asking.pollUnsafe()).toBeUndefined()
      yield* end(root)
      expect(yield* Fiber.join(asking)).toBe("noproc")
      yield* TestClock.adjust("1 minute")
      expect(yield* Process.whereis("a")).toBeUndefined()
    })
  }

  test("gets noproc rather than deadlock the supervisor that is starting or stopping the caller", function* () {
    const seen: Array<unknown> = []
    const ask = Effect.map(answerer("later"), (answer) => void seen.push(answer))
    const nested = Supervisor.childSpec({
      children: [server("early", {}, Effect.andThen(Process.trapExit(), ask), ask)],
    })
    yield* Supervisor.make({ strategy: "one_for_all", children: [nested, server("later")] })
    expect(yield* killAndAsk("later")).toBe("new")
    expect(seen).toEqual(["noproc", "noproc", "noproc"])
  })

  test("from a running sibling waits for a later child's first start", function* () {
    let answer
    const early = Effect.map(answerer("later"), (pid) => (answer = pid))
    yield* Supervisor.make({ children: [Effect.andThen(early, Effect.never), server("later")] })
    yield* settle
    expect(answer).toBe(yield* Process.resolve("later"))
  })

  test("counts the wait against its timeout, while a cast is kept for the replacement", function* () {
    yield* Supervisor.make({ children: [server("a", { backoff: Schedule.spaced("6 seconds") })] })
    yield* kill("a")
    let cast = false
    yield* fork(
      GenServer.cast(
        GenServer.named<Echo>("a"),
        Effect.sync(() => (cast = true)),
      ),
    )
    const asking = yield* fork(Effect.flip(GenServer.call(GenServer.named<Echo>("a"), { _tag: "pid" })))
    yield* TestClock.adjust("6 seconds")
    expect([(yield* Fiber.join(asking))._tag, cast]).toEqual(["TimeoutError", true])
  })
})

test("a restarted supervisor waits for its predecessor's children to let go of their names", function* (logs) {
  const slow = server("slow", {}, Process.trapExit(), Effect.sleep("2 seconds"))
  const root = yield* Supervisor.make({
    children: [Supervisor.childSpec({ name: "middle", children: [slow] })],
  })
  const old = yield* Process.resolve("slow")
  yield* kill("middle")
  yield* TestClock.adjust("2 seconds")
  expect(yield* answerer("slow")).not.toBe(old)
  expect(logs.map(({ level }) => level)).toEqual(["Error", "Info"])
  yield* fork(Supervisor.stop(root))
  yield* TestClock.adjust("2 seconds")
})

test("restarts that fall out of the window are forgotten", function* () {
  const root = yield* Supervisor.make({ maxRestarts: 2, within: "10 seconds", children: [server("a")] })
  for (let n = 0; n < 10; n++) yield* Effect.andThen(kill("a"), TestClock.adjust(5001))
  yield* kill("a")
  yield* settle
  expect(yield* Process.isAlive(root)).toBe(true)
  yield* kill("a")
  const reason: any = yield* Process.awaitExit(root)
  expect(reason.detail).toMatchObject({ _tag: "GaveUp", id: "a", reason: ExitReason.killed })
})

describe("backoff", () => {
  test("follows the schedule, leaves the supervisor answering, and starts afresh after a quiet period", function* () {
    const backoff = Schedule.exponential("1 second")
    const root = yield* Supervisor.make({
      maxRestarts: 9,
      within: "1 minute",
      children: [server("a", { backoff }), server("b")],
    })
    for (const [uptime, delay] of [
      [0, 1000],
      [0, 2000],
      [59_000, 4000],
      [60_000, 1000],
    ]) {
      yield* TestClock.adjust(uptime)
      yield* kill("a")
      yield* TestClock.adjust(delay - 1)
      expect(yield* statuses(root)).toEqual(["restarting", "running"])
      expect((yield* Effect.flip(Supervisor.restartChild(root, "a"))).code).toBe("restarting")
      yield* TestClock.adjust(1)
      expect(yield* statuses(root)).toEqual(["running", "running"])
    }
  })

  test("brings the siblings back even if the child that caused it is terminated", function* () {
    const root = yield* Supervisor.make({
      strategy: "rest_for_one",
      children: [server("a"), server("b", { backoff: second }), server("c")],
    })
    yield* kill("b")
    expect(yield* statuses(root)).toEqual(["running", "restarting", "restarting"])
    yield* Supervisor.terminateChild(root, "b")
    yield* TestClock.adjust("1 second")
    expect(yield* statuses(root)).toEqual(["running", "stopped", "running"])
  })

  test("makes the supervisor give up when the schedule ends", function* () {
    const root = yield* Supervisor.make({
      within: "1 hour",
      children: [server("a", { backoff: Schedule.recurs(1) })],
    })
    expect([yield* killAndAsk("a"), yield* killAndAsk("a")]).toEqual(["new", "noproc"])
    expect(ExitReason.format(yield* Process.awaitExit(root))).toContain("backoff schedule ended")
  })
})

test("crashes, restarts and give-ups are logged once each, and restarts are counted", function* (logs) {
  const root = yield* Supervisor.make({ name: "counted", maxRestarts: 1, children: [server("a")] })
  for (const text of ["first", "second"]) {
    yield* GenServer.cast(GenServer.named<Echo>("a"), Effect.die(new Error(text)))
    yield* settle
  }
  yield* Process.awaitExit(root)
  expect(logs.map(({ level, text }) => `${level} ${text.replaceAll(/<\d+>/g, "")}`)).toEqual([
    'Error Child "a" exited: crash (Error: first)',
    'Info Child "a" restarted as #PID (restart 1)',
    'Error Child "a" exited: crash (Error: second)',
    'Error Supervisor counted #PID gave up on child "a" (more than 1 restarts within 5s); it last exited with crash (Error: second)',
  ])
  expect(logs[0].cause).toContain("restarts.test.ts")
  const metric = (yield* Metric.snapshot).find(({ attributes }) => attributes?.supervisor === "counted")
  expect(metric).toMatchObject({ id: "boam_restarts_total", state: { count: 1 } })
})
