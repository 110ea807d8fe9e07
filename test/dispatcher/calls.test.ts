import { Dispatcher, DispatchError, Runtime } from "boam"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as TestClock from "effect/testing/TestClock"
import * as Tracer from "effect/Tracer"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import { gate, start } from "../support/runtimes.ts"
import { caught } from "./support.ts"

const { CurrentCall, handler } = Dispatcher
const run = (body, layer = Layer.empty): Promise<unknown> =>
  Effect.gen(body).pipe(Effect.scoped, Effect.provide(layer), Effect.runPromise)

describe("the call", () => {
  test("tells every sort of handler its name, runtime and context", () =>
    run(function* () {
      const seen = []
      const note = ({ name, runtime, context }) => {
        seen.push({ name, runtime: { pid: runtime.pid, name: runtime.name }, context })
      }
      const js = yield* Runtime.make({
        name: "caller",
        exports: { plain: handler({ withCall: true }, note), effect: () => Effect.map(CurrentCall, note) },
        fallback: (_name, _args, call) => note(call),
      })
      const context = new Map([["cannot", "cross"]])
      yield* js.exec("for (const name of ['plain', 'effect', 'other']) beam.call(name)", { context })
      const runtime = { pid: js.pid, name: "caller" }
      expect(seen).toEqual(["plain", "effect", "other"].map((name) => ({ name, runtime, context })))
      expect(seen[0].context).toBe(context)
    }))

  test("async calls overlap, and each keeps its own context when answered in reverse", async () => {
    const tenants = ["a", "b", "c", "d"]
    const waiting = []
    const meet = handler({ withCall: true, async: true }, async (call) => {
      const turn = gate()
      if (waiting.push(turn) === tenants.length) for (const { open } of waiting.splice(0).toReversed()) open()
      await turn.opened
      return call.context
    })
    const whoami = () => Effect.map(CurrentCall, (call) => call.context ?? null)
    const js = await start({
      expose: { meet, whoami },
      prelude: "async function job() { return [await meet(), whoami(), await meet(), whoami()] }",
    })
    const results = await Promise.all(tenants.map((context) => js.call("job", [], { context })))
    expect(results).toEqual(tenants.map((tenant) => Array(4).fill(tenant)))
    expect(await js.eval("whoami()")).toBe(null)
  })

  test("a handler of any sort runs in a child span of the eval", async () => {
    const spans = []
    const tracer = Tracer.make({ span: (options) => spans[spans.push(new Tracer.NativeSpan(options)) - 1] })
    await run(
      function* () {
        const exports = { plain: () => 1, effect: () => Effect.withSpan(Effect.fail("no"), "inner") }
        const js = yield* Effect.withSpan(Runtime.make({ exports }), "making")
        yield* Effect.withSpan(js.exec(`beam.call('plain'); ${caught("beam.call('effect')")}`), "request")
      },
      Layer.succeed(Tracer.Tracer, tracer),
    )
    const find = (name) => spans.find((span) => span.name === name)
    const lineage = (span) => (span ? [span.name, ...lineage(span.parent.value)] : [])
    expect(lineage(find("boam.dispatch plain")).at(-1)).toBe("request")
    expect(lineage(find("inner")).slice(0, 2)).toEqual(["inner", "boam.dispatch effect"])
    expect(lineage(find("inner")).at(-1)).toBe("request")
    expect(find("boam.dispatch plain").status.exit._tag).toBe("Success")
    expect(find("boam.dispatch effect").status.exit._tag).toBe("Failure")
  })
})

describe("interruption", () => {
  /** Two handlers that never answer, and promises of their being reached and stopped. */
  function stuck() {
    const [promiseBegan, effectBegan, aborted, interrupted] = [gate(), gate(), gate(), gate()]
    const promise = handler({ withCall: true }, async (call) => {
      await Promise.resolve()
      call.signal.addEventListener("abort", () => aborted.open(call.signal.reason.name))
      promiseBegan.open()
      await aborted.opened
      throw call.signal.reason
    })
    const effect = () =>
      Effect.sync(effectBegan.open).pipe(
        Effect.andThen(Effect.never),
        Effect.onInterrupt(() => Effect.sync(interrupted.open)),
      )
    return {
      exports: { promise, effect },
      began: Promise.all([promiseBegan.opened, effectBegan.opened]),
      stopped: interrupted.opened.then(() => aborted.opened),
    }
  }
  const both = "Promise.all(['promise', 'effect'].map((name) => beam.callAsync(name).catch((e) => e.code)))"

  test("dispatchTimeout runs on Effect's clock, stops the handlers and logs no crash", () => {
    const logs = []
    return run(
      function* () {
        const { exports, began, stopped } = stuck()
        const js = yield* Runtime.make({ exports, dispatchTimeout: "10 seconds" })
        const pending = yield* Effect.forkChild(js.eval(both))
        yield* Effect.promise(() => began)
        yield* TestClock.adjust("9999 millis")
        expect(yield* js.eval("1")).toBe(1)
        expect(pending.pollUnsafe()).toBeUndefined()
        yield* TestClock.adjust("1 millis")
        expect(yield* Fiber.join(pending)).toEqual(["timeout", "timeout"])
        expect(yield* Effect.promise(() => stopped)).toBe("TimeoutError")
        expect(logs).toEqual([])
      },
      Layer.merge(TestClock.layer(), Logger.layer([Logger.make(({ message }) => logs.push(message))])),
    )
  })

  test("stopping the runtime stops its handlers", async () => {
    const { exports, began, stopped } = stuck()
    const js = await start({ exports })
    const pending = js.eval(both).catch((error) => error._tag)
    await began
    await js.stop()
    expect(await stopped).toBe("AbortError")
    expect(await pending).toBe("RuntimeExited")
  })

  test("a handler that cannot be interrupted does not delay the timeout", async () => {
    const js = await start({ expose: { f: () => Effect.uninterruptible(Effect.never) }, dispatchTimeout: 20 })
    expect(await js.eval(caught("f()"))).toMatchObject({ code: "timeout" })
  })

  test("a handler does not start once its call has timed out in a schema", async () => {
    const check = gate()
    let runs = 0
    const f = handler({ input: [z.any().refine(async () => check.opened)] }, () => ++runs)
    const js = await start({ expose: { f }, dispatchTimeout: 20 })
    expect(await js.eval(caught("f(1)"))).toMatchObject({ code: "timeout" })
    check.open(true)
    expect(await js.eval("f(1)")).toBe(1)
  })

  test("a signal first read after the timeout is aborted, and an answered call's never is", async () => {
    const calls = []
    const f = handler(
      { withCall: true },
      (call, hang) => calls.push(call) && (hang ? new Promise(() => {}) : 1),
    )
    const js = await start({ expose: { f }, dispatchTimeout: 20 })
    await js.exec(`f(false); ${caught("f(true)")}`)
    await js.stop()
    expect(calls.map((call) => call.signal.aborted)).toEqual([false, true])
  })
})

describe("dispatchers", () => {
  const expose = { who: () => Effect.map(CurrentCall, (call) => call.runtime.name) }

  test("runtimes that share one get its exposed functions, and are told apart", () =>
    run(function* () {
      const dispatcher = yield* Dispatcher.make({ expose })
      for (const name of ["first", "second"]) {
        const js = yield* Runtime.make({ name, dispatcher })
        expect(yield* js.eval("who()")).toBe(name)
      }
    }))

  test("Dispatcher.layer serves Runtime.layer", () =>
    run(
      function* () {
        const js = yield* Runtime.Runtime
        expect(yield* js.eval("who()")).toBe("layered")
      },
      Runtime.layer({ name: "layered" }).pipe(Layer.provide(Dispatcher.layer({ expose }))),
    ))

  test("a custom one routes as it likes, under the runtime's timeout and error rules", async () => {
    const dispatch = (name, args, caller) => {
      if (name === "hang") return Effect.never
      if (name === "refuse")
        return Effect.fail(new DispatchError({ code: "not_found", dispatch: name, message: "no" }))
      return Effect.succeed([name, args, caller.context])
    }
    const js = await start({ dispatcher: { dispatch }, dispatchTimeout: 20 })
    expect(await js.eval("beam.call('any', 1)", { context: "acme" })).toEqual(["any", [1], "acme"])
    expect(await js.eval(caught("beam.call('hang')"))).toMatchObject({ code: "timeout" })
    expect(await js.eval(caught("beam.call('refuse')"))).toMatchObject({ code: "not_found", message: "no" })
  })

  test("a wrapper keeps the exposed functions, sees every call, and a crash is logged once", () => {
    const logs = []
    return run(
      function* () {
        const interrupted = gate()
        const inner = yield* Dispatcher.make({
          expose: { ...expose, far: () => Effect.fail(new RangeError("far")) },
          exports: {
            crash: () => Effect.die("broke"),
            hang: () => Effect.onInterrupt(Effect.never, () => Effect.sync(interrupted.open)),
          },
        })
        const seen = []
        const dispatch = (name, args, caller) =>
          seen.push(name) && inner.dispatch(name.replace("v1/", ""), args, caller)
        const js = yield* Runtime.make({
          name: "wrapped",
          dispatcher: { ...inner, dispatch },
          dispatchTimeout: 20,
        })
        expect(yield* js.eval("who()")).toBe("wrapped")
        expect(yield* js.eval(caught("far()"))).toMatchObject({ name: "RangeError", code: "failed" })
        expect(yield* js.eval(caught("beam.call('v1/crash')"))).toMatchObject({
          code: "crashed",
          dispatch: "v1/crash",
        })
        expect(yield* js.eval(caught("beam.call('hang')"))).toMatchObject({ code: "timeout" })
        yield* Effect.promise(() => interrupted.opened)
        expect(seen).toEqual(["who", "far", "v1/crash", "hang"])
        expect(logs).toEqual([['The handler for "v1/crash" crashed']])
      },
      Logger.layer([Logger.make(({ message }) => logs.push(message))]),
    )
  })
})
