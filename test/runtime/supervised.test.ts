import { Dispatcher, ExitReason, Introspection, Process, Runtime, Supervisor } from "boam"
import { Context, Deferred, Effect, Exit, Fiber, Layer, Scope } from "effect"
import { describe, expect } from "vitest"
import { test as testOnAnyClock } from "../process/support.ts"
import { isolations } from "../support/runtimes.ts"

const test = (name, body) => testOnAnyClock(name, body, { live: true })
const spin = (js) => Effect.flip(js.eval("for (;;);", { timeout: 20 })) as Effect.Effect<any>

describe.each(isolations)("in %s isolation", (isolation) => {
  test("an unsupervised runtime stays gone after a limit, and its monitors learn why", function* () {
    const js = yield* Runtime.make({ isolation })
    const error = yield* spin(js)
    expect(error).toMatchObject({ _tag: "LimitExceeded", limit: "time" })
    const reason = yield* Process.awaitExit(js.pid)
    expect(reason).toEqual(ExitReason.crash(error))
    expect(yield* Effect.flip(js.eval("1"))).toMatchObject({ _tag: "RuntimeExited", reason })
  })

  test("a layer uses the Dispatcher service, whose handlers have their own services", function* () {
    const Rate = Context.Service<number>("Rate")
    const exports = { rate: () => Effect.service(Rate) }
    const Scripting = Runtime.layer({ isolation }).pipe(
      Layer.provide(Dispatcher.layer({ exports })),
      Layer.provide(Layer.succeed(Rate, 7)),
    )
    expect(
      yield* Effect.provide(
        Runtime.Runtime.use((js) => js.eval("beam.call('rate')")),
        Scripting,
      ),
    ).toBe(7)
  })

  test("a call by name waits through a restart, and what extend added is still there", function* (logs) {
    const prelude = "await new Promise((r) => setTimeout(r, 30)); var n = 0"
    yield* Supervisor.make({
      strategy: "one_for_one",
      children: [Runtime.childSpec({ name: "rules", isolation, prelude })],
    })
    const rules = Runtime.named("rules")
    yield* rules.extend({ expose: { one: () => 1 } })
    expect(yield* rules.eval("n += one()")).toBe(1)
    yield* spin(rules)
    expect(yield* rules.eval("n += one()")).toBe(1)
    expect(logs.map(({ level }) => level)).toEqual(["Error", "Info"])
    expect(logs[0].text).toContain("time limit")
  })

  test("a name gives noproc when nobody has it, or the supervisor gives up", function* () {
    const noproc = { _tag: "RuntimeExited", reason: { _tag: "noproc" } }
    const rules = Runtime.named("rules")
    expect(yield* Effect.flip(rules.eval("1"))).toMatchObject(noproc)
    yield* Supervisor.make({
      strategy: "one_for_one",
      maxRestarts: 0,
      children: [Runtime.childSpec({ name: "rules", isolation })],
    })
    yield* spin(rules)
    expect(yield* Effect.flip(rules.eval("1"))).toMatchObject(noproc)
  })

  test("runtimes share a dispatcher by name, through its restarts", function* () {
    const who = () => Effect.map(Effect.service(Dispatcher.CurrentCall), (call) => call.runtime.name)
    const children = [
      Dispatcher.childSpec({ name: "api", expose: { who } }),
      ...["a", "b"].map((name) => Runtime.childSpec({ name, isolation, dispatcher: "api" })),
    ]
    yield* Supervisor.make({ strategy: "one_for_one", children })
    expect(yield* Runtime.named("a").eval("who()")).toBe("a")
    yield* Process.exit((yield* Process.whereis("api"))!, "kill")
    expect(yield* Runtime.named("b").eval("who()")).toBe("b")
  })

  test("closing the scope ends a guest that is blocked in a handler, and interrupts the handler", function* () {
    const [entered, interrupted, scope] = [
      yield* Deferred.make<void>(),
      yield* Deferred.make<void>(),
      yield* Scope.make(),
    ]
    const block = () =>
      Effect.onInterrupt(Effect.andThen(Deferred.succeed(entered, undefined), Effect.never), () =>
        Deferred.succeed(interrupted, undefined),
      )
    const js = yield* Scope.provide(Runtime.make({ isolation, exports: { block } }), scope)
    const call = yield* Effect.forkChild(Effect.flip(js.eval("beam.call('block')")))
    yield* Deferred.await(entered)
    yield* Scope.close(scope, Exit.void)
    expect(yield* Fiber.join(call)).toMatchObject({ _tag: "RuntimeExited", reason: { _tag: "shutdown" } })
    yield* Deferred.await(interrupted)
  })

  test("an Effect handler may stop its own runtime", function* () {
    const js = yield* Runtime.make({ isolation, exports: { quit: (): Effect.Effect<void> => js.stop() } })
    expect(yield* Effect.flip(js.eval("beam.call('quit'); for (;;);"))).toMatchObject({
      _tag: "RuntimeExited",
    })
  })

  test("interrupting the caller never kills the runtime, and reset keeps the pid", function* () {
    const js = yield* Runtime.make({ isolation, name: "kept" })
    const late = Effect.timeout(js.eval("var n = 1; await new Promise((r) => setTimeout(r, 1e5))"), 200)
    expect((yield* Effect.flip(late))._tag).toBe("TimeoutError")
    expect(yield* js.eval("n")).toBe(1)
    yield* js.reset()
    expect(yield* Process.whereis("kept")).toBe(js.pid)
  })

  test("a handler that calls the runtime blocked on it gets ReentrantCall, through another runtime too", function* () {
    const again = (): Effect.Effect<unknown> =>
      Effect.andThen(Effect.sleep(1), a.eval("'ran'")).pipe(
        Effect.catch((error: any) => Effect.succeed(error._tag)),
      )
    const plain = () => Effect.runPromise(again())
    const sync = () => Effect.runPromise(Effect.flip(a.eval("1"))).then((error: any) => error._tag)
    const b = yield* Runtime.make({ isolation, exports: { again } })
    const a = yield* Runtime.make({
      isolation,
      exports: { again, plain, sync, hop: () => b.eval("beam.call('again')") },
    })
    expect(yield* a.eval("['again', 'hop', 'sync'].map((name) => beam.call(name))")).toEqual(
      Array(3).fill("ReentrantCall"),
    )
    expect(yield* a.eval("Promise.all([beam.callAsync('again'), beam.callAsync('plain')])")).toEqual([
      "ran",
      "ran",
    ])
  })

  test("a fiber that a handler merely wakes is not re-entering", function* () {
    const entered = yield* Deferred.make<void>()
    const js = yield* Runtime.make({
      isolation,
      exports: { wake: () => void Deferred.doneUnsafe(entered, Effect.void) },
    })
    yield* Effect.forkChild(js.eval("beam.call('wake')"))
    yield* Deferred.await(entered)
    expect(yield* js.eval("1")).toBe(1)
  })

  test("console and uncaught errors go to the logger", function* (logs) {
    const js = yield* Runtime.make({ isolation })
    yield* js.exec("console.warn('low', { n: 1 }); void Promise.reject(new Error('lost'))", {
      filename: "a.js",
    })
    expect(logs).toMatchObject([
      { level: "Warn", text: "low { n: 1 }" },
      { level: "Error", text: expect.stringMatching(/^Unhandled rejection.*lost[^]*a\.js:1/) },
    ])
  })

  test("a snapshot has the runtime's figures", function* () {
    const js = yield* Runtime.make({ isolation })
    yield* js.exec("var held = new Uint8Array(2 ** 23); for (let n = 0; n < 1e5; n++);")
    const [{ kind, stats }] = yield* Introspection.snapshot
    expect({ kind, ...stats }).toMatchObject({ kind: "runtime", queue: 0, calls: 1 })
    expect(stats.memory).toBeGreaterThan(2 ** 23)
    expect(stats.cpuTime).toBeGreaterThan(0)
  })
})
