import { execFile } from "node:child_process"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import * as TestClock from "effect/testing/TestClock"
import { describe, expect, it } from "vitest"
import { DynamicSupervisor, ExitReason, GaveUp, GenServer, Process, Supervisor } from "boam"
import { defectOf, settle, test } from "../process/support.ts"
import { answerer, type Echo, echo, fork, kill } from "./fixtures.ts"

const resource = (order: Array<string>, id: string) =>
  Effect.acquireRelease(
    Effect.sync(() => order.push(`+${id}`)),
    () =>
      Effect.andThen(
        Effect.yieldNow,
        Effect.sync(() => order.push(`-${id}`)),
      ),
  )

test("Effects and Layers start in order, and closing the Scope releases them in reverse", function* () {
  const order: Array<string> = []
  const layer = Layer.effectDiscard(Effect.andThen(Effect.yieldNow, resource(order, "layer")))
  const children = [
    Effect.andThen(resource(order, "effect"), Effect.never),
    Supervisor.child(layer, { name: "layer" }),
    GenServer.childSpec(echo(resource(order, "server"))),
  ]
  yield* Effect.scoped(
    Effect.gen(function* () {
      const root = yield* Supervisor.make({ children })
      expect((yield* Supervisor.whichChildren(root)).map(({ id }) => id)).toEqual(["#1", "layer", "#3"])
      expect(order.splice(0)).toEqual(["+effect", "+layer", "+server"])
      yield* kill("layer")
      yield* Process.resolve("layer")
      expect(order.splice(0).toSorted()).toEqual(["+layer", "-layer"])
    }),
  )
  expect([order, yield* Process.list]).toEqual([["-server", "-layer", "-effect"], []])
})

test("a finalizer that hangs delays the stop by the child's shutdown, and no longer", function* () {
  const root = yield* Supervisor.make({
    children: [Supervisor.child(Effect.ensuring(Effect.never, Effect.never), { shutdown: "2 seconds" })],
  })
  const stopping = yield* fork(Supervisor.stop(root))
  yield* TestClock.adjust(1999)
  expect(stopping.pollUnsafe()).toBeUndefined()
  yield* TestClock.adjust(1)
  expect(stopping.pollUnsafe()?._tag).toBe("Success")
})

test("a restart waits for the finalizers of children that were killed, but only for their shutdown", function* () {
  const clingy = (name) => Supervisor.child(Effect.ensuring(Effect.never, Effect.never), { name })
  const root = yield* Process.spawn(
    Effect.andThen(
      Supervisor.startLink({ strategy: "one_for_all", children: [clingy("a"), clingy("b")] }),
      Effect.never,
    ),
  )
  yield* settle
  const old = [yield* kill("a"), yield* kill("b")]
  yield* TestClock.adjust(4999)
  expect(yield* Process.whereis("b")).toBeUndefined()
  yield* TestClock.adjust(1)
  expect(old).not.toContain(yield* Process.resolve("b"))
  expect(yield* Process.isAlive(root)).toBe(true)
})

test("a failed boot gives the child's own error, and leaves nothing", function* () {
  const broken = Supervisor.child(Layer.effectDiscard(Effect.fail("no database")), { id: "db" })
  const error = yield* Effect.flip(Supervisor.make({ children: [Effect.never, broken] }))
  expect(error).toMatchObject({ _tag: "ChildStartError", id: "db", cause: "no database" })
  const thrown = new Error("bug")
  const crashing = GenServer.childSpec(echo(Effect.die(thrown)))
  expect((yield* Effect.flip(Supervisor.make({ children: [crashing] }))).cause).toBe(thrown)
  expect(yield* Process.list).toEqual([])
})

test("a child that is added has its caller's services, after a restart too", function* () {
  const Greeting = Context.Service<string>("Greeting")
  const root = yield* Supervisor.make({ children: [] })
  const spec = GenServer.childSpec(echo(), { name: "added" })
  yield* Effect.provideService(Supervisor.startChild(root, spec), Greeting, "hello")
  yield* kill("added")
  expect(yield* GenServer.call(GenServer.named<Echo>("added"), { _tag: "run", effect: Greeting })).toBe(
    "hello",
  )
  expect(yield* Supervisor.countChildren(root)).toEqual({ specs: 1, active: 1, supervisors: 0, workers: 1 })
})

test("a hand-written start gets its link and its name", function* () {
  yield* Supervisor.make({ children: [{ name: "plain", start: GenServer.start(echo()) }] })
  const first = yield* kill("plain")
  expect(yield* answerer("plain")).toSatisfy((pid) => Process.isPid(pid) && pid !== first)
})

test("a child may close the Scope of its own tree", function* () {
  const scope = yield* Scope.make()
  const root = yield* Scope.provide(
    Supervisor.make({ children: [GenServer.childSpec(echo(), { name: "a" })] }),
    scope,
  )
  yield* GenServer.cast(GenServer.named<Echo>("a"), Scope.close(scope, Exit.void))
  expect(yield* Process.awaitExit(root)).toEqual(ExitReason.shutdown())
})

test("a linked supervisor stops with its parent, and an interrupted boot leaves nothing", function* () {
  const root = yield* Process.run(Supervisor.startLink({ children: [Effect.never] }))
  expect(yield* Process.awaitExit(root)).toEqual(ExitReason.normal)
  const booting = yield* fork(
    Supervisor.make({ children: [Effect.never, GenServer.childSpec(echo(Effect.never))] }),
  )
  yield* settle
  expect(yield* Process.list).toHaveLength(3)
  yield* Fiber.interrupt(booting)
  expect(yield* Process.list).toEqual([])
})

test("misuse names what came and what is accepted", function* () {
  const make = (options) => defectOf(Supervisor.make({ children: [], ...options }))
  const child = (options) => Supervisor.child(Effect.never, options)
  expect(yield* make({ strategy: "oneForOne" })).toMatch(/"one_for_one".* got "oneForOne"/)
  expect(yield* make({ maxSeconds: 5 })).toMatch(/"maxSeconds".*within/)
  expect(yield* make({ maxRestarts: -1 })).toMatch(/maxRestarts.* got -1/)
  expect(yield* make({ children: [() => {}] })).toMatch(/A child must be an Effect, a Layer/)
  expect(yield* make({ children: [child({ id: "a" }), child({ name: "a" })] })).toMatch(
    /Two children have the id "a"/,
  )
  expect(yield* make({ children: [child({ restart: "always" })] })).toMatch(/"permanent".* got "always"/)
  expect(yield* make({ children: [child({ shutdown: "brutal" })] })).toMatch(/"brutal_kill".* got "brutal"/)
  expect(yield* make({ children: [child({ backoff: 100 })] })).toMatch(/a Schedule.* got 100/)
  expect(yield* make({ children: [child({ significant: true, restart: "transient" })] })).toMatch(
    /autoShutdown/,
  )

  const dynamic = yield* DynamicSupervisor.make()
  expect(yield* defectOf(Supervisor.deleteChild(dynamic, "a"))).toMatch(
    /is a dynamicSupervisor.* needs a supervisor/,
  )
  expect(yield* defectOf(GenServer.getState(dynamic))).toMatch(/not a GenServer/)
  const impatient = GenServer.childSpec(echo(DynamicSupervisor.countChildren(dynamic)))
  expect((yield* Effect.flip(DynamicSupervisor.startChild(dynamic, impatient))).message).toMatch(
    /handleContinue/,
  )
  expect(yield* Process.list).toEqual([dynamic])
})

describe("the root's end", () => {
  const options = { maxRestarts: 0, children: [Effect.delay(Effect.fail("boom"), "1 second")] }
  const outcome = function* (program) {
    const running = yield* fork(program)
    yield* TestClock.adjust("1 minute")
    return yield* running.pollUnsafe() ?? Effect.die("the program idles")
  }

  const Tree = Supervisor.layer(options)
  const other = Layer.effectDiscard(Effect.yieldNow)
  const nested = Supervisor.layer({ maxRestarts: 0, children: [Layer.merge(other, Tree)] })

  test("fails launch with a typed error, however the layer is composed", function* () {
    for (const layer of [Tree, Layer.mergeAll(other, Tree), Layer.provide(other, Tree), nested]) {
      expect(yield* outcome(Effect.flip(Supervisor.launch(layer)))).toBeInstanceOf(GaveUp)
    }
    const running = yield* fork(Effect.flip(Supervisor.launch(DynamicSupervisor.layer({ name: "root" }))))
    yield* kill("root")
    expect((yield* Fiber.join(running)).message).toBe("root exited: killed")
  })

  test("lets launch succeed if it was on purpose, and a tree that a child built is not the root", function* () {
    const work = Effect.provide(Effect.sleep("2 seconds"), Layer.fresh(Tree))
    const job = Supervisor.child(work, { restart: "transient", significant: true })
    const layer = Supervisor.layer({ autoShutdown: "any_significant", children: [job] })
    expect(yield* outcome(Supervisor.launch(layer))).toBeUndefined()
  })

  test("fails Effect's own Layer.launch", function* () {
    for (const layer of [Tree, Layer.provide(Tree, other), Layer.provide(other, Tree), nested]) {
      const running = yield* fork(Layer.launch(layer))
      yield* TestClock.adjust("1 minute")
      expect(yield* defectOf(running.pollUnsafe() ?? Effect.void)).toMatch(/gave up on child "#1".*boom/)
    }
  })

  test("is left for a program that is provided the layer to await", function* () {
    const program = Effect.provide(
      Effect.flatMap(Supervisor.Supervisor, Process.awaitExit),
      Supervisor.layer(options),
    )
    expect((yield* outcome(program)).detail._tag).toBe("GaveUp")
  })

  const node = (source: string) =>
    new Promise<[unknown, string]>((resolve) => {
      const head = `import * as Effect from "effect/Effect"; import * as Layer from "effect/Layer"
        import * as NodeRuntime from "@effect/platform-node/NodeRuntime"; import { GenServer, Process, Supervisor } from "boam"
        // Unreferenced, so that only the tree can keep Node alive until then.
        const later = Effect.callback((resume) => void setTimeout(() => resume(Effect.void), 100).unref());`
      execFile(process.execPath, ["--input-type=module", "-e", head + source], (error, stdout) =>
        resolve([error?.code ?? 0, stdout]),
      )
    })

  it("ends Node: a launched tree keeps it alive until then, and nothing else does", async () => {
    const failing = `{ maxRestarts: 0, children: [Effect.andThen(later, Effect.fail("boom"))] }`
    const job = `Supervisor.child(later, { restart: "temporary", significant: true })`
    const [main, bare, done, idle] = await Promise.all([
      node(`NodeRuntime.runMain(Layer.launch(Supervisor.layer(${failing})))`),
      node(`await Effect.runPromise(Supervisor.launch(Supervisor.layer(${failing})))`),
      node(
        `NodeRuntime.runMain(Layer.launch(Supervisor.layer({ autoShutdown: "any_significant", children: [${job}] })))`,
      ),
      node(`const slow = GenServer.define()({ init: () => ({ state: 0 }), handleCall: () => Effect.delay(Effect.succeed({ reply: "answered" }), 5) })
        const server = await Effect.runPromise(GenServer.start(slow))
        console.log(await Effect.runPromise(GenServer.call(server, {}, { timeout: "1 hour" })))`),
    ])
    expect(main).toEqual([1, expect.stringContaining("gave up")])
    expect(bare).toEqual([1, expect.stringContaining("gave up")])
    expect([done, idle]).toEqual([
      [0, ""],
      [0, "answered\n"],
    ])
  })
})
