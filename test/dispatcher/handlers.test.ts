import { Dispatcher, Runtime } from "boam"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import { start } from "../support/runtimes.ts"
import { caught } from "./support.ts"

const { handler, methods, named, property } = Dispatcher

class Catalog extends Context.Service<Catalog, any>()("Catalog") {}

describe("results", () => {
  test("a handler may return a value, a Promise, an Effect or a Result, or a Promise of those", async () => {
    const exports = {
      value: () => 1,
      promise: async () => 2,
      effect: () => Effect.succeed(3),
      waiting: () => Effect.as(Effect.yieldNow, 4),
      result: () => Result.succeed(5),
      promisedResult: async () => Result.succeed(6),
      promisedEffect: async () => Effect.succeed(7),
    }
    const js = await start({ exports, globals: { names: Object.keys(exports) } })
    expect(await js.eval("names.map((name) => beam.call(name))")).toEqual([1, 2, 3, 4, 5, 6, 7])
    expect(await js.eval("Promise.all(names.map((name) => beam.callAsync(name)))")).toEqual([
      1, 2, 3, 4, 5, 6, 7,
    ])
  })

  test("a guest's value that is marked like an Effect or a Result stays a value", async () => {
    const js = await start({ exports: { echo: (value) => value } })
    for (const forged of [{ "~effect/Effect": {} }, { "~effect/Result": {}, _tag: "Failure", failure: 1 }]) {
      expect(await js.call("beam.call", ["echo", forged])).toEqual(forged)
    }
  })
})

describe("schemas", () => {
  const list = (...args) => args

  test("the handler gets parsed arguments, and the guest a parsed result", async () => {
    const user = handler(
      {
        input: [z.string().transform(Number), z.string().default("guest")],
        output: z.object({ id: z.number(), role: z.string() }),
      },
      (id, role) => ({ id, role, password: "secret" }),
    )
    const js = await start({ expose: { user } })
    expect(await js.eval("user('7')")).toEqual({ id: 7, role: "guest" })
  })

  test("extra arguments are dropped unless rest takes them, or there are no schemas", async () => {
    const js = await start({
      expose: {
        none: handler({ input: [] }, list),
        one: handler({ input: [z.number()] }, list),
        more: handler({ input: [z.number()], rest: z.coerce.string() }, list),
        only: handler({ rest: z.coerce.string() }, list),
        all: handler({}, list),
      },
    })
    expect(await js.eval("[none, one, more, only, all].map((f) => f(1, 2))")).toEqual([
      [],
      [1],
      [1, "2"],
      ["1", "2"],
      [1, 2],
    ])
  })

  test("async schemas work for input, rest and output, and each check runs once", async () => {
    const seen = []
    const even = z.number().refine(async (n) => seen.push(n) && n % 2 === 0, "must be even")
    const half = handler({ input: [even, z.string()], rest: even, output: even }, (n) => n / 2)
    const js = await start({ expose: { half } })
    expect(await js.eval("half(8, 'a', 2)")).toBe(4)
    expect(seen).toEqual([8, 2, 4])
    expect(await js.eval(caught("half(1, 'a')"))).toMatchObject({ message: "half: argument 1: must be even" })
    expect(await js.eval(caught("half(8, 'a', 3)"))).toMatchObject({
      message: "half: argument 3: must be even",
    })
    expect(await js.eval(caught("half(2, 'a')"))).toMatchObject({ code: "invalid_result" })
  })

  test("another library's Standard Schema works", async () => {
    const point = Schema.toStandardSchemaV1(Schema.Struct({ x: Schema.Number }))
    const js = await start({ expose: { x: handler({ input: [point] }, ({ x }) => x) } })
    expect(await js.eval("x({ x: 1 })")).toBe(1)
    expect(await js.eval(caught("x({ x: 'a' })"))).toMatchObject({
      code: "invalid_args",
      message: expect.stringContaining("argument 1 at .x"),
    })
  })
})

describe("expose", () => {
  test("the dispatch name is the dotted path, unless named", async () => {
    const name = handler({ withCall: true }, (call) => call.name)
    const js = await start({ expose: { a: { b: { name }, other: named("logger.warn", name) } } })
    expect(await js.eval("[a.b.name(), beam.call('a.b.name'), a.other(), beam.call('logger.warn')]")).toEqual(
      ["a.b.name", "a.b.name", "logger.warn", "logger.warn"],
    )
    expect(await js.eval(caught("beam.call('a.other')"))).toMatchObject({ code: "not_found" })
  })

  test("functions have their key as name, and the length of their input or host function", async () => {
    const api = {
      plain: (a, b) => a + b,
      checked: handler({ input: [z.any(), z.any(), z.any()], rest: z.any() }, () => {}),
      withCall: handler({ withCall: true }, (_call, a) => a),
      renamed: named("elsewhere", () => {}),
      ...methods(new Map(), ["set"]),
    }
    const js = await start({ expose: { api } })
    expect(await js.eval("Object.values(api).map((f) => `${f.name}/${f.length}`)")).toEqual([
      "plain/2",
      "checked/3",
      "withCall/1",
      "renamed/0",
      "set/2",
    ])
  })

  test("an async handler's function returns a promise", async () => {
    const js = await start({ expose: { later: handler({ input: [z.number()], async: true }, (n) => n) } })
    expect(
      await js.eval("[later(1) instanceof Promise, await later(2), await later('x').catch((e) => e.code)]"),
    ).toEqual([true, 2, "invalid_args"])
  })

  test("odd keys stay names", async () => {
    const keys = ["__proto__", "constructor", 'a"b', "x\ny", "", "a.b"]
    const odd = Object.fromEntries(keys.map((key) => [key, () => key]))
    const js = await start({ expose: { odd }, exports: odd, globals: { keys } })
    expect(await js.eval("keys.map((key) => odd[key]())")).toEqual(keys)
    expect(await js.eval("keys.map((key) => beam.call(key))")).toEqual(keys)
  })

  test("accessors read and write the host's state, with their object as this", async () => {
    let count = 0
    const counter = {
      get count() {
        return count
      },
      set count(value) {
        count = value
      },
      next() {
        return ++this.count
      },
    }
    const js = await start({ expose: { counter } })
    expect(await js.eval("counter.count += 5; counter.next()")).toBe(6)
    count *= 2
    expect(await js.eval("counter.count")).toBe(12)
  })

  test("a property checks writes, and is read-only without set", async () => {
    let level = 1
    const set = handler({ input: [z.int()] }, (value) => {
      level = value
    })
    const js = await start({
      expose: { level: property({ get: async () => level, set }), version: property({ get: () => "1.0" }) },
    })
    expect(await js.eval("level = 3; level")).toBe(3)
    expect(await js.eval(caught("level = 'high'"))).toMatchObject({
      code: "invalid_args",
      dispatch: "set level",
    })
    expect(await js.eval(`'use strict'; ${caught("version = '2'")}`)).toMatchObject({ name: "TypeError" })
    expect(await js.eval("[level, version]")).toEqual([3, "1.0"])
  })

  test("only the chosen methods of an object are reached, with this kept", async () => {
    const map = new Map([["a", 1]])
    const js = await start({ expose: { cache: methods(map, { get: { input: [z.string()] }, delete: {} }) } })
    expect(await js.eval("const { get } = cache; [get('a'), cache.delete('a'), typeof cache.clear]")).toEqual(
      [1, true, "undefined"],
    )
    expect(map.size).toBe(0)
    expect(await js.eval(caught("cache.get(1)"))).toMatchObject({ code: "invalid_args" })
    expect(await js.eval(caught("beam.call('cache.clear')"))).toMatchObject({ code: "not_found" })
  })

  test("a module's exports are functions, even where a bundler made them getters", async () => {
    const module = Object.defineProperties(
      {},
      { __esModule: { value: true }, one: { enumerable: true, get: () => () => 1 } },
    )
    const js = await start({ expose: { module } })
    expect(await js.eval("module.one()")).toBe(1)
  })
})

describe("Effect handlers", () => {
  const run = (options, source) =>
    Runtime.make(options).pipe(
      Effect.flatMap((js) => js.eval(source)),
      Effect.scoped,
      Effect.provideService(Catalog, {
        unit: 4,
        size: Effect.succeed(9),
        priceOf(quantity) {
          return Effect.succeed(this.unit * quantity)
        },
      }),
      Effect.runPromise,
    )

  test("run with the services that the runtime was made with", async () => {
    const unit = () => Effect.map(Catalog, (catalog) => catalog.unit)
    const options = { exports: { unit }, expose: { checked: handler({ input: [] }, unit) }, fallback: unit }
    expect(await run(options, "[beam.call('unit'), checked(), beam.call('other')]")).toEqual([4, 4, 4])
  })

  test("a service's methods and Effects can be exposed", async () => {
    const expose = { catalog: methods(Catalog, ["priceOf", "size"]) }
    expect(await run({ expose }, "[catalog.priceOf(3), catalog.priceOf.length, catalog.size()]")).toEqual([
      12, 1, 9,
    ])
  })

  test("each call's scope closes before the guest is answered", async () => {
    let open = 0
    const use = () =>
      Effect.acquireRelease(
        Effect.sync(() => ++open),
        () => Effect.sync(() => open--),
      )
    expect(await run({ expose: { use, open: () => open } }, "[use(), use(), open()]")).toEqual([1, 1, 0])
  })
})

test.each([
  [[z.string(), 5], /option input\[1\] of .* must be a zod schema .*, but got 5$/],
  [[z.string], /option input\[0\] of .* but got a function \(call it, as in z\.string\(\)\)$/],
  [[z.string(), undefined, z.string()], /option input\[1\] of .* but got undefined$/],
  [[{ _def: {}, safeParse() {} }], /option input\[0\] of .* from zod 3\.24\)$/],
  [z.string(), /option input of .* must be an array/],
])("a bad item in input is named: %#", async (input: any, message) => {
  await expect(start({ exports: { f: handler({ input }, () => 1) } })).rejects.toThrow(message)
  expect(() => Dispatcher.callback({ input })).toThrow(message)
})
