import { Boam, Dispatcher, Runtime } from "boam"
import * as Effect from "effect/Effect"
import { describe, expect, onTestFinished, test } from "vitest"
import { z } from "zod"
import { runNode } from "../support/programs.ts"
import { failure, gate, isolations, start } from "../support/runtimes.ts"
import { collectUntil } from "./support.ts"

const { callback, handler } = Dispatcher

/** Calls the function for each item in turn, while the guest waits. */
const mapping = (options = {}) =>
  handler({ input: [z.array(z.unknown()), callback()], ...options }, async (items, fn) => {
    const results = []
    for (const item of items) results.push(await fn(item))
    fn.release()
    return results
  })

/** Handlers, and the callbacks that `on` has been given. */
const listening = (schema: any = callback()) => {
  const held: Array<Dispatcher.Callback> = []
  const on = handler({ input: [schema] }, (fn: any) => void held.push(fn))
  const context = handler({ withCall: true }, (call) => call.context)
  return { held, expose: { on, context, map: mapping(), mapAsync: mapping({ async: true }) } }
}

const aborted = (signal: AbortSignal) =>
  signal.aborted || new Promise((resolve) => signal.addEventListener("abort", resolve))

describe.each(isolations)("in %s isolation", (isolation) => {
  const startListening = async (options = {}, schema?) => {
    const { held, expose } = listening(schema)
    return { held, js: await start({ isolation, expose, ...options }) }
  }

  test("a handler keeps a function and calls it later, in the context of the call that passed it", async () => {
    const { js, held } = await startListening()
    await js.exec("let total = 0; on(async (n) => [total += n, context()])", { context: "acme" })
    expect(await Promise.all([held[0](1), held[0](2)])).toEqual([
      [1, "acme"],
      [3, "acme"],
    ])
    await js.exec("on(() => { throw new RangeError('no') }); on(() => Symbol())")
    expect(await failure(held[1]())).toMatchObject({ _tag: "GuestError", kind: "RangeError" })
    expect(await failure(held[2]())).toMatchObject({ _tag: "ValueError" })
    expect(await failure(held[0](() => {}))).toMatchObject({ _tag: "ValueError", path: [0] })
  })

  test("its schemas check what goes in and what comes back", async () => {
    const schema = callback({
      input: [z.object({ id: z.number() })],
      output: z.string().refine(async (text) => text !== ""),
    })
    const { js, held } = await startListening({}, schema)
    await js.exec("on((order, extra) => order.id ? JSON.stringify([order, extra]) : '')")
    expect(await held[0]({ id: 1, secret: 2 }, 3)).toBe('[{"id":1},null]')
    expect(await failure(held[0]({ id: "1" }))).toMatchObject({ _tag: "ValueError", path: [0, "id"] })
    expect((await failure(held[0]({ id: 0 }))).message).toMatch(/^The result of the callback/)
    expect((await failure(js.eval("on(1)"))).message).toBe("on: argument 1: expected a function, but got 1")
  })

  test("it runs at once while the guest blocks on its handler, and nothing else does", async () => {
    const { js, held } = await startListening()
    await js.exec("const log = []; on(() => log.push('listener'))")
    const blocked = js.eval(
      `
      setTimeout(() => log.push("timer"))
      Promise.resolve().then(() => log.push("microtask"))
      log.push(map([1, 2], (n) => map([10, 20], (m) => n * m)))
      log.push(map([3], async (n) => {
        await new Promise((resolve) => setTimeout(resolve, 5))
        return [await mapAsync([], () => {}), await beam.callAsync("context"), n]
      }))`,
      { context: "acme" },
    )
    await Promise.all([held[0](), blocked])
    const log: any = await js.eval("await new Promise((resolve) => setTimeout(resolve)); log")
    expect(log.slice(0, 3)).toEqual([
      [
        [10, 20],
        [20, 40],
      ],
      [[[], "acme", 3]],
      "microtask",
    ])
    expect(log.slice(3).toSorted()).toEqual(["listener", "timer"])
  })

  test("a blocking handler can call a function that an earlier call passed", async () => {
    const { held, expose } = listening()
    const emit = (n) => Promise.all(held.map((fn) => fn(n)))
    const js = await start({ isolation, expose: { ...expose, emit } })
    expect(await js.eval("on((n) => n + 1); on((n) => n ? emit(n - 1) : 'end'); emit(1)")).toEqual([
      2,
      [1, "end"],
    ])
  })

  test("a prelude can await a handler that calls back", async () => {
    const { js } = await startListening({
      prelude: "globalThis.doubled = await mapAsync([1, 2], (n) => n * 2)",
    })
    await js.extend({ prelude: "globalThis.more = await mapAsync(doubled, (n) => n + 1)" })
    expect(await js.eval("more")).toEqual([3, 5])
  })

  test("recursion through the host ends in a RangeError", async () => {
    const { js } = await startListening({ limits: { hostCalls: 20 } })
    await js.exec(
      "const dive = (n) => { try { return map([n + 1], dive)[0] } catch (e) { return [n, e.name] } }",
    )
    expect(await js.eval("dive(0)")).toEqual([21, "RangeError"])
  })

  test("the time limit holds in a callback, and in the code that was blocked on it", async () => {
    for (const source of [
      "on(() => { for (;;); })",
      "on(() => {}); setTimeout(() => { map([1], (n) => n); for (;;); })",
    ]) {
      const exit = gate()
      const { js, held } = await startListening({ limits: { timeout: 1000 }, onExit: exit.open })
      await js.exec(source, { timeout: 30_000 })
      const call = held[0]().catch((error) => error._tag)
      expect(await exit.opened).toMatchObject({ _tag: "crash" })
      expect(held[0].signal.aborted).toBe(true)
      if (!source.includes("setTimeout")) expect(await call).toBe("LimitExceeded")
    }
  })

  test.each([
    ["a release", (js, fn) => fn.release()],
    ["a reset", (js) => js.reset()],
    ["a stop", (js) => js.stop()],
  ])("after %s the signal aborts, and only the calls made before it run", async (name, end) => {
    const { js, held } = await startListening()
    await js.exec("on((n) => n)")
    const [fn] = held
    const [ended, before] = [aborted(fn.signal), fn(1)]
    if (name === "a stop") await before
    const ending = end(js, fn)
    expect(await failure(fn(2))).toMatchObject({ _tag: "RuntimeExited", reason: { _tag: "shutdown" } })
    expect(await before).toBe(1)
    await Promise.all([ending, ended])
    expect(fn.signal.reason._tag).toBe("RuntimeExited")
  })

  test("the number held is a limit, and a call that fails or is refused holds none", async () => {
    const { held, expose } = listening()
    const picky = handler({ input: [callback(), z.number()] }, () => Promise.reject(new Error("refused")))
    const js = await start({
      isolation,
      limits: { callbacks: 2 },
      expose: { ...expose, picky: Dispatcher.named("picky", picky) },
    })
    const attempts =
      "[() => picky(() => {}, 'x'), () => context(() => {}), () => beam.call('none', () => {})]"
    expect(
      await js.eval(
        `[...${attempts}, ...${attempts}].map((f) => { try { f() } catch (e) { return e.code } })`,
      ),
    ).toEqual(Array(6).fill("invalid_args"))
    await js.exec("on(() => 1); on(() => 2)")
    expect(await failure(js.eval("on(() => 3)"))).toMatchObject({
      kind: "RangeError",
      message: expect.stringContaining("limits.callbacks"),
    })
    held[0][Symbol.dispose]()
    await js.exec("on(() => 4)")
    expect(await held[2]()).toBe(4)
  })

  test("the guest frees what a released or dropped callback held", async () => {
    const signals = []
    const drop = handler({ input: [callback()] }, (fn) => void signals.push(fn.signal))
    const js = await start({ isolation, limits: { memory: 32 * 2 ** 20 }, expose: { drop, map: mapping() } })
    await js.exec(
      "const large = () => { const bytes = new ArrayBuffer(4 << 20); return () => bytes.byteLength }",
    )
    await js.exec("for (let n = 0; n < 20; n++) map([1], large())")
    for (let round = 0; round < 4; round++) {
      await js.exec("for (let n = 0; n < 4; n++) drop(large())")
      await collectUntil(() => signals.every((signal) => signal.aborted))
    }
    expect(await js.eval("large()()")).toBe(4 << 20)
  })
})

test.each([false, true])("a callback ends with its pool job, when reuse is %s", async (reuse) => {
  const { held, expose } = listening()
  const pool = await Boam.pool({ size: 1, reuse, expose })
  onTestFinished(() => pool.stop())
  await pool.lease(async (js) => {
    await js.exec("on(() => 'alive')")
    expect(await held[0]()).toBe("alive")
  })
  expect(await failure(held[0]())).toMatchObject({ _tag: "RuntimeExited" })
  expect(held[0].signal.aborted).toBe(true)
})

test("an Effect handler behind a wrapping dispatcher takes callbacks, with structured values", () =>
  Effect.gen(function* () {
    const each = handler({ rest: callback() }, (...fns) =>
      Effect.forEach(fns, (fn) => Effect.promise(() => fn(new Date(2)))),
    )
    const inner = yield* Dispatcher.make({ expose: { each } })
    const js = yield* Runtime.make({
      values: "structured",
      dispatcher: { ...inner, dispatch: (...call) => inner.dispatch(...call) },
    })
    expect(yield* js.eval("each((at) => BigInt(+at), (at) => new Set([at]))")).toEqual([
      2n,
      new Set([new Date(2)]),
    ])
  }).pipe(Effect.scoped, Effect.runPromise))

test("a listener that throws where nothing awaits it is logged, and does not end Node", async () => {
  const { status, stdout } = await runNode(`
    import { Dispatcher } from "boam"
    const on = Dispatcher.handler({ input: [Dispatcher.callback()] }, (fn) => { fn("ignored"); fn("caught").catch(() => {}) })
    const js = await Boam.start({ expose: { on } })
    await js.exec("on((text) => { throw new Error(text) })")`)
  expect(status).toBe(0)
  expect(stdout).toContain(
    'A callback that was passed to "on" failed, and nothing awaited it: Error: ignored',
  )
  expect(stdout).not.toContain("Error: caught")
})

test("options that are not schemas are refused", () => {
  expect(() => callback({ input: z.string() } as any)).toThrow(
    /input of Dispatcher.callback must be an array/,
  )
})

describe("onExit", () => {
  test("hears of each exit but a stop, in time to load the replacement before the caller goes on", async () => {
    const reasons = []
    const onExit = (reason) => (reasons.push(reason._tag), js.exec("var loaded = true"))
    const js = await start({ onExit })
    await failure(js.eval("for (;;);", { timeout: 50 }))
    expect(await js.eval("loaded")).toBe(true)
    await failure(js.eval("beam.exit()"))
    await js.reset()
    await js.stop()
    expect(reasons).toEqual(["crash", "normal"])
  })

  test("may throw, and must be a function", async () => {
    const { status, stdout } = await runNode(`
      const js = await Boam.start({ onExit: async () => { throw new Error("broke") } })
      await js.eval("beam.exit()").catch(() => {})
      console.log("answer", await js.eval("42"))`)
    expect([status, stdout]).toEqual([0, expect.stringMatching(/onExit option[^]*answer 42/)])
    expect(await failure(start({ onExit: 1 }))).toMatchObject({ _tag: "StartError" })
  })
})
