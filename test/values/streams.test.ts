import { Readable } from "node:stream"
import { Boam, Dispatcher, Runtime, RuntimePool } from "boam"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import * as Stream from "effect/Stream"
import { describe, expect, onTestFinished, test } from "vitest"
import { z } from "zod"
import { failure, gate, isolations, start } from "../support/runtimes.ts"
import { BREAK_BUILT_INS, collectUntil, toArray } from "./support.ts"

const prelude = `
  var made = 0, closed = 0
  async function* count(end = Infinity, item = (n) => n) {
    try { for (let n = 0; n < end; n++) yield (made++, item(n)) } finally { closed++ }
  }
  const large = () => count(Infinity, () => "x".repeat(100_000))
  async function* stuck() { yield 1; await new Promise(() => {}) }
  const all = async (items) => { const list = []; for await (const item of items) list[list.length] = item; return list }
  const attempt = async (items) => {
    const list = []
    try { for await (const item of items) list.push(item) } catch (e) { return [list, e.code, e.message] }
  }`

const range = (length: number) => Array.from({ length }, (_, n) => n)
const streaming = (fn, options = {}) => Dispatcher.handler({ stream: true, ...options }, fn)

/** A handler that counts without end, and what became of its streams. */
const counting = (item: (n: number) => unknown = (n) => n) => {
  const state = { made: 0, closed: 0 }
  const numbers = streaming(async function* () {
    try {
      for (;;) yield item(state.made++)
    } finally {
      state.closed++
    }
  })
  return { state, numbers }
}

describe.each(isolations)("in %s isolation", (isolation) => {
  const startWith = (options = {}) => start({ isolation, prelude, ...options })

  describe("js.stream", () => {
    test("gives what an async iterable, an iterable or a ReadableStream yields, each item as it was then", async () => {
      const js = await startWith({ values: "structured" })
      expect(await toArray(js.stream("count", [500]))).toEqual(range(500))
      await js.exec(`const sources = {
        async list() { return [undefined, Promise.resolve(this.size)] }, size: 2n,
        *reused() { const row = { n: 0 }; while (row.n++ < 9) yield row },
        web: () => ({ getReader: () => ({ read: async () => made++ < 502 ? { value: Buffer.of(7) } : { done: true } }) }),
      }`)
      expect(await toArray(js.stream("sources.list"))).toEqual([undefined, 2n])
      expect(await toArray(js.stream("sources.reused"))).toEqual(range(9).map((n) => ({ n: n + 1 })))
      expect(await toArray(js.stream("sources.web"))).toEqual([Buffer.of(7), Buffer.of(7)])
      const items = js.stream("count", [2])
      expect(
        (await Promise.all([items.next(), items.next(), items.next()])).map(({ value }) => value),
      ).toEqual([0, 1, undefined])
    })

    test("the guest runs ahead of a slow reader by a bounded count and size, and ending early closes it", async () => {
      const js = await startWith()
      for await (const n of js.stream("count")) {
        if (n === 0) expect(await js.eval("made")).toBe(1)
        if (n === 300) break
      }
      expect(await js.eval("[made <= 301 + 64, closed]")).toEqual([true, 1])
      await js.exec("made = 0")
      let taken = 0
      for await (const _ of js.stream("large")) if (++taken === 40) break
      expect(await js.eval("made")).toBeLessThanOrEqual(40 + 3)
    })

    test("a failure comes after the items before it, and ends only that stream", async () => {
      const js = await startWith()
      await js.exec(`const throws = () => count(9, (n) => { if (n === 5) throw new RangeError("five"); return n })
        const refused = () => count(9, (n) => n < 5 ? n : { at: [1n] })`)
      for (const [name, options, error] of [
        ["throws", {}, { _tag: "GuestError", kind: "RangeError", location: { line: 1 } }],
        ["refused", {}, { _tag: "ValueError", path: ["at", 0] }],
        ["count", { schema: z.number().refine(async (n) => n < 5) }, { _tag: "ValueError" }],
      ] as const) {
        const seen = []
        const read = async () => {
          for await (const item of js.stream(name, [], options)) seen.push(item)
        }
        expect(await failure(read())).toMatchObject(error)
        expect(seen).toEqual(range(5))
      }
      expect(await js.eval("closed")).toBe(3)
      expect(await failure(js.stream("Math.abs", [1]).next())).toMatchObject({
        kind: "TypeError",
        message: expect.stringContaining("async iterable"),
      })
      await js.exec(
        "const promises = () => ({ [Symbol.asyncIterator]: () => ({ next: () => ({ value: Promise.resolve(true) }) }) })",
      )
      expect((await failure(js.stream("promises").next())).message).toBe(
        "A stream's item cannot be a promise",
      )
      expect(await failure(js.stream("missing").next())).toMatchObject({ kind: "ReferenceError" })
      expect(await failure(js.stream("count", [Symbol()]).next())).toMatchObject({
        _tag: "ValueError",
        path: [0],
      })
    })

    test("the time limit is that of one item, and does not run while the reader is busy", async () => {
      const js = await startWith()
      const [patient, timed] = [
        js.stream("count", [], { timeout: 1000 }),
        js.stream("stuck", [], { timeout: 1000 }),
      ]
      await patient.next()
      await js.eval("new Promise((resolve) => setTimeout(resolve, 1100))")
      expect((await patient.next()).value).toBe(1)
      await timed.next()
      expect(await failure(timed.next())).toMatchObject({ _tag: "LimitExceeded", limit: "time" })
      expect(await failure(toArray(patient))).toMatchObject({ _tag: "RuntimeExited" })
    })

    test("an abort or a return ends the wait for a producer that is stuck, and leaves no time limit running", async () => {
      const js = await startWith({ prelude: `${prelude}; var alive = false` })
      await js.exec("alive = true")
      const controller = new AbortController()
      const [aborted, returned] = [
        js.stream("stuck", [], { signal: controller.signal, timeout: 1000 }),
        js.stream("stuck", [], { timeout: 1000 }),
      ]
      await Promise.all([aborted.next(), returned.next()])
      const pending = [failure(aborted.next()), returned.next()]
      await js.eval("0")
      controller.abort("enough")
      await returned.return()
      expect(await Promise.all(pending)).toEqual(["enough", { done: true, value: undefined }])
      expect(await js.eval("await new Promise((resolve) => setTimeout(resolve, 1100)); alive")).toBe(true)
    })

    test("a reset ends it, and one that is dropped is closed", async () => {
      const js = await startWith()
      const items = js.stream("count")
      await items.next()
      await js.reset()
      expect(await failure(items.next())).toMatchObject({ _tag: "RuntimeExited" })
      await js.stream("count").next()
      await collectUntil(() => js.eval("closed"))
      expect(await js.eval("[made, closed]")).toEqual([1, 1])
    })
  })

  describe("a handler with stream: true", () => {
    test("may return any kind of stream, and each item crosses as it was then", async () => {
      const js = await startWith({
        expose: {
          effect: streaming((end) => Stream.range(0, end - 1)),
          web: streaming(async () => new Response("web").body.pipeThrough(new TextDecoderStream()), {
            async: true,
          }),
          node: streaming(() => Readable.from(["a", "b"])),
          reused: streaming(
            async function* () {
              for (const row = { n: 0, secret: 1 }; row.n++ < 3;) yield row
            },
            { output: z.object({ n: z.number() }) },
          ),
        },
      })
      expect(await js.eval("all(effect(500))")).toEqual(range(500))
      expect(await js.eval("Promise.all([await web(), node(), reused()].map(all))")).toEqual([
        ["web"],
        ["a", "b"],
        [{ n: 1 }, { n: 2 }, { n: 3 }],
      ])
    })

    test("runs ahead of a slow guest by a bounded count and size, and is closed when the guest stops", async () => {
      const [small, large] = [counting(), counting(() => "x".repeat(100_000))]
      const js = await startWith({ expose: { small: small.numbers, big: large.numbers } })
      await js.exec("for await (const n of small()) if (n === 300) break")
      expect([small.state.made <= 301 + 64, small.state.closed]).toEqual([true, 1])
      await js.exec("let taken = 0; for await (const _ of big()) if (++taken === 40) break")
      expect(large.state.made).toBeLessThanOrEqual(40 + 3)
    })

    test("an item is not held back for the next, and the signal aborts when the guest stops", async () => {
      const stopped = gate()
      const slow = Dispatcher.handler({ stream: true, withCall: true }, async function* ({ signal }) {
        yield* [1, 2]
        await new Promise((resolve) => signal.addEventListener("abort", resolve))
        stopped.open(signal.reason.name)
      })
      const js = await startWith({ expose: { slow } })
      await js.exec("for await (const n of slow()) if (n === 2) break")
      expect(await stopped.opened).toBe("AbortError")
    })

    test("is closed at a reset or an exit, or when the guest drops it", async () => {
      const { state, numbers } = counting()
      const js = await startWith({ expose: { numbers }, limits: { hostCalls: 10 } })
      await js.exec("for (let n = 0; n < 50; n++) await numbers().next()")
      expect(state.closed).toBeGreaterThanOrEqual(40)
      await js.reset()
      expect(state.closed).toBe(50)
      const error = await failure(
        js.exec("var kept = []; for (;;) { const items = numbers(); kept.push(items); await items.next() }"),
      )
      expect(error).toMatchObject({
        kind: "RangeError",
        message: expect.stringContaining("limits.hostCalls"),
      })
      await js.stop()
      expect(state.closed).toBe(60)
    })
  })

  test("streams use none of the guest's built-ins", async () => {
    const js = await startWith({ expose: { numbers: streaming(() => range(5)) } })
    await js.exec(
      `${BREAK_BUILT_INS}; async function* relay() { yield* numbers() }`.replace(
        "Object.prototype.toJSON = broken",
        "",
      ),
    )
    expect(await toArray(js.stream("relay"))).toEqual(range(5))
  })
})

const thenFails = (fail) =>
  async function* () {
    yield* [1, 2, 3]
    yield fail()
  }

test("a handler's stream fails in the guest after the items before, and a crash is logged once", () => {
  const logs = []
  return Effect.gen(function* () {
    const expose = {
      crashes: streaming(thenFails(() => JSON.parse("{"))),
      fails: streaming(() => Stream.concat(Stream.make(1, 2, 3), Stream.fail(new Error("no stock")))),
      refused: streaming(thenFails(() => 1n)),
      invalid: streaming(
        thenFails(() => "x"),
        { output: z.number() },
      ),
      hangs: streaming(thenFails(() => new Promise(() => {}))),
      none: streaming(() => 5),
    }
    const js = yield* Runtime.make({ prelude, expose, dispatchTimeout: 1000 })
    const outcomes: any = yield* js.eval(
      "Promise.all([crashes, fails, refused, invalid, hangs].map((f) => attempt(f())))",
    )
    const codes = ["crashed", "failed", "invalid_result", "invalid_result", "timeout"]
    expect(outcomes.map(([items, code]) => [items, code])).toEqual(codes.map((code) => [[1, 2, 3], code]))
    expect(yield* js.eval("try { none() } catch (e) { e.message }")).toContain(
      "expected an async iterable or a Stream",
    )
    expect(logs).toEqual([['The handler for "crashes" crashed']])
  }).pipe(
    Effect.scoped,
    Effect.provide(Logger.layer([Logger.make(({ message }) => logs.push(message))])),
    Effect.runPromise,
  )
})

test("in Effect, a stream has its handler's services and scope, and is read as a Stream", () => {
  const [Step, events] = [Context.Service<number>("Step"), []]
  const released = gate()
  return Effect.gen(function* () {
    const steps = streaming(() =>
      Effect.as(
        Effect.acquireRelease(Effect.void, () => Effect.sync(() => released.open(events.push("handler")))),
        Stream.fromEffectRepeat(Step).pipe(Stream.ensuring(Effect.sync(() => events.push("stream")))),
      ),
    )
    const js = yield* Runtime.make({
      prelude: `${prelude}; async function* relay() { yield* steps() }`,
      expose: { steps },
    })
    expect(yield* Stream.runCollect(Stream.take(js.stream("relay", [], { schema: z.number() }), 3))).toEqual([
      7, 7, 7,
    ])
    yield* Effect.promise(() => released.opened)
    expect(events).toEqual(["stream", "handler"])
    expect(yield* Effect.flip(Stream.runDrain(js.stream("missing")))).toMatchObject({ _tag: "GuestError" })

    const pool = yield* RuntimePool.make({ size: 1, prelude })
    expect(yield* Stream.runCollect(pool.stream("count", [3]))).toEqual([0, 1, 2])
  }).pipe(Effect.scoped, Effect.provideService(Step, 7), Effect.runPromise)
})

test.each([false, true])("streams end with their pool job, when reuse is %s", async (reuse) => {
  const { state, numbers } = counting()
  const pool = await Boam.pool({ size: 1, reuse, prelude, expose: { numbers } })
  onTestFinished(() => pool.stop())
  const [first, queued] = [pool.stream("count"), pool.stream("count")]
  await first.next()
  // The stream is a job, so these wait for the only worker.
  const [waiting, job] = [queued.next(), pool.eval("globalThis.kept = numbers(); kept.next()")]
  await queued.return()
  expect([await waiting, state.made]).toEqual([{ done: true, value: undefined }, 0])
  await first.return()
  await job
  const leased = await pool.lease(async (js) => {
    const items = js.stream("count")
    await items.next()
    return { items }
  })
  expect(state.closed).toBe(1)
  expect(await failure(leased.items.next())).toMatchObject({ _tag: "RuntimeExited" })
})

test("misuse of stream is a TypeError", async () => {
  const js: any = await start()
  for (const args of [
    [null],
    ["f", 1],
    ["f", [], { timout: 1 }],
    ["f", [], { signal: 1 }],
    ["f", [], { schema: 1 }],
    ["f", [], null],
  ])
    expect(await failure(js.stream(...args).next())).toBeInstanceOf(TypeError)
})
