import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as References from "effect/References"
import * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/testing/TestClock"
import { describe, expect } from "vitest"
import { DynamicSupervisor, GenServer, Introspection, Process, Supervisor, Task, TaskSupervisor } from "boam"
import { settle, test } from "../process/support.ts"
import { answerer, type Echo, echo, fork, kill } from "./fixtures.ts"

const server = (name, options = {}, ...effects) => GenServer.childSpec(echo(...effects), { name, ...options })
const runOn = (name, effect) => GenServer.call(GenServer.named<Echo>(name), { _tag: "run", effect })
const killTimes = (name, times) => Effect.replicateEffect(Effect.andThen(kill(name), settle), times)

describe("a budget for each child", () => {
  test("drops the child that passes it, and no other", function* (logs) {
    const root = yield* DynamicSupervisor.make({ perChild: { maxRestarts: 2 } })
    for (const name of ["a", "b", "c"]) yield* DynamicSupervisor.startChild(root, server(name))
    const events = yield* Introspection.subscribe
    for (const name of ["a", "b", "c"]) yield* killTimes(name, 2)
    yield* kill("a")
    expect([yield* answerer("a"), Process.isPid(yield* answerer("b"))]).toEqual(["noproc", true])
    expect((yield* DynamicSupervisor.whichChildren(root)).map(({ id }) => id)).toEqual(["b", "c"])
    expect(logs.at(-1)!.text).toMatch(
      /dropped child "a" \(more than 2 restarts within 5s\); it last exited with killed/,
    )
    const dropped = yield* Stream.runHead(Stream.filter(events, ({ _tag }) => _tag === "Dropped"))
    expect(dropped.value).toMatchObject({ child: "a", reason: { _tag: "killed" } })
    expect(dropped.value.pid).toBe(root)

    // Started again, it has a whole budget, and restarts that leave the window are forgotten.
    yield* DynamicSupervisor.getOrStart(root, server("a"))
    yield* killTimes("a", 2)
    yield* TestClock.adjust(5001)
    yield* killTimes("a", 2)
    expect(yield* DynamicSupervisor.countChildren(root)).toMatchObject({ active: 3 })
  })

  test("also takes starts that keep failing, and a backoff schedule that ends", function* () {
    const root = yield* DynamicSupervisor.make({ perChild: {} })
    let starts = 0
    yield* DynamicSupervisor.startChild(
      root,
      server(
        "a",
        {},
        Effect.suspend(() => (starts++ ? Effect.fail("no") : Effect.void)),
      ),
    )
    yield* DynamicSupervisor.startChild(root, server("b", { backoff: Schedule.recurs(1) }))
    yield* Effect.andThen(killTimes("a", 1), killTimes("b", 2))
    expect([starts, yield* DynamicSupervisor.whichChildren(root)]).toEqual([4, []])
  })

  test("leaves a maxRestarts that is given in force", function* () {
    const root = yield* DynamicSupervisor.make({ maxRestarts: 3, perChild: { maxRestarts: 2 } })
    for (const name of ["a", "b"])
      yield* Effect.andThen(DynamicSupervisor.startChild(root, server(name)), killTimes(name, 2))
    expect((yield* Process.awaitExit(root)).detail._tag).toBe("GaveUp")
  })
})

const labels = Effect.gen(function* () {
  const span = yield* Effect.option(Effect.currentParentSpan)
  return [
    (yield* References.CurrentLogAnnotations).user,
    span.value?.name,
    (yield* References.CurrentLogSpans).map(([name]) => name),
  ]
})
const as = (user) => (effect) =>
  effect.pipe(Effect.annotateLogs({ user }), Effect.withSpan(user), Effect.withLogSpan(user))

test("an added child has the log annotations and span of its supervisor, also after a restart", function* () {
  const bare = yield* DynamicSupervisor.make()
  const labelled = yield* as("system")(Supervisor.make({ children: [] }))
  yield* as("alice")(
    Effect.all([
      DynamicSupervisor.getOrStart(bare, server("a")),
      Supervisor.startChild(labelled, server("b")),
    ]),
  )
  for (const _ of ["first", "replacement"]) {
    expect(yield* as("bob")(Effect.all([runOn("a", labels), runOn("b", labels)]))).toEqual([
      [undefined, undefined, []],
      ["system", "system", ["system"]],
    ])
    yield* Effect.andThen(kill("a"), kill("b"))
  }
})

test("a supervised task that runs once is part of its caller's request", function* () {
  const task = yield* as("alice")(TaskSupervisor.asyncNolink(yield* TaskSupervisor.make(), labels))
  expect(yield* Task.await(task)).toEqual(["alice", "alice", ["alice"]])
})

test("already_started tells who has the id", function* () {
  const root = yield* Supervisor.make({ children: [server("a")] })
  const error = yield* Effect.flip(Supervisor.startChild(root, server("a")))
  expect([error.code, error.pid === (yield* Process.whereis("a"))]).toEqual(["already_started", true])
})

describe("a server's own fiber", () => {
  const ask = Effect.match(runOn("s", Effect.succeed("answered")), {
    onSuccess: (reply) => reply,
    onFailure: ({ _tag }) => _tag,
  })

  for (const [when, delay, busy] of [
    ["idle", 20, 0],
    ["busy", 20, 50],
    ["still in init", 0, 0],
  ] as const) {
    test(`can call it from the background while it is ${when}`, function* () {
      const got = yield* Deferred.make()
      const background = Deferred.complete(got, delay ? Effect.delay(Effect.timeout(ask, 1000), delay) : ask)
      yield* fork(
        GenServer.make(echo(Effect.andThen(Effect.forkScoped(background), Effect.sleep(10))), { name: "s" }),
      )
      yield* GenServer.cast(GenServer.named<Echo>("s"), Effect.sleep(busy))
      yield* TestClock.adjust(100)
      expect(yield* Deferred.await(got)).toBe("answered")
    })
  }

  test("cannot if a callback is waiting for it", function* () {
    yield* GenServer.make(echo(), { name: "s" })
    const waits = [Effect.timeout(ask, 1000), Effect.flatMap(Effect.forkChild(ask), Fiber.join)]
    expect(yield* Effect.forEach(waits, (wait) => runOn("s", wait))).toEqual(["CallingSelf", "CallingSelf"])
  })
})
