import { Boam, Dispatcher, StartError } from "boam"
import { describe, expect, test } from "vitest"
import { failure, gate, isolations, start } from "../support/runtimes.ts"

test.each([
  [{ preload: "" }, /no option "preload".*prelude/],
  [{ limits: { time: 5 } }, /no option "time".*timeout/],
  [{ limits: { memory: "64 parsecs" } }, /limits\.memory must be a whole number/],
  [{ limits: { timeout: -1 } }, /limits\.timeout must be a duration/],
  [{ limits: { timeout: 0 } }, /Infinity means no limit/],
  [{ isolation: "vm" }, /"thread", "process"/],
  [{ prelude: 5 }, /prelude must be a source/],
  [{ modules: { a: 5 } }, /modules must be/],
  [{ globals: { f() {} } }, /globals cannot cross: a function at \.f/],
  [{ dispatcher: "api", exports: {} }, /cannot be combined/],
  [{ dispatcher: "api" }, /No dispatcher is named api/],
  [{ exports: { "a.b": () => 1 }, expose: { a: { b: () => 2 } } }, /a\.b/],
  [null, /must be a plain object/],
])("%j fails at start, and says why", async (options, message) => {
  const error = await failure(Boam.start(options as any))
  expect(error).toBeInstanceOf(StartError)
  expect(error.message).toMatch(message)
})

test("a name has one holder", async () => {
  await start({ name: "only" })
  expect(await failure(Boam.start({ name: "only" }))).toMatchObject({
    _tag: "StartError",
    cause: { _tag: "NameTaken" },
  })
})

describe.each(isolations)("in %s isolation", (isolation) => {
  test("preludes run in order, awaits included, after the globals and shims", async () => {
    const prelude = [
      "var log = [app.name, tools.two()]; await new Promise((r) => setTimeout(r, 5)); log.push(3)",
      "log.push(4)",
    ]
    const js = await start({
      isolation,
      prelude,
      globals: { app: { name: 1 } },
      expose: { tools: { two: () => 2 } },
    })
    expect(await js.eval("log")).toEqual([1, 2, 3, 4])
  })

  test("a prelude that throws or spins is the cause of the StartError", async () => {
    const thrown = await failure(Boam.start({ isolation, prelude: ["1", "\n  null.x"] }))
    expect(thrown).toMatchObject({ _tag: "StartError", cause: { _tag: "GuestError", kind: "TypeError" } })
    expect(thrown.message).toContain("<prelude 2>:2")
    const spun = await failure(Boam.start({ isolation, prelude: "for (;;);", limits: { timeout: 100 } }))
    expect(spun).toMatchObject({ _tag: "StartError", cause: { _tag: "LimitExceeded", limit: "time" } })
  })

  test("globals are copied once, and aliases name the global object", async () => {
    const config = { retries: 1 }
    const js = await start({ isolation, globals: { config, URL: "mine" }, globalAliases: ["global"] })
    config.retries = 2
    await js.reset()
    expect(await js.eval("[global.config.retries, global === globalThis, URL]")).toEqual([1, true, "mine"])
  })

  test("reset ends timers, awaiting calls and their handlers, and later calls wait for the prelude", async () => {
    const [entered, aborted] = [gate(), gate()]
    const wait = Dispatcher.handler({ withCall: true }, ({ signal }) => {
      signal.addEventListener("abort", aborted.open)
      entered.open()
      return new Promise(() => {})
    })
    const prelude = "await new Promise((r) => setTimeout(r, 10)); var state = 'fresh'"
    const js = await start({ isolation, prelude, exports: { wait }, limits: { timers: 2 } })
    await js.exec(
      "state = 'used'; Array.prototype.leak = 1; setInterval(() => {}, 1e6); void setInterval(() => {}, 1e6)",
    )
    const awaiting = failure(js.eval("beam.callAsync('wait')"))
    await entered.opened
    const [, after] = await Promise.all([js.reset(), js.eval("[state, 'leak' in []]")])
    expect(after).toEqual(["fresh", false])
    expect(await awaiting).toMatchObject({
      _tag: "RuntimeExited",
      reason: { _tag: "shutdown", detail: "reset" },
    })
    await aborted.opened
  })

  test("resets give their memory back", async () => {
    const js = await start({
      isolation,
      limits: { memory: 16 * 2 ** 20 },
      prelude: "var ballast = new Uint8Array(6 * 2 ** 20)",
    })
    for (let n = 0; n < 50; n++) await js.reset()
    expect(await js.eval("ballast.length")).toBe(6 * 2 ** 20)
  })

  test("what extend adds outlasts resets and kills", async () => {
    const js = await start({ isolation })
    await js.extend({
      expose: { math: { twice: (n: number) => 2 * n } },
      prelude: "var four = math.twice(2)",
    })
    await js.reset()
    expect(await js.eval("four")).toBe(4)
    await failure(js.eval("for (;;);", { timeout: 20 }))
    expect(await js.eval("math.twice(four)")).toBe(8)
  })

  test("an extension that conflicts or fails is not kept", async () => {
    const js = await start({ isolation, exports: { taken: () => 1 } })
    expect((await failure(js.extend({ exports: { taken: () => 2 } })))._tag).toBe("DispatcherConfigError")
    expect((await failure(js.extend({ exports: { extra: () => 3 }, prelude: "null.x" })))._tag).toBe(
      "GuestError",
    )
    await js.reset()
    expect(await js.eval("beam.call('taken')")).toBe(1)
    expect((await failure(js.eval("beam.call('extra')"))).data.code).toBe("not_found")
  })

  test("a replacement that cannot start fails the waiting call, and the next call tries again", async () => {
    const state = { broken: false }
    const js = await start({
      isolation,
      exports: { broken: () => state.broken },
      prelude: "if (beam.call('broken')) throw new Error('down')",
    })
    state.broken = true
    await failure(js.eval("for (;;);", { timeout: 20 }))
    expect(await failure(js.eval("1"))).toMatchObject({
      _tag: "RuntimeExited",
      message: expect.stringContaining("down"),
    })
    state.broken = false
    expect(await js.eval("1")).toBe(1)
  })

  test("a call that waits for a replacement has its arguments as they were", async () => {
    const js = await start({ isolation })
    await failure(js.eval("for (;;);", { timeout: 20 }))
    const argument = { n: 1 }
    const result = js.call("JSON.stringify", [argument])
    argument.n = 2
    expect(await result).toBe('{"n":1}')
  })

  test("a handler may stop its own runtime", async () => {
    const stopped = gate()
    const js = await start({ isolation, exports: { quit: async () => stopped.open(await js.stop()) } })
    expect((await failure(js.eval("beam.call('quit'); for (;;);")))._tag).toBe("RuntimeExited")
    await stopped.opened
  })
})
