// A replacement starts only when its predecessor has let go, and a stop is orderly and bounded at every moment.
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as Schedule from "effect/Schedule"
import * as Scope from "effect/Scope"
import * as TestClock from "effect/testing/TestClock"
import { describe, expect } from "vitest"
import { DynamicSupervisor, ExitReason, GenServer, Process, Supervisor, Task } from "boam"
import { promptly, settle, test } from "../process/support.ts"
import { answerer, type Echo, echo, exclusive, fork, kill } from "./fixtures.ts"

const server = (name, options = {}, ...effects) => GenServer.childSpec(echo(...effects), { name, ...options })
const cast = (name, effect) => GenServer.cast(GenServer.named<Echo>(name), effect)
const restarts = (root) =>
  Effect.map(Supervisor.whichChildren(root), (all) => all.map((child) => `${child.status} ${child.restarts}`))
const hangs = Effect.addFinalizer(() => Effect.never)
const closes = (order, name, millis = 10) =>
  Effect.addFinalizer(() => Effect.map(Effect.sleep(millis), () => order.push(name)))
const onlyFirst = (first, later: Effect.Effect<any, any, any> = Effect.void) => {
  let runs = 0
  return Effect.suspend(() => (runs++ === 0 ? first : later))
}

/** How long `effect` takes on the test clock, to the next 10 ms. */
const timeOf = function* (effect) {
  const fiber = yield* Effect.forkDetach(effect, { startImmediately: true })
  for (let millis = 0; millis <= 1000; millis += 10) {
    yield* TestClock.adjust(millis === 0 ? 0 : 10)
    if (fiber.pollUnsafe() !== undefined) return millis
  }
  return "hangs"
}

const ends = {
  "a linked task crashes": () => cast("s", Task.async(Effect.die("bug"))),
  "it is killed": () => kill("s"),
  "it crashes": () => cast("s", Effect.die("bug")),
}

const holders = {
  itself: (resource) => resource,
  "a linked task": (resource) => Task.async(Effect.andThen(resource, Effect.never)),
  "a grandchild that traps exits": (resource) =>
    GenServer.startLink(
      echo(GenServer.startLink(echo(Effect.andThen(Process.trapExit(), resource), Effect.sleep(30)))),
    ),
  "a linked tree": (resource) => Supervisor.startLink({ children: [GenServer.childSpec(echo(resource))] }),
}

describe.each(Object.keys(ends))("when %s", (how) => {
  for (const [who, hold] of Object.entries(holders)) {
    test(`a child is replaced once, after ${who} has let go`, function* () {
      const init = hold(Effect.orDie(exclusive()))
      const dynamic = yield* DynamicSupervisor.make({ maxRestarts: 1 })
      const roots = [
        Supervisor.make({ maxRestarts: 1, children: [server("s", {}, init)] }),
        Effect.as(DynamicSupervisor.startChild(dynamic, server("s", {}, init)), dynamic),
      ]
      for (const make of roots) {
        const root = yield* make
        yield* Effect.andThen(settle, ends[how]())
        yield* TestClock.adjust(100)
        expect(yield* restarts(root)).toEqual(["running 1"])
        expect(yield* timeOf(Supervisor.stop(root))).toBeGreaterThanOrEqual(20)
      }
    })
  }

  test("a finalizer that hangs delays the report or the restart by the shutdown time, and no longer", function* (logs) {
    const root = yield* Supervisor.make({ children: [server("s", { shutdown: 100 }, onlyFirst(hangs))] })
    const old = yield* Process.resolve("s")
    yield* Effect.andThen(ends[how](), settle)
    expect(yield* timeOf(Process.resolve("s"))).toBe(100)
    expect([yield* restarts(root), yield* Process.isAlive(old)]).toEqual([["running 1"], false])
    expect(logs.filter(({ text }) => /Child "s" exited: (crash \(bug\)|killed)/.test(text))).toHaveLength(1)
  })
})

test("so does a hang in terminate, in a forked fiber, in a failed init, or after a normal end", function* () {
  const stuckFiber = Effect.forkChild(Effect.ensuring(Effect.never, Effect.never), { startImmediately: true })
  const options = { name: "s", shutdown: 100 }
  const children = [
    server(
      "s",
      options,
      onlyFirst(Effect.flatMap(Process.self, (self: any) => GenServer.cast(self, Effect.die("bug")))),
      onlyFirst(Effect.never),
    ),
    Supervisor.child(onlyFirst(Effect.andThen(stuckFiber, Effect.fail("bug")), Effect.never), options),
    Supervisor.child(onlyFirst(hangs, Effect.never), options),
  ]
  for (const child of children) {
    const root = yield* Supervisor.make({ children: [child] })
    yield* TestClock.adjust(99)
    expect(yield* restarts(root)).toEqual(["running 0"])
    yield* TestClock.adjust(1)
    expect(yield* restarts(root)).toEqual(["running 1"])
    yield* Supervisor.stop(root)
  }
  const refusing = server("s", options, Effect.andThen(hangs, Effect.fail("no")))
  expect(yield* timeOf(Effect.flip(Supervisor.make({ children: [refusing] })))).toBe(100)
})

test("when a crashed child hangs, what its exit sets off is still waited for", function* () {
  const inTask = Effect.andThen(
    Task.async(Effect.andThen(Effect.orDie(exclusive()), Effect.never)),
    onlyFirst(hangs),
  )
  for (const effects of [[inTask], [exclusive(), onlyFirst(Effect.never)]]) {
    const root = yield* Supervisor.make({
      maxRestarts: 1,
      children: [server("s", { shutdown: 100 }, ...effects)],
    })
    yield* Effect.andThen(cast("s", Effect.die("bug")), TestClock.adjust(200))
    expect(yield* restarts(root)).toEqual(["running 1"])
    yield* timeOf(Supervisor.stop(root))
  }
})

test("a child that ends on purpose, and for good, has all the time that it needs", function* () {
  const order: Array<string> = []
  const job = Supervisor.child(closes(order, "flushed", 500), {
    restart: "transient",
    shutdown: 100,
    significant: true,
  })
  const root = yield* Supervisor.make({ autoShutdown: "any_significant", children: [job] })
  expect([yield* timeOf(Process.awaitExit(root)), order]).toEqual([500, ["flushed"]])
})

test("the children of a killed supervisor let go before their replacements start, dynamic ones too", function* () {
  const [a, b] = [exclusive(), exclusive()]
  const adds = Effect.andThen(DynamicSupervisor.startChild("dynamic", server("b", {}, b)), Effect.never)
  const children = [server("a", {}, a), DynamicSupervisor.childSpec({ name: "dynamic" }), adds]
  const root = yield* Supervisor.make({
    children: [Supervisor.childSpec({ name: "middle", maxRestarts: 0, children })],
  })
  yield* Effect.andThen(settle, kill("middle"))
  yield* TestClock.adjust(20)
  expect(
    [yield* restarts(root), yield* restarts("middle"), yield* restarts("dynamic")]
      .flat()
      .map((text) => text.split(" ")[0]),
  ).toEqual(Array(5).fill("running"))
  yield* timeOf(Supervisor.stop(root))
})

test("a new child with the name of one that has just died waits for it, and holds up no other", function* () {
  const root = yield* DynamicSupervisor.make()
  const spec = server("s", { restart: "temporary" }, exclusive())
  yield* DynamicSupervisor.getOrStart(root, spec)
  yield* kill("s")
  const again = yield* fork(DynamicSupervisor.getOrStart(root, spec))
  expect(yield* promptly(DynamicSupervisor.startChild(root, Effect.never))).toSatisfy(Process.isPid)
  yield* TestClock.adjust(20)
  expect(yield* Fiber.join(again)).toBe(yield* answerer("s"))
  yield* timeOf(DynamicSupervisor.stop(root))
})

test("a dynamic supervisor goes on answering while one child's restart waits", function* () {
  const root = yield* DynamicSupervisor.make()
  yield* DynamicSupervisor.startChild(root, server("s", {}, onlyFirst(hangs)))
  yield* kill("s")
  expect(yield* promptly(restarts(root))).toEqual(["restarting 0"])
  yield* TestClock.adjust("5 seconds")
  expect(yield* restarts(root)).toEqual(["running 1"])
})

test("a finalizer that calls its own name is not made to wait for its replacement", function* () {
  let answer
  const init = onlyFirst(
    Effect.addFinalizer(() => Effect.map(Effect.orDie(answerer("s")), (got) => (answer = got))),
  )
  yield* DynamicSupervisor.startChild(yield* DynamicSupervisor.make(), server("s", {}, init))
  yield* kill("s")
  expect([yield* timeOf(Process.resolve("s")), answer]).toEqual([0, "noproc"])
})

test("siblings are released in reverse around a child that a signal ended", function* () {
  const order: Array<string> = []
  const children = [
    server("a", {}, closes(order, "a")),
    server("b", {}, closes(order, "b", 50)),
    server("c", {}, closes(order, "c")),
  ]
  const root = yield* Supervisor.make({ strategy: "one_for_all", children })
  yield* kill("b")
  yield* TestClock.adjust(100)
  expect(order).toEqual(["c", "b", "a"])
  yield* timeOf(Supervisor.stop(root))
})

describe("a stop", () => {
  const stops = {
    "closing the Scope": (scope) => Scope.close(scope, Exit.void),
    "Supervisor.stop": () => Supervisor.stop("root"),
  }
  const stuck = {
    init: (never) => server("s", { shutdown: 100 }, never),
    "init that traps exits": (never) =>
      server("s", { shutdown: 100 }, Effect.andThen(Process.trapExit(), never)),
    "nested tree": (never) => Supervisor.childSpec({ children: [server("s", {}, never)] }),
    "hand-written start": (never) => ({
      name: "s",
      start: Effect.andThen(never, GenServer.startLink(echo())),
    }),
    "start that cannot be interrupted": (never) => ({
      name: "s",
      shutdown: 100,
      start: Effect.andThen(Effect.uninterruptible(never), GenServer.startLink(echo())),
    }),
  }
  for (const [how, stop] of Object.entries(stops))
    for (const [what, child] of Object.entries(stuck))
      for (const when of ["boot", "a restart"])
        test(`by ${how} cuts short a hanging ${what} during ${when}`, function* () {
          const order: Array<string> = []
          const never = when === "boot" ? Effect.never : onlyFirst(Effect.void, Effect.never)
          const children = [
            server("a", {}, closes(order, "a")),
            server("b", {}, closes(order, "b")),
            child(never),
          ]
          const scope = yield* Scope.make()
          yield* Effect.forkDetach(Scope.provide(Supervisor.make({ name: "root", children }), scope))
          yield* TestClock.adjust(1)
          if (when !== "boot") yield* Effect.andThen(kill("s"), settle)
          expect(yield* timeOf(stop(scope))).toBe(what.includes("cannot") ? 120 : 20)
          expect([order, yield* Process.list]).toEqual([["b", "a"], []])
        })

  test("cuts short a backoff schedule that hangs", function* () {
    const backoff = Schedule.fromStep(Effect.never)
    const root = yield* Supervisor.make({ children: [server("s", { backoff })] })
    yield* Effect.andThen(kill("s"), settle)
    expect(yield* timeOf(Supervisor.stop(root))).toBe(0)
  })

  test("by an interruption during boot closes the children in reverse, and then their layers", function* () {
    const order: Array<string> = []
    const layer = (name, rest: Effect.Effect<unknown> = Effect.void) =>
      Layer.effectDiscard(Effect.andThen(closes(order, name), rest))
    const Tree = Supervisor.layer({ children: [layer("a"), layer("b"), layer("c", Effect.never)] })
    const main = yield* fork(Supervisor.launch(Layer.provide(Tree, layer("db"))))
    yield* TestClock.adjust(1)
    expect([yield* timeOf(Fiber.interrupt(main)), order]).toEqual([40, ["c", "b", "a", "db"]])
  })

  test("by interrupting Process.run waits for a linked tree", function* () {
    const order: Array<string> = []
    const children = [server("a", {}, closes(order, "a")), server("b", {}, closes(order, "b"))]
    const main = yield* fork(Process.run(Effect.andThen(Supervisor.startLink({ children }), Effect.never)))
    yield* TestClock.adjust(1)
    expect([yield* timeOf(Fiber.interrupt(main)), order]).toEqual([20, ["b", "a"]])
  })
})

test("what a hand-written start does to its process fails that start alone", function* () {
  const root = yield* DynamicSupervisor.make()
  const failure = (start) =>
    Effect.map(Effect.flip(DynamicSupervisor.startChild(root, { start })), ({ message }) => message)
  expect(yield* failure(Process.exitSelf(ExitReason.crash("boom")))).toMatch(
    /failed to start: crash \(boom\)/,
  )
  expect(yield* failure(Process.self)).toMatch(/which is above it/)
  expect(yield* failure(Effect.interrupt)).toMatch(/failed to start/)
  expect(yield* failure(Effect.andThen(Process.trapExit(false), Effect.succeed(7)))).toMatch(/A pid must be/)
  yield* Process.exit(yield* DynamicSupervisor.startChild(root, Effect.never), "kill")
  expect(yield* restarts(root)).toEqual(["running 1"])
})

test("a supervisor outlives a logger that throws, and a crash that cannot be printed", function* () {
  const throwing = Logger.layer([Logger.make(() => JSON.parse("{"))])
  const root = yield* Effect.provide(Supervisor.make({ children: [server("s")] }), throwing)
  const unprintable = Object.defineProperty(new Error(), "message", { get: () => JSON.parse("{") })
  for (const error of ["bug", unprintable]) yield* Effect.andThen(cast("s", Effect.fail(error)), settle)
  expect(yield* restarts(root)).toEqual(["running 2"])
})

test("a server that has ended leaves nothing in the Scope that made it", function* () {
  const scope = yield* Scope.make()
  yield* GenServer.stop(yield* Scope.provide(GenServer.make(echo()), scope))
  yield* Effect.flip(Scope.provide(GenServer.make(echo(Effect.fail("no"))), scope))
  expect(scope.state._tag).toBe("Empty")
})
