import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import { start } from "../support/runtimes.ts"
import { comparedWithNode, json, textOf } from "./compare.ts"

const { cases, property } = comparedWithNode()

const each = (values: string) => `for (const value of [${values}]) console.log(value, [value])`

async function logged(source: string): Promise<string[][]> {
  const lines: string[][] = []
  const js = await start({ console: (level: string, text: string) => lines.push([level, text]) })
  await js.exec(source)
  return lines
}

describe("values print as in Node", () => {
  cases({
    primitives: each(
      String.raw`undefined, null, -0, NaN, 1e21, 5n, true, Symbol("s"), "", "it's", "'\"", "'\"\x60", "\n\0\x7f\x9f\\", "\ud800😀"`,
    ),
    "long strings": String.raw`console.log(["x".repeat(10005)], { a: "line one is long enough\n".repeat(5) })`,
    keys: String.raw`console.log({ a_1: 1, "a-b": 2, 3: 3, $: 4, "it's": 5, "": 6, ["__proto__"]: 7, "\n": 8 })`,
    accessors: `console.log({ get a() { throw 1 }, set b(v) {}, get c() { return 1 }, set c(v) {} })`,
    depth: `console.log({ a: { b: { c: { d: 1 }, e: [1], f: new Map([[1, 2]]), g: {}, h: new (class K { x = 1 })() } } })`,
    cycles: `const a = { list: [] }, b = { a }; a.self = a; a.list.push(b); b.b = b; console.log(a); const m = new Map(); m.set(m, m); console.log(m)`,
    functions: each(
      `function f() {}, () => {}, async function g() {}, function* h() {}, async function* i() {}, Math.max, Object.assign(function j() {}, { a: 1 }), (function k() {}).bind(1)`,
    ),
    classes: `class A { static s = 1; x = 1; #p = 2 } class B extends A {} class T { get [Symbol.toStringTag]() { return "tag" } }
      ${each("A, B, class {}, new A(), new B(), new T(), A.prototype, B.prototype, new (class extends Array {})(), Math, JSON")}`,
    "no prototype": each(
      `Object.create(null), Object.assign(Object.create(null), { a: 1 }), Object.create({ a: 1 }), { a: { b: { c: Object.assign(Object.create(null), { a: 1 }) } } }`,
    ),
    arrays: each(
      `[], [[]], [, 1, , , 2, ,], new Array(5), Object.assign([1], { k: 2 }), new (class List extends Array {})(2).fill(0), Object.assign([], { 4000000000: 1 })`,
    ),
    "long arrays": each(
      `Array.from({ length: 120 }, (_, i) => i * 37), Array.from({ length: 30 }, (_, i) => "s".repeat(i % 7)), Array(101).fill("日本"), Array(8).fill({ a: 1 })`,
    ),
    collections: each(
      `new Map(), new Set(), new Map([["a", { b: 1 }], [{}, 2]]), new Set([1, "a"]), new WeakMap(), new WeakSet(), new (class Bag extends Set {})([1]), new Set(Array(105).keys())`,
    ),
    "typed arrays": each(
      `new Uint8Array(), new Float64Array([1.5, -0]), new BigInt64Array(2), new Uint16Array(200)`,
    ),
    "dates, patterns and boxes": each(
      `new Date(0), new Date(NaN), /a/gi, Object.assign(/b/, { x: 1 }), new Number(-0), new String("ab"), Object(1n), Object(Symbol("s")), new Boolean(false), new (class Day extends Date {})(0)`,
    ),
    generators: each(`(function* () {})(), [].values()`),
    errors: String.raw`
      const at = (error) => Object.assign(error, { stack: error.stack.split("\n    at ")[0] + "\n    at here (file.js:1:1)" })
      class Refusal extends Error {}
      class QuotaError extends RangeError {}
      console.log(at(new TypeError("two\nlines")), at(new Refusal("no")), at(new QuotaError("over")))
      console.log({ nested: Object.assign(at(new Error("x")), { code: 7 }) })
      console.log(at(new Error("outer", { cause: at(new Error("inner")) })), at(new AggregateError([1, 2], "all")))
      console.log([Object.assign(new Error("bare"), { stack: "" })])`,
    "custom inspection": String.raw`
      const custom = (fn) => ({ [Symbol.for("nodejs.util.inspect.custom")]: fn })
      console.log({ a: custom((depth) => "one\ntwo " + depth), b: custom(() => ({ x: 1 })), c: custom((_, options, inspect) => inspect("s", options)) })`,
    "web objects": each(
      `Buffer.from("abc"), Buffer.alloc(0), Buffer.alloc(52), new URL("https://u:p@a.example:8/b?c=1#d"), new URLSearchParams("a=1&b=2"), new URLSearchParams(), new AbortController(), new EventTarget()`,
    ),
  })

  const { value } = fc.letrec<{ value: string }>((tie) => {
    const items = fc.array(tie("value"), { maxLength: 9, size: "max", depthIdentifier: "tree" })
    const leaf = fc.oneof(
      fc.integer().map(String),
      fc.nat(99).map(String),
      textOf("ab '\n語", 30).map(json),
      fc.constantFrom("null", "new Date(0)", "function f() {}"),
    )
    const members = (list: string[]) => list.map((item, i) => `${"k".repeat(i + 1)}: ${item}`).join()
    return {
      value: fc.oneof(
        { maxDepth: 4, depthSize: "xlarge", depthIdentifier: "tree" },
        leaf,
        fc
          .array(
            fc.nat(12).map((n) => 7 ** n),
            { maxLength: 110, size: "max" },
          )
          .map(json),
        items.map((list) => `[${list.join()}]`),
        items.map((list) => `{${members(list)}}`),
        items.map((list) => `Object.assign(function named() {}, {${members(list)}})`),
        items.map((list) => `new Map(Object.entries({${members(list)}}))`),
      ),
    }
  })
  property("any nesting breaks into the same lines", value, (source) => `console.log(${source})`)
})

describe("methods act as in Node", () => {
  cases({
    specifiers: `
      for (const format of ["%s", "%d", "%i", "%f", "%O", "%c|"])
        for (const value of ["1.5px", -0, 2n, null, undefined, Symbol("s"), { a: { b: 1 } }, [7], new (class { toString() { return "own" } })(), new Date(NaN)])
          console.log(format, value)
      const cycle = {}; cycle.cycle = cycle
      console.log("%j %j %j %o", { a: [1] }, undefined, cycle, [1, { a: "s" }])`,
    "too few and too many arguments": `console.log(); console.log("100%% %s"); console.log("%% %s %s %x %", 1); console.log("%s", 1, "b", {}); console.log(1, "%s", 2)`,
    groups: String.raw`console.group("a", 1); console.log("b\nc"); console.groupCollapsed(); console.error({}); console.groupEnd(); console.groupEnd(); console.groupEnd(); console.log("d")`,
    count: `console.count(); console.count(); console.count("x"); console.countReset(); console.count()`,
    assert: `console.assert(true, "no"); console.assert(false); console.assert(0, "%s!", "why", 2)`,
    dir: `const deep = { b: { a: { c: { d: 1 } } }, a: 1 }; console.dir("s"); console.dir(deep, { depth: 0 }); console.dir(deep, { depth: null, sorted: true })`,
    "detached methods": `const { log, warn } = console; log(1); warn(2); [3].forEach(console.info)`,
    table: `
      console.table([{ a: 1, b: "語" }, { a: { x: 1, y: 2, z: 3 }, c: [1, 2, 3, 4] }, 5])
      console.table({ r: { a: 1, b: 2 }, s: { b: 3 } }, ["b", "z"])
      console.table([[1, 2], [3]]); console.table(new Map([["k", 1]])); console.table(new Set([1])); console.table([]); console.table("text")
      return attempt(() => console.table([], "a"))`,
  })
})

test("each method logs at its level", async () => {
  const levels = ["debug", "log", "info", "warn", "error"]
  expect(await logged(`for (const level of ${json(levels)}) console[level](level)`)).toEqual(
    levels.map((it) => [it, it]),
  )
})

test("promises show their state, and a revoked proxy does not throw", async () => {
  const source = `const { proxy, revoke } = Proxy.revocable({}, {}); revoke(); const failed = Promise.reject(3); failed.catch(() => {})
    console.log(Promise.resolve(4), failed, new Promise(() => {}), proxy, new Proxy([1], {}), new Uint8Array([1, 255]).buffer, { [Symbol("s")]: 1 })`
  expect(await logged(source)).toEqual([
    [
      "log",
      "Promise { 4 } Promise { <rejected> 3 } Promise { <pending> } <Revoked Proxy> [ 1 ] ArrayBuffer { [Uint8Contents]: <01 ff>, byteLength: 2 } { [Symbol(s)]: 1 }",
    ],
  ])
})

test("errors and traces name the function they came from", async () => {
  const lines = await logged(
    `function origin() { console.log(new RangeError("far")); console.trace("at %d", 1); console.log(new DOMException("m", "AbortError")) } origin()`,
  )
  expect(lines).toEqual([
    ["log", expect.stringMatching(/^RangeError: far\n {4}at origin /)],
    ["error", expect.stringMatching(/^Trace: at 1\n {4}at origin /)],
    ["log", expect.stringMatching(/^DOMException \[AbortError\]: m\n {4}at origin /)],
  ])
})

test("timers print the time since they began, and warn of a wrong label", async () => {
  expect(
    await logged(
      `console.time("t"); console.time("t"); console.timeLog("t", { a: 1 }); console.timeEnd("t"); console.timeEnd("t")`,
    ),
  ).toEqual([
    ["warn", "Label 't' already exists for console.time()"],
    ["log", expect.stringMatching(/^t: [\d.]+m?s \{ a: 1 \}$/)],
    ["log", expect.stringMatching(/^t: [\d.]+m?s$/)],
    ["warn", "No such label 't' for console.timeEnd()"],
  ])
})

test.each([
  [
    "a value that fans out",
    "let v = [0]; for (let i = 0; i < 60; i++) v = [v, v]; console.dir(v, { depth: null, compact: 99, breakLength: Infinity })",
    /\.\.\. 1 more item \]$/,
  ],
  ["a long typed array", "console.log(new Uint8Array(5e7))", /\.\.\. 49999900 more items\n\]$/],
  ["a long sparse array", "console.log(new Array(2 ** 32 - 1))", /^\[ <4294967295 empty items> \]$/],
  ["an object with many keys", "console.log({ ...Array(30000).fill(0) })", /\.\.\. 1\d{4} more keys\n\}$/],
  ["a long table", "console.table(Array(3000).fill(0))", /\.\.\. 2000 more rows$/],
])("%s is cut short", async (_name, source, ending) => {
  expect(await logged(source)).toEqual([["log", expect.stringMatching(ending)]])
})
