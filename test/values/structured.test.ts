import { runInNewContext } from "node:vm"
import { Boam, GenServer, GuestServer, Runtime } from "boam"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import fc from "fast-check"
import { describe, expect, onTestFinished, test } from "vitest"
import { inbox } from "../actors/support.ts"
import { failure, isolations, start } from "../support/runtimes.ts"
import { BREAK_BUILT_INS } from "./support.ts"

const anyText = fc.oneof(
  fc.string(),
  fc.string({ unit: fc.nat(0xffff).map((unit) => String.fromCharCode(unit)) }),
)
const anyKey = fc.oneof(
  fc.string({ maxLength: 3 }),
  fc.nat(9).map(String),
  fc.constantFrom("__proto__", "toJSON", "then"),
)
const anyBigInt = fc.oneof(
  fc.bigInt(),
  fc.bigInt(-(2n ** 63n) - 2n, -(2n ** 63n) + 2n),
  fc.bigInt(2n ** 63n - 2n, 2n ** 63n + 2n),
)
const primitive = fc.oneof(fc.boolean(), fc.double(), fc.integer(), anyText, anyBigInt)
const views = [
  DataView,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
]
const anyBuffer = fc.bigUint64Array({ maxLength: 4 }).map(({ buffer }) => buffer)
const anyRegExp = fc
  .tuple(
    fc.constantFrom("", "a/b", "[/]\n", "(?<y>\\d+)\\k<y>", "\\p{L}", "\ud800é"),
    fc.subarray("dgimsy".split("")),
    fc.constantFrom("", "u"),
  )
  .map(([source, flags, unicode]) => new RegExp(source, flags.join("") + unicode))
const errorClass = fc.constantFrom(
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
)

const { value: anyTree } = fc.letrec<any>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      fc.constantFrom(undefined, null),
      primitive,
      primitive.map(Object),
      fc.date({ noInvalidDate: false }),
      anyRegExp,
      anyBuffer,
      fc.tuple(fc.constantFrom<any>(...views), anyBuffer).map(([View, buffer]) => new View(buffer)),
    ),
    fc.array(tie("value"), { maxLength: 5 }),
    fc
      .tuple(fc.sparseArray(tie("value"), { maxNumElements: 3, maxLength: 90 }), fc.option(tie("value")))
      .map(([array, note]) => (note === null ? array : Object.assign(array, { note }))),
    fc.array(fc.tuple(anyKey, tie("value")), { maxLength: 5 }).map(Object.fromEntries),
    fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 4 }).map((entries) => new Map(entries)),
    fc.array(tie("value"), { maxLength: 4 }).map((items) => new Set(items)),
    fc
      .tuple(errorClass, fc.option(anyText, { nil: undefined }), fc.option(tie("value")))
      .map(([Class, message, cause]) => new Class(message, cause === null ? {} : { cause })),
  ),
}))

/** Makes a tree a graph: some of its containers get a further member, which is one of its objects. */
const anyValue = fc
  .tuple(anyTree, fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 4 }))
  .map(([tree, edges]) => {
    const objects: Array<any> = [[tree]]
    for (const object of objects) {
      const isOpen =
        object instanceof Map ||
        object instanceof Set ||
        [Array, Object].includes(Object.getPrototypeOf(object).constructor)
      const members = !isOpen
        ? []
        : object instanceof Map || object instanceof Set
          ? [...object.values()]
          : Object.values(object)
      objects.push(
        ...members.filter(
          (member) => typeof member === "object" && member !== null && !objects.includes(member),
        ),
      )
    }
    for (const [from, to] of edges.map((edge) => edge.map((index) => objects[index % objects.length]))) {
      if (from instanceof Map) from.set(to, to)
      else if (from instanceof Set) from.add(to)
      else if (Array.isArray(from)) from.push(to)
      else if (Object.getPrototypeOf(from) === Object.prototype) from.edge = to
    }
    return objects[0]
  })

/** Spells a graph out exactly. Both sides run it, so a fault that cancels out on the way back still shows. */
const spell = (value, seen = new Map()) => {
  if (typeof value === "string") return `s${value.split("").map((unit) => unit.charCodeAt(0))}`
  if (typeof value !== "object" || value === null)
    return `${typeof value}${Object.is(value, -0) ? "-" : ""}${value}`
  if (seen.has(value)) return `@${seen.get(value)}`
  seen.set(value, seen.size)
  const { name } = Object.getPrototypeOf(value).constructor
  const parts =
    value instanceof ArrayBuffer
      ? [...new Uint8Array(value)]
      : ArrayBuffer.isView(value)
        ? [value.byteOffset, ...new Uint8Array(value.buffer)]
        : value instanceof Map
          ? [...value].flat()
          : value instanceof Set
            ? [...value]
            : value instanceof RegExp
              ? [value.source, value.flags]
              : ["Date", "Number", "String", "Boolean", "BigInt"].includes(name)
                ? [value.valueOf()]
                : Object.getOwnPropertyNames(value)
                    .filter((key) => !(value instanceof Error && key === "stack"))
                    .flatMap((key) => [
                      key,
                      Object.prototype.propertyIsEnumerable.call(value, key),
                      value[key],
                    ])
  return `${name}(${parts.map((part) => spell(part, seen))})`
}

const onHost = (source: string) => (0, eval)(source)

describe.each(isolations)("in %s isolation", (isolation) => {
  const startEcho = (options = {}) =>
    start({
      isolation,
      values: "structured",
      exports: { echo: (value) => value },
      prelude: `const spell = ${String(spell)}; const same = (value) => value; const echo = (value) => beam.call("echo", value)`,
      ...options,
    })

  test("any value arrives as structuredClone has it, and comes back so", async () => {
    const js = await startEcho()
    const property = fc.asyncProperty(anyValue, async (value) => {
      const expected = spell(structuredClone(value))
      expect(await js.call("spell", [value])).toBe(expected)
      expect(spell(await js.call("echo", [value]))).toBe(expected)
    })
    await fc.assert(property, { seed: 1, numRuns: 250 })
  })

  test("only a view's own bytes cross, and a Buffer stays one", async () => {
    const js = await startEcho()
    const secret = Buffer.from("secret|public|secret")
    await js.exec("const look = (b) => [Buffer.isBuffer(b), b.toString('base64'), b.buffer.byteLength]")
    expect(await js.call("look", [secret.subarray(7, 13)])).toEqual([true, "cHVibGlj", 6])
    const [buffer, floats]: any = await js.eval(
      "[Buffer.from('abcdef').subarray(1, 3), Float64Array.of(1, 2, 3).subarray(2)]",
    )
    expect([Buffer.isBuffer(buffer), String(buffer), buffer.buffer.byteLength]).toEqual([true, "bc", 2])
    expect([floats, floats.buffer.byteLength]).toEqual([Float64Array.of(3), 8])
    const large = Buffer.alloc(3_000_001, "boam")
    expect(large.equals(await js.call("echo", [large]))).toBe(true)
  })

  test("an error keeps its class, message, cause, errors and fields, and the host's stack stays behind", async () => {
    const js = await startEcho()
    class QuotaError extends RangeError {
      get name() {
        return "QuotaError"
      }
    }
    const quota = Object.assign(new QuotaError("over", { cause: new Error("inner") }), { used: 5n })
    Object.defineProperty(quota, "stack", { value: quota.stack, enumerable: true })
    await js.exec(
      "const look = ({ errors: [e], stack }) => [e instanceof RangeError, { ...e }, [stack, e.stack, e.cause.stack]]",
    )
    const all = new AggregateError([quota], "all failed")
    expect(await js.call("look", [all])).toEqual([
      true,
      { used: 5n },
      ["AggregateError: all failed", "QuotaError: over", "Error: inner"],
    ])
    const back: any = await js.call("echo", [all])
    expect(back).toBeInstanceOf(AggregateError)
    expect(back.errors[0]).toMatchObject({
      name: "QuotaError",
      message: "over",
      used: 5n,
      cause: { message: "inner" },
    })

    const [settled]: any = await js.eval("Promise.allSettled([(async function load() { null.x })()])")
    expect(settled.reason).toBeInstanceOf(TypeError)
    expect(settled.reason.stack).toMatch(/at load \(<eval>/)
  })

  test("instances, subclasses, proxies and toJSON cross by the same rules from both sides", async () => {
    const js = await startEcho()
    const source = `[new (class { a = 1n; #b = 2 })(), new (class { toJSON(key) { return new Set([key]) } })(),
      new (class extends Map { toJSON() { return 0 } })([[1, 2]]), new Proxy([undefined], {}), new Proxy({ p: 1 }, {}),
      Object.create(null), { toJSON: () => undefined }, new URL("https://example.com/"), "a1".match(/\\d/),
      new (class { id = 1; get [Symbol.toStringTag]() { return "Row" } })(), Object.assign(Array(99).fill(0), { note: 1 })]`
    const expected = [
      { a: 1n },
      new Set(["1"]),
      new Map([[1, 2]]),
      [undefined],
      { p: 1 },
      {},
      undefined,
      "https://example.com/",
      structuredClone("a1".match(/\d/)),
      { id: 1 },
      Object.assign(Array(99).fill(0), { note: 1 }),
    ]
    expect(spell(await js.eval(source))).toBe(spell(expected))
    expect(await js.call("spell", [onHost(source)])).toBe(spell(expected))
    const foreign = "[new Date(5), new Map([[1, /x/]]), new TypeError('t'), Uint8Array.of(1), { a: [1] }]"
    expect(await js.call("spell", [runInNewContext(foreign)])).toBe(spell(onHost(foreign)))
  })

  test("both sides refuse the same things, with the same path", async () => {
    const js = await startEcho()
    const detached = (make) =>
      `((b) => { const v = ${make}; structuredClone(b, { transfer: [b] }); return v })(new ArrayBuffer(8))`
    for (const [what, source] of Object.entries({
      "a function": "() => {}",
      "a symbol": "Symbol()",
      "an object of type Symbol": "Object(Symbol())",
      "an object of type Promise": "Object.assign(Promise.resolve(), { id: 1 })",
      "an object of type WeakMap": "new WeakMap()",
      "an object of type WeakSet": "new WeakSet()",
      "an object of type WeakRef": "new WeakRef({})",
      "an object of type Generator": "(function* () {})()",
      "an object of type URLSearchParams": "new URLSearchParams('a=1')",
      "a SharedArrayBuffer": "new SharedArrayBuffer(1)",
      "a view of a SharedArrayBuffer": "new Int8Array(new SharedArrayBuffer(1))",
      "a detached ArrayBuffer": detached("b"),
      "a view of a detached ArrayBuffer": detached("new DataView(b)"),
    })) {
      const wrapped = `({ rows: new Map([[0, 0], ["k", new Set([0, new Error("", { cause: ${source} })])]]) })`
      const path = ["rows", "k", 1, "cause"]
      expect(await failure(js.eval(wrapped))).toMatchObject({
        _tag: "ValueError",
        path,
        message: `The result cannot cross: ${what} at .rows.k[1].cause`,
      })
      expect(await failure(js.call("same", [onHost(wrapped)]))).toMatchObject({
        path: [0, ...path],
        message: `The arguments cannot cross: ${what} at [0].rows.k[1].cause`,
      })
    }
  })

  test("every kind counts towards the limits on size and depth", async () => {
    const js = await startEcho({ limits: { valueSize: 4000, valueDepth: 6 } })
    const nested = (wrap) => `Array(7).fill().reduce((inner) => ${wrap}, 0)`
    for (const [option, sources] of Object.entries({
      valueSize: [
        "new ArrayBuffer(4000)",
        "new Int32Array(1000)",
        "1n << 32000n",
        "new RegExp('a'.repeat(300))",
        "/\\p{L}/u",
        "new Error('e'.repeat(4000))",
        "new Set(Array(500).keys())",
        "new Map(Array(250).entries())",
        "Array(500)",
        "Array.from(Array(100), () => new Date())",
        "Array.from(Array(25), () => new Map())",
        "Object('s'.repeat(4000))",
      ],
      valueDepth: [
        "new Map([[inner, 0]])",
        "new Set([inner])",
        "new Error('', { cause: inner })",
        "[, inner]",
      ].map(nested),
    })) {
      for (const source of sources) {
        const refusal = { _tag: "LimitExceeded", limit: "value", message: expect.stringContaining(option) }
        expect(await failure(js.eval(source)), source).toMatchObject(refusal)
        expect(await failure(js.call("same", [onHost(source)])), source).toMatchObject(refusal)
      }
    }
    expect(await js.call("same", [new Int32Array(10_000).subarray(0, 900)])).toHaveLength(900)
  })

  test("bytes that a guest keeps count towards its memory", async () => {
    const js = await startEcho({ limits: { memory: 16 * 2 ** 20 } })
    await js.exec("const kept = []; const keep = (bytes) => kept.push(bytes)")
    const fill = async () => {
      for (let n = 0; n < 20; n++) await js.call("keep", [new Uint8Array(2 ** 20)])
    }
    expect(await failure(fill())).toMatchObject({ _tag: "LimitExceeded", limit: "memory" })
  })

  test("a long chain, and a graph with 2^60 paths, cross", async () => {
    const js = await startEcho()
    let [chain, graph]: any = [0, 0]
    for (let n = 0; n < 9000; n++) chain = n % 2 ? new Set([chain]) : new Error("", { cause: chain })
    for (let n = 0; n < 60; n++) graph = [graph, graph]
    let depth = 0
    for (let at: any = await js.call("echo", [chain]); at; at = at.cause ?? [...at][0]) depth++
    expect(depth).toBe(9000)
    const back: any = await js.call("echo", [graph])
    expect(back[0][1] === back[1][0]).toBe(true)
    await js.exec("const toss = (value) => { throw value }")
    expect((await failure(js.call("toss", [graph]))).message).toMatch(/^\[\[\[/)
  })

  test("crossing uses none of the guest's built-ins", async () => {
    const js = await startEcho()
    await js.exec(BREAK_BUILT_INS)
    const value = [
      { at: new Date(1) },
      /a/gi,
      new Map([[1n, new Set([2])]]),
      Buffer.from("b"),
      Int16Array.of(1),
      new URIError("u"),
      Object(1),
      new DataView(new ArrayBuffer(1)),
      Array(2),
    ]
    expect(await js.call("echo", [value])).toStrictEqual(value)
  })

  test("globals, undefined arguments and error data are structured", async () => {
    const reason = new RangeError("too many")
    const js = await startEcho({
      globals: { since: new Date(7), nothing: undefined },
      exports: { count: (...args) => args, fail: () => Result.fail({ reason, limit: 5n }) },
    })
    expect(
      await js.eval("[since.getTime(), 'nothing' in globalThis, beam.call('count', undefined)]"),
    ).toEqual([7, true, [undefined]])
    expect(
      await js.eval(
        "try { beam.call('fail') } catch ({ data }) { [data.reason instanceof RangeError, data.limit] }",
      ),
    ).toEqual([true, 5n])
    const thrown = await failure(
      js.eval(
        "const s = new Set([1n]); throw Object.assign(Error('x', { cause: TypeError('y') }), { bad: [s, () => {}], s, t: s })",
      ),
    )
    expect(thrown.data).toEqual({
      bad: "[a function at [1]]",
      s: new Set([1n]),
      t: new Set([1n]),
      cause: new TypeError("y"),
    })
  })
})

test("a RegExp that only the guest can compile fails that call alone", async () => {
  const js = await start({ values: "structured", exports: { echo: (value) => value } })
  // V8 allows no more than 32,767 groups.
  await js.exec("const large = new RegExp('()'.repeat(40000))")
  expect(await failure(js.eval("({ a: [0, large] })"))).toMatchObject({ _tag: "ValueError", path: ["a", 1] })
  expect(await js.eval("try { beam.call('echo', large) } catch (e) { e.code }")).toBe("invalid_args")
  expect((await failure(js.eval("throw { large }"))).data).toEqual({
    large: "[a RegExp that this Node cannot compile]",
  })
})

test("an array that carries Effect's marks is only an array to a handler that returns it", async () => {
  const js = await start({ values: "structured", exports: { echo: (value) => value } })
  const marks = Object.fromEntries(
    [Effect.void, Result.fail(0)].flatMap((value) => {
      const keys = []
      for (const key in value)
        if (key.startsWith("~") || key === "_tag") keys.push([key, key === "_tag" ? value[key] : {}])
      return keys
    }),
  )
  await js.exec("const pass = (marks) => beam.call('echo', Object.assign([7], marks))[0]")
  expect(Object.keys(marks).length).toBeGreaterThan(1)
  expect(await js.call("pass", [marks])).toBe(7)
})

test("a job that waits for a worker keeps its arguments as they were", async () => {
  const pool = await Boam.pool({ size: 1, values: "structured", prelude: "const same = (value) => value" })
  onTestFinished(() => pool.stop())
  const prices = new Map([["tea", new Date(1)]])
  const jobs = [pool.call("same", [prices]), pool.call("same", [prices])]
  prices.get("tea").setTime(2)
  expect(await Promise.all(jobs)).toEqual([0, 1].map(() => new Map([["tea", new Date(1)]])))
})

test("messages and guest servers carry structured values", () =>
  Effect.gen(function* () {
    const host = yield* inbox
    const js = yield* Runtime.make({ values: "structured", globals: { host: host.pid } })
    yield* js.exec("const ring = new Map([[1n, new Date(3)]]); beam.send(host, ring.set('self', ring))")
    const ring = yield* host.next
    expect([ring.get(1n), ring.get("self") === ring]).toEqual([new Date(3), true])

    // The host prints messages and exit reasons, which walks every path.
    yield* js.exec("let graph = ['x'.repeat(1e6)]; for (let n = 0; n < 60; n++) graph = [graph, graph]")
    for (const use of ["beam.send(host, graph)", "beam.exit({ _tag: 'shutdown', detail: graph })"])
      expect(yield* js.eval(`try { ${use} } catch (e) { e.code }`)).toBe("invalid_args")

    const source = `export const init = (ids) => ({ state: ids })
      export const handleCall = ({ id }, ids) => ({ reply: ids.add(id) })`
    const server: any = yield* GuestServer.make({ source, values: "structured", args: new Set([1n]) })
    expect(yield* GenServer.call<any, any>(server, { _tag: "add", id: 2n })).toEqual(new Set([1n, 2n]))
  }).pipe(Effect.scoped, Effect.runPromise))

describe("in JSON mode", () => {
  test("a Buffer crosses as its toJSON has it, and a refusal names the other mode if that would help", async () => {
    const js = await start({ exports: { echo: (value) => value }, prelude: "const same = (value) => value" })
    expect(await js.call("same", [Buffer.of(1)])).toEqual({ type: "Buffer", data: [1] })
    expect((await failure(js.eval("beam.call('echo', [1n])"))).message).toContain('values: "structured"')
    expect((await failure(js.eval("beam.call('echo', [Symbol()])"))).message).not.toContain("structured")
  })

  test("an unknown mode is a StartError", async () => {
    expect((await failure(start({ values: "clone" }))).message).toContain(
      'values must be one of "json", "structured"',
    )
  })
})

test.each(["json", "structured"])("a thrown AggregateError keeps its errors in %s mode", async (values) => {
  const js = await start({ values })
  const { data } = await failure(
    js.eval("Promise.any([RangeError('no stock'), { code: 7 }, () => {}].map((e) => Promise.reject(e)))"),
  )
  const first = values === "json" ? "[RangeError: no stock]" : new RangeError("no stock")
  expect(data).toEqual({ errors: [first, { code: 7 }, "[a function]"] })
})
