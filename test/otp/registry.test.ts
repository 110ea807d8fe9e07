import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Schedule from "effect/Schedule"
import * as TestClock from "effect/testing/TestClock"
import { describe, expect } from "vitest"
import { DynamicSupervisor, ExitReason, GenServer, Process, ProcessGroup, Registry, Supervisor } from "boam"
import { defectOf, settle, test } from "../process/support.ts"
import { answerer, echo, fork, kill } from "./fixtures.ts"

const Rooms = Registry.unique<unknown, number>("rooms")
const Topics = Registry.duplicate<string, number, any>("topics")
const inside = (server, effect) => GenServer.call<any, any>(server, { _tag: "run", effect })

describe("Registry", () => {
  test("a unique key is a name with a value, compared by structure, until its process exits", function* () {
    const pid = yield* GenServer.start(echo(), { name: Registry.via(Rooms, ["eu", 1], 7) })
    const same = Registry.via(Rooms, ["eu", 1])
    expect(yield* answerer(same)).toBe(pid)
    expect((yield* Effect.flip(GenServer.start(echo(), { name: same }))).message).toContain('rooms[["eu",1]]')
    expect(yield* Process.whereis(Registry.via(Registry.unique("rooms"), ["eu", 1]))).toBeUndefined()

    expect(
      yield* inside(
        pid,
        Registry.updateValue(Rooms, ["eu", 1], (n) => n + 1),
      ),
    ).toBe(true)
    yield* inside(pid, Registry.register(Rooms, "second", 0))
    expect(yield* Registry.lookup(Rooms, ["eu", 1])).toEqual([{ key: ["eu", 1], pid, value: 8 }])
    expect(yield* Registry.keys(Rooms, pid)).toEqual([["eu", 1], "second"])
    expect(yield* Process.registered).toEqual([])
    yield* Process.exit(pid, "kill")
    expect(yield* Registry.entries(Rooms)).toEqual([])
  })

  test("only its holder can change or free a unique key", function* () {
    const pid = yield* GenServer.start(echo(), { name: Registry.via(Rooms, "a", 1) })
    expect((yield* Effect.flip(Process.run(Registry.register(Rooms, "a", 2)))).pid).toBe(pid)
    expect(yield* Process.run(Registry.updateValue(Rooms, "a", () => 2))).toBe(false)
    yield* Process.run(Registry.unregister(Rooms, "a"))
    expect(yield* Registry.entries(Rooms)).toEqual([{ key: "a", pid, value: 1 }])
    yield* inside(pid, Registry.unregister(Rooms, "a"))
    expect(yield* Registry.count(Rooms)).toBe(0)
  })

  test("a duplicate key has many registrations, and dispatch visits them", function* () {
    const [a, b] = [yield* GenServer.start(echo()), yield* GenServer.start(echo())]
    for (const [pid, key, value] of [
      [a, "x", 1],
      [a, "x", 2],
      [b, "x", 3],
      [b, "y", 4],
    ]) {
      yield* inside(pid, Registry.register(Topics, key, value))
    }
    const visited: Array<unknown> = []
    const visit = Registry.dispatch(Topics, "x", (all) =>
      Effect.sync(() => visited.push(all.map(({ value }) => value))),
    )
    yield* visit
    expect([yield* Registry.keys(Topics, a), yield* Registry.count(Topics)]).toEqual([["x", "x"], 4])
    yield* inside(a, Registry.unregister(Topics, "x"))
    yield* visit
    yield* Process.exit(b, "kill")
    yield* visit
    expect([visited, yield* Registry.count(Topics)]).toEqual([[[1, 2, 3], [3]], 0])
    expect(() => Registry.via(Topics as any, "x")).toThrow(/Registry.unique/)
  })
})

describe("DynamicSupervisor", () => {
  const name = Registry.via(Rooms, "lobby")
  const race = function* (supervisors, spec) {
    const racers = yield* Effect.forEach(Array.from({ length: 20 }), (_, n) =>
      fork(DynamicSupervisor.getOrStart(supervisors[n % supervisors.length], spec)),
    )
    yield* TestClock.adjust("10 seconds")
    return [...new Set(yield* Fiber.joinAll(racers))]
  }

  test("getOrStart starts one process for any number of racers, across supervisors too", function* () {
    let starts = 0
    const init = Effect.andThen(
      Effect.sync(() => starts++),
      Effect.sleep("1 second"),
    )
    const supervisors = [yield* DynamicSupervisor.make({ maxChildren: 1 }), yield* DynamicSupervisor.make()]
    const found = yield* race(supervisors, GenServer.childSpec(echo(init), { name }))
    expect([found, starts]).toEqual([[yield* Process.whereis(name)], 1])
  })

  test("getOrStart waits for a restart rather than take its name", function* () {
    const supervisor = yield* DynamicSupervisor.make()
    const spec = GenServer.childSpec(echo(), { name, backoff: Schedule.spaced("1 second") })
    yield* DynamicSupervisor.getOrStart(supervisor, spec)
    yield* kill(name)
    const [pid] = yield* race([supervisor], spec)
    expect(yield* DynamicSupervisor.whichChildren(supervisor)).toMatchObject([{ pid, restarts: 1 }])
  })

  test("getOrStart replaces a holder that is stopping", function* () {
    const supervisor = yield* DynamicSupervisor.make()
    const spec = GenServer.childSpec(echo(Effect.void, Effect.sleep("1 second")), {
      name,
      restart: "transient",
    })
    const old = yield* DynamicSupervisor.getOrStart(supervisor, spec)
    yield* fork(GenServer.stop(old))
    yield* settle
    const found = yield* race([supervisor], spec)
    expect([found, yield* Process.awaitExit(old)]).toEqual([
      [yield* Process.whereis(name)],
      ExitReason.normal,
    ])
  })

  test("getOrStart reports a start that fails, and a spec without a name", function* () {
    const supervisor = yield* DynamicSupervisor.make()
    const failing = GenServer.childSpec(echo(Effect.fail("no")), { name })
    expect(yield* Effect.flip(DynamicSupervisor.getOrStart(supervisor, failing))).toMatchObject({
      cause: "no",
    })
    expect(yield* answerer(name)).toBe("noproc")
    expect(yield* defectOf(DynamicSupervisor.getOrStart(supervisor, GenServer.childSpec(echo())))).toMatch(
      /a name/,
    )
  })

  test("stops all its children at once", function* () {
    const supervisor = yield* DynamicSupervisor.make()
    const stubborn = Supervisor.child(Effect.andThen(Process.trapExit(), Effect.never), {
      shutdown: "1 second",
    })
    const pids = yield* Effect.replicateEffect(DynamicSupervisor.startChild(supervisor, stubborn), 50)
    const stopping = yield* fork(DynamicSupervisor.stop(supervisor))
    yield* TestClock.adjust("1 second")
    expect(stopping.pollUnsafe()?._tag).toBe("Success")
    expect(new Set(yield* Effect.forEach(pids, Process.awaitExit))).toEqual(new Set([ExitReason.killed]))
  })
})

describe("ProcessGroup", () => {
  const group = ProcessGroup.named<string>("listeners")

  test("counts each join, and drops a member that exits", function* () {
    const [a, b] = [yield* Process.spawn(Effect.never), yield* Process.spawn(Effect.never)]
    for (const pid of [a, a, b]) yield* ProcessGroup.join(group, pid)
    yield* ProcessGroup.broadcast(ProcessGroup.named<string>("listeners"), "hello")
    expect([(yield* Process.info(a))?.mailboxLength, (yield* Process.info(b))?.mailboxLength]).toEqual([2, 1])
    expect(yield* ProcessGroup.leave(group, a)).toBe(true)
    yield* Process.exit(b, "kill")
    yield* ProcessGroup.join(group, b)
    expect([yield* ProcessGroup.members(group), yield* ProcessGroup.whichGroups]).toEqual([
      [a],
      ["listeners"],
    ])
    expect([yield* ProcessGroup.leave(group, a), yield* ProcessGroup.leave(group, a)]).toEqual([true, false])
    expect(yield* ProcessGroup.whichGroups).toEqual([])
  })

  test("a full member delays the sender of a broadcast, and no other member", function* () {
    const full = yield* Process.spawn(Effect.never, { mailboxCapacity: 1 })
    const free = yield* Process.spawn(Effect.never)
    for (const pid of [full, free]) yield* ProcessGroup.join(group, pid)
    yield* ProcessGroup.broadcast(group, "first")
    const second = yield* fork(ProcessGroup.broadcast(group, "second"))
    yield* settle
    expect([second.pollUnsafe(), (yield* Process.info(free))?.mailboxLength]).toEqual([undefined, 2])
    yield* Process.exit(full, "kill")
    yield* Fiber.join(second)
  })
})

test("a registry's listeners hear of each registration and its end", function* () {
  yield* Process.run(
    Effect.fnUntraced(function* (self: Process.Self<any>) {
      yield* Process.register(self.pid, "listener")
      for (const define of [Registry.unique, Registry.duplicate]) {
        const registry = define<string, number>("heard", { listeners: ["listener", "absent"] })
        const pid = yield* Process.spawn(
          Effect.all([
            Registry.register(registry, "a", 1),
            Registry.unregister(registry, "a"),
            Registry.register(registry, "b", 2),
          ]),
        )
        expect(yield* Effect.replicateEffect(self.receive(), 4)).toEqual([
          { _tag: "Registered", registry, key: "a", pid, value: 1 },
          { _tag: "Unregistered", registry, key: "a", pid },
          { _tag: "Registered", registry, key: "b", pid, value: 2 },
          { _tag: "Unregistered", registry, key: "b", pid },
        ])
      }
      expect((yield* Process.info(self.pid))!.mailboxLength).toBe(0)
    }),
  )
})

test("unregister can go by value", function* () {
  const [One, Many] = [Registry.unique<string, number>("one"), Registry.duplicate<string, number>("many")]
  const valuesOf = (registry) =>
    Effect.map(Registry.lookup(registry, "k"), (all) => all.map(({ value }) => value))
  yield* Process.run(
    Effect.gen(function* () {
      yield* Registry.register(One, "k", 1)
      for (const value of [1, 2, 3]) yield* Registry.register(Many, "k", value)
      for (const registry of [One, Many])
        yield* Registry.unregister<string, number, never>(registry, "k", { match: (n) => n > 1 })
      expect([yield* valuesOf(One), yield* valuesOf(Many)]).toEqual([[1], [1]])
      yield* Registry.unregister(One, "k", { match: (n) => n === 1 })
      expect(yield* valuesOf(One)).toEqual([])
    }),
  )
})

test("a registry's meta starts from its options, and an isolated test has its own", function* () {
  const registry = Registry.unique("with meta", { meta: { region: "eu" } })
  const read = (key) =>
    Effect.map(Registry.meta(registry, key), (found) => (found._tag === "Some" ? found.value : "none"))
  expect([yield* read("region"), yield* read("other")]).toEqual(["eu", "none"])
  yield* Registry.putMeta(registry, "other", undefined)
  yield* Registry.deleteMeta(registry, "region")
  expect([yield* read("region"), yield* read("other")]).toEqual(["none", undefined])
  expect(yield* Effect.provide(read("region"), Process.layerIsolated)).toBe("eu")
})
