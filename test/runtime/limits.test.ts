import { readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { describe, expect, test } from "vitest"
import { failure, gate, isolations, start } from "../support/runtimes.ts"

const require = createRequire(import.meta.url)
const MiB = 2 ** 20

describe.each(isolations)("in %s isolation", (isolation) => {
  const limited = (limits, options = {}) => start({ isolation, limits, ...options })

  test("a kill fails the other pending calls, and runs none of them again", async () => {
    let runs = 0
    const js = await limited({}, { exports: { count: () => ++runs }, prelude: "var fresh = true" })
    const errors = await Promise.all([
      failure(js.eval("fresh = false; beam.call('count'); await new Promise(() => {})")),
      failure(js.eval("beam.call('count'); for (;;);", { timeout: 500 })),
      failure(js.eval("beam.call('count')")),
    ])
    expect(errors.map((error) => error._tag)).toEqual(["RuntimeExited", "LimitExceeded", "RuntimeExited"])
    expect(errors[0].message).toContain("time limit of 500 ms")
    expect([await js.eval("fresh"), runs]).toEqual([true, 2])
  })

  test("every one of many kills is reported with its cause", async () => {
    const js = await limited({})
    for (let n = 0; n < 150; n++)
      expect(await failure(js.eval("for (;;);", { timeout: 1 }))).toMatchObject({ limit: "time" })
  })

  test("a call that ends at its deadline either fails or keeps its changes", async () => {
    const js = await start({ isolation, prelude: "var long = 'x'.repeat(2e7), changed = false" })
    const late =
      "{ const end = performance.now() + 20; while (performance.now() < end); } changed = true; long"
    for (let timeout = 20; ; timeout += 2) {
      await js.exec("long.indexOf('y')")
      const error = await js.eval(late, { timeout }).then(
        () => undefined,
        (thrown) => thrown,
      )
      if (error === undefined) break
      expect(error).toMatchObject({ _tag: "LimitExceeded", limit: "time" })
    }
    expect(await js.eval("changed")).toBe(true)
  })

  test("time in the queue does not count", async () => {
    const js = await limited(
      { timeout: 1000 },
      { prelude: "function work() { for (const t = Date.now(); Date.now() - t < 40; ); }" },
    )
    const results = await Promise.allSettled(Array.from({ length: 40 }, () => js.call("work")))
    expect(results.filter(({ status }) => status === "fulfilled")).toHaveLength(40)
  })

  test("nor does a long wait behind a call that has no time limit", async () => {
    const js = await limited({ timeout: 200 })
    const long = js.eval("for (const t = Date.now(); Date.now() - t < 2500; ); 1", { timeout: Infinity })
    expect(await Promise.all([long, js.eval("2")])).toEqual([1, 2])
  })

  test("a call's own timeout may be longer than the limit", async () => {
    const js = await limited({ timeout: 100 })
    expect(
      await js.eval("for (const t = Date.now(); Date.now() - t < 300; ); 1", { timeout: "1 minute" }),
    ).toBe(1)
  })

  test("a loop in a timer is killed though no call waits for it", async () => {
    const [spinning, restarted] = [gate(), gate()]
    let starts = 0
    const exports = {
      spinning: () => spinning.open(),
      started: () => void (++starts === 2 && restarted.open()),
    }
    const js = await limited({ timeout: 1200 }, { exports, prelude: "beam.call('started')" })
    await js.exec("void setTimeout(() => { beam.call('spinning'); for (;;); }, 20)")
    await spinning.opened
    await restarted.opened
    expect(await js.eval("1")).toBe(1)
  })

  test("the limit holds while Node's event loop is blocked", async () => {
    const js = await limited({})
    const result = failure(
      js.eval("for (const t = Date.now(); Date.now() - t < 400; ); 'finished'", { timeout: 50 }),
    )
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600)
    expect((await result).limit).toBe("time")
  })

  test("while one guest spins, timers and other guests go on", async () => {
    const [spinner, other] = [await limited({}), await limited({})]
    const spinning = failure(spinner.eval("for (;;);"))
    for (let n = 0; n < 20; n++)
      expect(await other.eval(`new Promise((r) => setTimeout(r, 1, ${n}))`)).toBe(n)
    await spinner.stop()
    expect((await spinning)._tag).toBe("RuntimeExited")
  })

  test("an endless run of quick calls lets Node's timers in", async () => {
    const js = await limited({})
    const state = { fired: false }
    setTimeout(() => (state.fired = true), 20)
    while (!state.fired) expect(await js.eval("1")).toBe(1)
  })

  test("a 20 MB bundle of real code loads under the default limits", async () => {
    const part = `parts.push(function (module, exports) {${readFileSync(require.resolve("lodash"), "utf8")}\n});\n`
    const last =
      "{ const module = { exports: {} }; parts.at(-1)(module, module.exports); module.exports.sum([1, 2]) }"
    const bundle = `var parts = [];\n${part.repeat(Math.ceil((20 * MiB) / part.length))}${last}`
    expect(await (await limited({})).eval(bundle)).toBe(3)
  })

  test("the room that a large source gets for compiling is not the guest's to keep", async () => {
    const js = await limited({ memory: 16 * MiB })
    const dense = `function unused(a) { ${"a = [a + 1, a * 2];".repeat(25_000)} }\n`
    const hoard = "globalThis.kept = Array.from({ length: 20 }, () => new Uint8Array(2 ** 20))"
    for (const head of ["", "export {};"]) {
      expect(await js.eval(`${head}${dense}1`)).toBe(1)
      await js.reset()
      expect((await failure(js.exec(head + dense + hoard))).limit).toBe("memory")
    }
  })

  test("a source over the limit is refused", async () => {
    const js = await limited({ sourceSize: 100 })
    expect(await failure(js.eval("1;".repeat(51)))).toMatchObject({ _tag: "LimitExceeded", limit: "source" })
    expect(await js.eval("1;".repeat(50))).toBe(1)
  })

  test("value size and depth are refused in every direction, and the runtime lives", async () => {
    const exports = { echo: (value) => value, big: () => "x".repeat(2000), deep: () => [[[[[]]]]] }
    const js = await limited({ valueSize: 1000, valueDepth: 4 }, { exports })
    await js.exec("var kept = 1")
    const overLimit = { _tag: "LimitExceeded", limit: "value" }
    expect(await failure(js.eval("'x'.repeat(2000)"))).toMatchObject(overLimit)
    expect(await failure(js.eval("[[[[[]]]]]"))).toMatchObject(overLimit)
    expect(await failure(js.call("String", ["x".repeat(2000)]))).toMatchObject(overLimit)
    expect(await failure(js.call("String", [[[[[[]]]]]]))).toMatchObject(overLimit)
    expect(await failure(js.call("String", [Object.assign([], { length: 2 ** 32 - 1 })]))).toMatchObject(
      overLimit,
    )
    expect((await failure(js.eval("beam.call('echo', 'x'.repeat(2000))"))).kind).toBe("RangeError")
    for (const name of ["big", "deep"])
      expect((await failure(js.eval(`beam.call('${name}')`))).data.code).toBe("invalid_result")
    expect(await js.eval("beam.call('echo', [[[[kept]]]])")).toEqual([[[[1]]]])
  })

  test("a full queue refuses more, and takes calls again when it has room", async () => {
    const held = gate()
    const js = await limited({ queue: 3 }, { exports: { hold: () => held.opened } })
    const calls = [js.eval("beam.call('hold')"), js.eval("2"), js.eval("3")]
    expect(await failure(js.eval("4"))).toMatchObject({ _tag: "LimitExceeded", limit: "queue" })
    held.open(1)
    expect([...(await Promise.all(calls)), await js.eval("4")]).toEqual([1, 2, 3, 4])
  })

  test("queued calls may hold no more than the memory limit", async () => {
    const held = gate()
    const js = await limited(
      { memory: 16 * MiB },
      { exports: { hold: () => held.opened }, prelude: "const size = (s) => s.length" },
    )
    const calls = [
      js.eval("beam.call('hold')"),
      ...Array.from({ length: 20 }, () => js.call("size", ["x".repeat(MiB)])),
    ]
    held.open(MiB)
    const outcomes = await Promise.all(calls.map((call) => call.catch((error) => error.limit)))
    expect(outcomes).toEqual([...Array(17).fill(MiB), ...Array(4).fill("queue")])
  })

  test("host calls in flight, timers and console output are bounded by guest errors", async () => {
    const lines: Array<string> = []
    const js = await limited(
      { hostCalls: 5, timers: 5, consoleOutput: 1000 },
      { exports: { never: () => new Promise(() => {}) }, console: (_level, text) => lines.push(text) },
    )
    const sixth = await failure(
      js.eval("for (let n = 0; n < 5; n++) beam.callAsync('never'); beam.callAsync('never')"),
    )
    expect(sixth).toMatchObject({ kind: "RangeError", message: expect.stringContaining("limits.hostCalls") })
    expect(
      (await failure(js.eval("var set = 0; for (;; set++) setTimeout(() => {}, 1e6)"))).message,
    ).toContain("limits.timers")
    expect(await js.eval("set")).toBe(5)
    expect((await failure(js.eval("for (;;) console.log('x'.repeat(300))"))).message).toContain(
      "limits.consoleOutput",
    )
    expect(lines).toHaveLength(3)
  })

  test.each([
    ["timers", "for (;;) { const held = 'x'.repeat(1e5); setTimeout(() => held, 1e6) }"],
    [
      "the arguments of calls in flight",
      "const big = 'x'.repeat(1e6); for (;;) beam.callAsync('never', big)",
    ],
    [
      "answers that it does not stop to read",
      "for (let n = 0; n < 200; n++) beam.callAsync('big'); for (;;);",
    ],
    ["microtasks", "for (;;) Promise.resolve().then(() => {})"],
  ])("memory counts %s", async (_name, source) => {
    const exports = { never: () => new Promise(() => {}), big: () => "x".repeat(MiB) }
    const js = await limited({ memory: 24 * MiB }, { exports })
    expect(await failure(js.eval(source))).toMatchObject({ _tag: "LimitExceeded", limit: "memory" })
  })

  test("what has crossed does not stay on the budget, nor earn any", async () => {
    const js = await limited(
      { memory: 16 * MiB },
      { exports: { echo: (value) => value }, prelude: "const echo = (s) => beam.call('echo', s)" },
    )
    const text = "x".repeat(MiB)
    for (let n = 0; n < 60; n++) expect(((await js.call("echo", [text])) as string).length).toBe(MiB)
    const hoard = "Array.from({ length: 24 }, () => new Uint8Array(2 ** 20)).length"
    expect((await failure(js.eval(hoard))).limit).toBe("memory")
  })
})
