import fc from "fast-check"
import { describe, expect, test } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"

const anyText = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.string({ unit: fc.integer({ min: 0, max: 0xffff }).map((unit) => String.fromCharCode(unit)) }),
  fc.string({
    unit: fc.integer({ min: 0, max: 0xff }).map((unit) => String.fromCharCode(unit)),
    size: "large",
  }),
)
const anyKey = fc.oneof(
  anyText,
  fc.nat().map(String),
  fc.constantFrom("__proto__", "toJSON", "then", "length"),
)
const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(fc.constant(null), fc.boolean(), fc.double(), fc.integer(), anyText),
    fc.array(tie("value")),
    fc.array(fc.tuple(anyKey, tie("value"))).map(Object.fromEntries),
  ),
}))

/** Spells a value out exactly. Both sides run it, so a fault that cancels out on the way back still shows. */
const spell = (value) =>
  typeof value === "string"
    ? `s${value.split("").map((unit) => unit.charCodeAt(0))}`
    : typeof value !== "object" || value === null
      ? `${Object.is(value, -0) ? "-" : ""}${value}`
      : `${Array.isArray(value) ? "[" : "{"}${Object.keys(value).map((key) => `${spell(key)}:${spell(value[key])}`)};`

const uncrossable = {
  "a function": "() => {}",
  "a symbol": "Symbol()",
  "a BigInt": "1n",
  "an object of type Map": "new Map()",
  "an object of type Set": "new Set()",
  "an object of type RegExp": "/x/",
  "an object of type Error": "new Error('x')",
  "an object of type Uint8Array": "new Uint8Array(1)",
  "an object of type ArrayBuffer": "new ArrayBuffer(1)",
  "an object of type Promise": "Promise.resolve()",
  "an object of type WeakMap": "new WeakMap()",
  "an object of type Number": "new Number(1)",
  "an object of type Generator": "(function* () {})()",
  "an object of type URLSearchParams": "new URLSearchParams('a=1')",
}
const onHost = (source: string) => (0, eval)(source)

describe.each(isolations)("in %s isolation", (isolation) => {
  const startEcho = (options = {}) =>
    start({
      isolation,
      exports: { echo: (value) => value },
      prelude: `const spell = ${String(spell)}; const same = (value) => value; const echo = (value) => beam.call("echo", value)`,
      ...options,
    })

  test("any JSON-shaped value arrives exactly, and comes back so", async () => {
    const js = await startEcho()
    const property = fc.asyncProperty(anyValue, async (value) => {
      expect(await js.call("spell", [value])).toBe(spell(value))
      expect(spell(await js.call("echo", [value]))).toBe(spell(value))
    })
    await fc.assert(property, { seed: 1, numRuns: 200 })
  })

  test("any string comes back", async () => {
    const js = await startEcho()
    const property = fc.asyncProperty(anyText, fc.constantFrom(1, 7, 5000), async (text, times) => {
      expect(await js.call("echo", [text.repeat(times)])).toBe(text.repeat(times))
    })
    await fc.assert(property, { seed: 2, numRuns: 200 })
  })

  test("more distinct keys than the key table holds", async () => {
    const js = await startEcho()
    const wide = Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`k${n}`, n]))
    expect(await js.call("echo", [[wide, wide]])).toEqual([wide, wide])
  })

  test("rows that are nearly alike stay distinct, even if one changes while it crosses", async () => {
    const js = await startEcho()
    const rows = [
      { a: 1, b: 2 },
      { a: 3, b: 4 },
      { b: 5, a: 6 },
      { a: 7, b: 8, 0: 9 },
      { a: 10 },
      {},
      { a: 11, b: 12 },
    ]
    expect(spell(await js.call("echo", [rows]))).toBe(spell(rows))
    const source = `{ const row = { a: { toJSON() { delete row.b; row.c = 5; return 1 } }, b: 2, c: 3 };
      [{ a: 0, b: 0, c: 0 }, row, Object.defineProperty({ a: 1, b: 2, c: 3 }, "b", { enumerable: false })] }`
    expect(await js.eval(source)).toStrictEqual(JSON.parse(JSON.stringify(onHost(source))))
  })

  test("a value 9,000 deep crosses", async () => {
    const js = await startEcho()
    let value: any = []
    for (let n = 1; n < 9000; n++) value = [value]
    let depth = 0
    for (let at: any = await js.call("echo", [value]); at; at = at[0]) depth++
    expect(depth).toBe(9000)
  })

  test("both sides refuse the same things, with the same path", async () => {
    const js = await startEcho()
    for (const [what, source] of Object.entries(uncrossable)) {
      const hint = /BigInt|Map$|Set|RegExp|Error|Array|Number/.test(what.replace("WeakMap", ""))
        ? ' (it needs values: "structured")'
        : ""
      const wrapped = `({ rows: [0, { "odd key": ${source} }] })`
      expect(await failure(js.eval(wrapped))).toMatchObject({
        _tag: "ValueError",
        path: ["rows", 1, "odd key"],
        message: `The result cannot cross: ${what} at .rows[1]["odd key"]${hint}`,
      })
      expect(await failure(js.call("same", [onHost(wrapped)]))).toMatchObject({
        _tag: "ValueError",
        path: [0, "rows", 1, "odd key"],
        message: `The arguments cannot cross: ${what} at [0].rows[1]["odd key"]${hint}`,
      })
    }
  })

  test("a cycle is reported where it closes", async () => {
    const js = await startEcho()
    const source = "{ const c = { d: { e: {} } }; c.d.e.back = c; ({ a: [{ b: c }] }) }"
    const path = ["a", 0, "b", "d", "e", "back"]
    expect((await failure(js.eval(source))).path).toEqual(path)
    expect((await failure(js.call("same", [onHost(source)]))).path).toEqual([0, ...path])
  })

  test("instances, proxies, holes and toJSON cross as JSON has them", async () => {
    const js = await startEcho()
    const source = `[new (class { a = 1; #b = 2 })(), new Proxy([1], {}), new Proxy({ p: 1 }, {}), [, 1],
      Object.create(null), { k: { toJSON: (key) => key } }, { gone: { toJSON() {} }, [Symbol()]: 1 }]`
    const expected = JSON.parse(JSON.stringify(onHost(source)))
    expect(await js.eval(source)).toStrictEqual(expected)
    expect(await js.call("same", [onHost(source)])).toStrictEqual(expected)
  })

  test("a host getter may call the runtime, or throw", async () => {
    const js = await startEcho()
    let inner
    const calling = {
      get n() {
        inner = js.call("same", ["inner"])
        return 1
      },
    }
    expect([await js.call("same", [["before", calling]]), await inner]).toEqual([
      ["before", { n: 1 }],
      "inner",
    ])
    const throwing = {
      get n() {
        throw new Error("broke")
      },
    }
    expect(await failure(js.call("same", [throwing]))).toMatchObject({
      _tag: "ValueError",
      path: [0, "n"],
      cause: { message: "broke" },
    })
  })

  test("setters on the guest's prototypes never see a crossing value", async () => {
    const js = await startEcho()
    await js.exec(
      "for (const key of ['secret', 0]) Object.defineProperty(Object.prototype, key, { set() { throw 1 } })",
    )
    expect(await js.call("same", [{ secret: [1] }])).toEqual({ secret: [1] })
  })

  test("what cannot be an argument of beam.call is a guest error", async () => {
    const js = await startEcho()
    const error = await failure(js.eval("beam.call('echo', { f() {} })"))
    expect(error).toMatchObject({ kind: "TypeError", data: { code: "invalid_args", dispatch: "echo" } })
    expect(error.message).toContain("a function at [0].f")
    expect(await js.eval("beam.callAsync('echo', 1n).catch((e) => e.code)")).toBe("invalid_args")
  })
})
