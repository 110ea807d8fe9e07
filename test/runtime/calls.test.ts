import { inspect } from "node:util"
import { Boam, GuestError, ValueError } from "boam"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import { failure, gate, isolations, start } from "../support/runtimes.ts"

describe.each(isolations)("in %s isolation", (isolation) => {
  test("call finds a function however it was declared", async () => {
    const js = await start({ isolation })
    await js.exec(
      "function a() { return 1 } var b = () => 2; let c = () => 3; const d = { e: { f: () => 4 } }",
    )
    expect(await Promise.all(["a", "b", "c", "d.e.f"].map((name) => js.call(name)))).toEqual([1, 2, 3, 4])
    await js.exec("c = () => 5; function a() { return 6 }")
    expect([await js.call("c"), await js.call("a")]).toEqual([5, 6])
  })

  test("a dotted path's owner is this", async () => {
    const js = await start({ isolation, prelude: "const cart = { n: 2, add(k) { return this.n + k } }" })
    expect(await js.call("cart.add", [3])).toBe(5)
    expect(await js.call("Math.max", [1, 7])).toBe(7)
  })

  test("a name that is missing or no function says so", async () => {
    const js = await start({ isolation, prelude: "var box = { n: 1 }" })
    expect(await failure(js.call("gone"))).toMatchObject({
      kind: "ReferenceError",
      message: "gone is not defined",
    })
    for (const name of ["box", "box.n", "box.a.b", "box."])
      expect(await failure(js.call(name))).toMatchObject({
        kind: "TypeError",
        message: `${name} is not a function`,
      })
  })

  test("an undefined argument of call stays undefined", async () => {
    const js = await start({ isolation, prelude: "const f = (a = 'default', b) => [a, b]" })
    expect(await js.call("f", [undefined, null])).toEqual(["default", null])
  })

  test("fill sets exactly its range, in views of every kind", async () => {
    const source = `[Uint8ClampedArray, Int16Array, Float64Array, BigInt64Array].flatMap((Kind) => [[], [3, 70001], [5, 5], [-2]].map((range) => {
      const whole = new Kind(70010), value = Kind === BigInt64Array ? 300n : 300.5
      const filled = whole.subarray(2, 70008).fill(value, ...range)
      return [whole.findIndex(Boolean), whole.findLastIndex(Boolean), whole.filter(Boolean).length, String(filled[70000])]
    }))`
    expect(await (await start({ isolation })).eval(source)).toEqual((0, eval)(source))
  })

  test("thenables are awaited, by exec too", async () => {
    const js = await start({ isolation })
    expect(await js.eval("({ then(resolve) { resolve(3) } })")).toBe(3)
    await js.exec("new Promise((r) => setTimeout(() => r((globalThis.late = new Map())), 5))")
    expect(await js.eval("late.size")).toBe(0)
    expect((await failure(js.exec("Promise.reject(new RangeError('no'))"))).kind).toBe("RangeError")
  })

  test("a script runs afresh each time, though it is compiled once", async () => {
    const js = await start({ isolation, globals: { n: 0 } })
    expect([await js.eval("[++n]"), await js.eval("[++n]"), await js.eval("[++n]")]).toEqual([[1], [2], [3]])
    await js.exec("const once = 1")
    expect((await failure(js.exec("const once = 1"))).kind).toBe("SyntaxError")
  })

  test("schema validates and transforms the result", async () => {
    const js = await start({ isolation })
    expect(await js.eval("'7'", { schema: z.string().transform(Number) })).toBe(7)
    expect(await js.eval("1", { schema: z.number().refine(async (n) => n === 1) })).toBe(1)
    const error = await failure(
      js.eval("({ rows: [1, 'x'] })", { schema: z.object({ rows: z.array(z.number()) }) }),
    )
    expect(error).toBeInstanceOf(ValueError)
    expect(error.path).toEqual(["rows", 1])
    expect(error.message).toContain(".rows[1]")
  })

  test("calls begin in order and overlap where they await", async () => {
    const js = await start({ isolation, prelude: "var log = [], open" })
    const first = js.eval("log.push(1); await new Promise((r) => (open = r)); log.push(4); log")
    const rest = [js.exec(Buffer.from("log.push(2)")), js.call("log.push", [3]), js.exec("open()")]
    await Promise.all(rest)
    expect(await first).toEqual([1, 2, 3, 4])
  })

  test("calls that stay open keep their replies while thousands pass them", async () => {
    const js = await start({
      isolation,
      prelude: "const waits = []; const wait = (n) => new Promise((r) => waits.push(() => r(n)))",
    })
    const open: Array<Promise<unknown>> = []
    for (let n = 0; n < 2048; n++) {
      if (n % 64 === 0) open.push(js.call("wait", [n]))
      else expect(await js.call("Number", [n])).toBe(n)
    }
    await js.exec("for (const odd of [1, 0]) waits.forEach((end, index) => index % 2 === odd && end())")
    expect(await Promise.all(open)).toEqual(open.map((_, index) => index * 64))
  })

  test("20,000 calls in flight each get their own result", async () => {
    const js = await start({ isolation, prelude: "const double = (n) => 2 * n" })
    const results = await Promise.all(Array.from({ length: 20_000 }, (_, n) => js.call("double", [n])))
    expect(results.every((value, n) => value === 2 * n)).toBe(true)
  })

  test("aborting drops a queued call, and a running call's reply", async () => {
    const [entered, held] = [gate(), gate()]
    const hold = () => (entered.open(), held.opened)
    const js = await start({ isolation, exports: { hold }, prelude: "var ran = []" })
    const controller = new AbortController()
    const { signal } = controller
    const running = failure(js.eval("beam.call('hold'); ran.push('running')", { signal }))
    const queued = failure(js.eval("ran.push('queued')", { signal }))
    await entered.opened
    controller.abort(new Error("enough"))
    expect([(await running).message, (await queued).message]).toEqual(["enough", "enough"])
    held.open(1)
    expect(await js.eval("ran")).toEqual(["running"])
    expect((await failure(js.eval("ran.push('late')", { signal }))).message).toBe("enough")
  })

  test("an error prints with its place and the offending line", async () => {
    const js = await start({ isolation })
    await js.exec("function total(cart) {\n\treturn cart.items.length\n}", { filename: "rules.js" })
    const error = await failure(js.call("total", [{}]))
    expect(error).toBeInstanceOf(GuestError)
    expect(error).toBeInstanceOf(Error)
    expect(error.location).toEqual({ filename: "rules.js", line: 2, column: 20 })
    expect(inspect(error)).toContain(
      `\treturn cart.items.length\n\t${" ".repeat(18)}^\n    at total (rules.js:2:20)`,
    )
    const syntax = await failure(js.eval("1 +\n  )", { filename: "typo.js" }))
    expect(String(syntax)).toMatch(/^SyntaxError: .*\n {2}\)\n {2}\^\n {4}at typo\.js:2:3/)
  })

  test("an error from inside a web global points at the guest's line", async () => {
    const js = await start({ isolation })
    const error = await failure(js.eval("\nnew URL('nowhere')", { filename: "a.js" }))
    expect(error.location).toMatchObject({ filename: "a.js", line: 2 })
    expect(error.guestStack.split("\n").slice(1)).toEqual([expect.stringContaining("a.js:2")])
  })

  test("an error reaches the host even when its fields cannot", async () => {
    const js = await start({ isolation })
    const source =
      "const e = new Error('x', { cause: new TypeError('inner') }); e.n = 1; e.f = () => {}; e.me = { e2: [1n] }; throw e"
    expect((await failure(js.eval(source))).data).toEqual({
      n: 1,
      f: "[a function]",
      me: "[a BigInt at .e2[0]]",
      cause: "[TypeError: inner]",
    })
    expect(await failure(js.eval("throw 'text'"))).toMatchObject({
      kind: "Error",
      message: "text",
      data: "text",
    })
    expect(await failure(js.eval("throw new Map()"))).toMatchObject({ data: "[an object of type Map]" })
    expect((await failure(js.eval("throw { get message() { throw 1 } }")))._tag).toBe("GuestError")
  })

  test("errors that no call waits for go to the hook, and fail no call", async () => {
    const [seen, all] = [[] as Array<string>, gate()]
    const onUncaught = (error, origin) => seen.push(`${origin} ${error.message}`) === 3 && all.open()
    const js = await start({ isolation, onUncaught })
    await js.exec(`Promise.reject(new Error("handled")).catch(() => {})
      Promise.reject(new Error("a")); queueMicrotask(() => { throw new Error("b") })
      void setTimeout(() => { throw new Error("c") })`)
    await all.opened
    expect(seen).toEqual(["exception b", "rejection a", "exception c"])
    expect(await js.eval("1")).toBe(1)
  })

  test("misuse is a TypeError that shows the accepted forms", async () => {
    const js: any = await start({ isolation })
    await expect(js.eval("1", { timout: 5 })).rejects.toThrow(/no option "timout".*timeout/)
    await expect(js.eval("1", { timeout: "soon" })).rejects.toThrow(/timeout must be a duration/)
    await expect(js.call("f", "x")).rejects.toThrow(/must be an array/)
    await expect(js.call(5)).rejects.toThrow(/must be a string/)
    await expect(js.eval("1", { schema: 5 })).rejects.toThrow(/zod schema/)
    expect((await failure(js.eval(undefined)))._tag).toBe("SourceError")
  })

  test("await using stops the runtime", async () => {
    const js = await Boam.start({ isolation })
    await js[Symbol.asyncDispose]()
    expect(await failure(js.eval("1"))).toMatchObject({ _tag: "RuntimeExited", reason: { _tag: "shutdown" } })
  })
})
