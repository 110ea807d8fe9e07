import {
  Boam,
  Dispatcher,
  GuestError,
  LimitExceeded,
  Process,
  Runtime,
  RuntimeExited,
  RuntimePool,
} from "boam"
import { Effect, Fiber } from "effect"
import { describe, expect, onTestFinished, test } from "vitest"
import { z } from "zod"
import { test as effectTest } from "../process/support.ts"
import { failure, gate, isolations, start } from "../support/runtimes.ts"

const textsOf = ({ logs }) => logs.map(({ text }) => text)

describe.each(isolations)("in %s isolation", (isolation) => {
  test("a run gives its value, logs and usage, and its logs go nowhere else", async () => {
    const elsewhere: Array<string> = []
    const js = await start({
      isolation,
      expose: { one: () => 1 },
      console: (_, text) => elsewhere.push(text),
    })
    const { value, logs, usage } = await js.run(
      "console.log('a', { b: 1 }); console.error('c'); return one() + one()",
    )
    expect({ value, logs, elsewhere }).toEqual({
      value: 2,
      logs: [
        { level: "log", text: "a { b: 1 }" },
        { level: "error", text: "c" },
      ],
      elsewhere: [],
    })
    expect(Object.keys(usage)).toEqual(["cpuMillis", "wallMillis", "peakMemory", "hostCalls"])
    expect(usage.hostCalls).toBe(2)
    expect(usage.cpuMillis).toBeGreaterThan(0)
  })

  test("runs that overlap each get their own lines, host calls and globals", async () => {
    const js = await start({ isolation, exports: { ping: () => 0 } })
    const source = `for (let i = 0; i < times; i++) { await new Promise((r) => setTimeout(r, 1)); console.log(who); beam.call("ping") } who`
    const [a, b] = await Promise.all([
      js.run(source, { globals: { who: "a", times: 3 } }),
      js.run(source, { globals: { who: "b", times: 2 } }),
    ])
    expect([a.value, textsOf(a), a.usage.hostCalls]).toEqual(["a", ["a", "a", "a"], 3])
    expect([b.value, textsOf(b), b.usage.hostCalls]).toEqual(["b", ["b", "b"], 2])
  })

  test("its declarations, imports and globals end with it", async () => {
    const js = await start({ isolation, modules: { m: "export const e = 1" } })
    const source = "import { e } from 'm'; var a; let b; function c() {} class D {} export const f = g; c"
    for (let times = 0; times < 2; times++) await js.run(source, { globals: { g: 1 } })
    expect(
      await js.eval("[typeof a, typeof b, typeof c, typeof D, typeof e, typeof f, typeof g].join()"),
    ).toBe(Array(7).fill("undefined").join())
  })

  test("it ends when its timers and host calls have, and not before", async () => {
    const release = gate()
    const js = await start({ isolation, exports: { slow: () => release.opened } })
    let ended = false
    const running = js
      .run("beam.callAsync('slow').then((x) => setTimeout(() => console.log(x), 1)); 1")
      .finally(() => (ended = true))
    expect([await js.eval("2"), ended]).toEqual([2, false])
    release.open("late")
    expect(textsOf(await running)).toEqual(["late"])
  })

  test.each([
    ["a timer that is not referenced", "setTimeout(() => {}, 1e6).unref()"],
    ["an interval that is not referenced", "await new Promise((r) => setInterval(r, 1).unref())"],
    ["a refreshed timer that is not referenced", "setTimeout(() => {}, 1e6).unref().refresh()"],
    ["a timer that was cleared", "clearTimeout(setTimeout(() => {}, 1e6))"],
    ["AbortSignal.timeout", "AbortSignal.timeout(1e6)"],
  ])("%s does not keep it open", async (_, source) => {
    const js = await start({ isolation })
    expect((await js.run(`${source}; return 1`)).value).toBe(1)
  })

  test("another call's timer does not keep it open", async () => {
    const js = await start({ isolation, prelude: "setInterval(() => {}, 1e6)" })
    expect((await js.run("1")).value).toBe(1)
  })

  test.each([
    ["an unhandled rejection", "Promise.reject(new RangeError('bad')); return 1"],
    ["a rejection after its value", "setTimeout(async () => { throw new RangeError('bad') }, 1); return 1"],
    [
      "a throw in a timer",
      "setTimeout(() => { throw new RangeError('bad') }); await new Promise((r) => setTimeout(r, 1e6))",
    ],
    ["a throw in a microtask", "queueMicrotask(() => { throw new RangeError('bad') })"],
    ["a throw of its function", "async () => { throw new RangeError('bad') }"],
  ])("%s fails it, with its logs", async (_, source) => {
    const uncaught: Array<unknown> = []
    const js = await start({ isolation, onUncaught: (error) => uncaught.push(error) })
    const error = await failure(js.run(`console.log("before");\n${source}`))
    expect(error).toBeInstanceOf(GuestError)
    expect(error).toMatchObject({
      kind: "RangeError",
      message: "bad",
      location: { line: 2 },
      usage: { hostCalls: 0 },
    })
    expect([textsOf(error), uncaught]).toEqual([["before"], []])
  })

  test("a run that fails leaves none of its timers behind", async () => {
    const js = await start({ isolation, limits: { timers: 1 } })
    await failure(js.run("setInterval(() => {}, 1); throw 1"))
    expect((await js.run("await new Promise((r) => setTimeout(r, 1, 5))")).value).toBe(5)
  })

  test("an await that nothing can settle fails at once, and the runtime lives", async () => {
    const js = await start({ isolation, prelude: "let kept = 1" })
    const error = await failure(
      js.run("kept++; await new Promise((r) => setTimeout(r, 1)); await new Promise(() => {})"),
    )
    expect(error).toMatchObject({
      _tag: "GuestError",
      message: expect.stringMatching(/nothing is left to settle/),
    })
    expect(await js.eval("kept")).toBe(2)
  })

  test("an await of a callback that the host holds goes on waiting", async () => {
    const given = gate()
    const once = Dispatcher.handler({ input: [Dispatcher.callback({})] }, (listener) => given.open(listener))
    const js = await start({ isolation, expose: { once } })
    const running = js.run("await new Promise((resolve) => once(resolve))")
    const listener: any = await given.opened
    await js.eval("await new Promise((r) => setTimeout(r, 5))")
    await listener(4)
    expect((await running).value).toBe(4)
  })

  test("logs are cut at limits.logs, and say so", async () => {
    const js = await start({ isolation, limits: { logs: 200 } })
    const { value, logs } = await js.run("for (let i = 0; i < 10; i++) console.log('x'.repeat(100)); 1")
    expect([value, ...textsOf({ logs })]).toEqual([
      1,
      "x".repeat(100),
      `${"x".repeat(36)}…`,
      "8 more lines were dropped (limits.logs)",
    ])
  })

  test("a kill keeps the logs and usage of the run at fault, and of the others", async () => {
    const js = await start({ isolation })
    const other = failure(js.run("console.log('other'); await new Promise((r) => setTimeout(r, 1e6))"))
    const error = await failure(js.run("console.log('mine'); for (;;);", { cpu: 300 }))
    expect(error).toBeInstanceOf(LimitExceeded)
    expect([error.limit, textsOf(error)]).toEqual(["cpu", ["mine"]])
    expect(error.usage.cpuMillis).toBeGreaterThanOrEqual(299)
    expect(await other).toBeInstanceOf(RuntimeExited)
    expect([(await other).message, textsOf(await other)]).toEqual([
      expect.stringMatching(/CPU limit/),
      ["other"],
    ])
  })

  test("a memory kill is billed too", async () => {
    const js = await start({ isolation, limits: { memory: 2 ** 24 } })
    const { limit, usage } = await failure(js.run("const keep = []; for (;;) keep.push([keep.length])"))
    expect(limit).toBe("memory")
    expect(usage.cpuMillis).toBeGreaterThan(1)
    expect(usage.peakMemory).toBeGreaterThan(2 ** 23)
  })

  test("peakMemory sees what was freed before the end, and not an earlier run's peak", async () => {
    const js = await start({ isolation })
    const large = await js.run("let text = 'x'.repeat(2 ** 25); text.indexOf('y'); text = 0")
    await js.reset()
    const small = await js.run("1")
    expect(large.usage.peakMemory).toBeGreaterThan(2 ** 25)
    expect(small.usage.peakMemory).toBeLessThan(2 ** 23)
  })
})

test("schema checks the value, and its failure has the logs", async () => {
  const js = await start()
  expect((await js.run("'5'", { schema: z.coerce.number() })).value).toBe(5)
  const error = await failure(js.run("console.log('a'); 'x'", { schema: z.number() }))
  expect([error._tag, textsOf(error)]).toEqual(["ValueError", ["a"]])
})

test("a run that never began has empty logs and no usage", async () => {
  const pool = await Boam.pool({ size: 1 })
  await pool.stop()
  expect(await failure(pool.run("1"))).toMatchObject({
    _tag: "RuntimeExited",
    logs: [],
    usage: { cpuMillis: 0, wallMillis: 0 },
  })
})

test("globals and args that cannot cross are named, and those that wait count as they were", async () => {
  const pool = await Boam.pool({ size: 1 })
  onTestFinished(() => pool.stop())
  expect(await failure(pool.run("1", { globals: { f: () => {} } }))).toMatchObject({
    _tag: "ValueError",
    message: expect.stringMatching(/^globals.*\.f/),
  })
  expect(await failure(pool.run("1", { args: [Symbol()] }))).toMatchObject({
    _tag: "ValueError",
    message: expect.stringMatching(/^args/),
  })
  expect(await failure(pool.run("1", { args: 5 as any }))).toBeInstanceOf(TypeError)
  const [globals, args] = [{ list: [1] }, [{ n: 1 }]]
  const runs = ["(a) => [list, a]", "```ts\n(a: object) => [list, a]\n```"].map((source) =>
    pool.run(source, { globals, args }),
  )
  globals.list.push(2)
  args[0]!.n = 2
  for (const { value } of await Promise.all(runs)) expect(value).toEqual([[1], { n: 1 }])
})

effectTest("in Effect, each execution of one run has its own logs", function* () {
  const pool = yield* RuntimePool.make({ size: 1 })
  const job = pool.run("console.log('once'); 1", { tenant: "acme" })
  expect([textsOf(yield* job), textsOf(yield* job)]).toEqual([["once"], ["once"]])
  expect(textsOf(yield* Effect.flip(pool.lease((js) => js.run("console.log('a'); throw 1"))))).toEqual(["a"])
})

effectTest("a run that awaits a message goes on waiting", function* () {
  const js = yield* Runtime.make()
  const running = yield* Effect.forkChild(js.run("await beam.receive()"), { startImmediately: true })
  yield* js.eval("await new Promise((r) => setTimeout(r, 5))")
  yield* js.eval("1")
  yield* Process.send(js.pid, "hello")
  expect((yield* Fiber.join(running)).value).toBe("hello")
})
