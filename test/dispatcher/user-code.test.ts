// Whatever a schema or a handler does, that call alone fails. Vitest fails the run if a rejection goes unhandled.
import { setImmediate } from "node:timers/promises"
import { Dispatcher, DispatchError, Runtime } from "boam"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import * as Result from "effect/Result"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import * as mini from "zod/mini"
import * as v3 from "zod/v3"
import { failure, start } from "../support/runtimes.ts"

const { handler } = Dispatcher
const rejects = (): Promise<any> => Promise.reject(new Error("no row"))
const later = () => setImmediate(true)
const throws = (): any => {
  throw new Error("no row")
}
const standard = (validate): any => ({ "~standard": { version: 1, vendor: "test", validate } })
const pair = (a, b) => z.object({ a, b })

/** What each source gives or fails with, in a runtime that logs nothing. */
const outcomes = (expose, ...sources) =>
  Effect.flatMap(Runtime.make({ expose }), (js) =>
    Effect.forEach(sources, ([source, options]) =>
      Effect.catch(js.eval(source, options), (error) => Effect.succeed(error._tag)),
    ),
  ).pipe(Effect.scoped, Effect.provide(Logger.layer([])), Effect.runPromise)

test.each<[string, () => any]>([
  ["a transform whose promise rejects", () => z.any().transform(() => rejects())],
  ["a refinement whose promise rejects", () => z.any().refine(() => rejects())],
  ["a preprocess whose promise rejects", () => z.preprocess(() => rejects(), z.any())],
  ["a custom schema whose promise rejects", () => z.custom(() => rejects())],
  [
    "a codec whose promise rejects",
    () => z.codec(z.any(), z.any(), { decode: () => rejects(), encode: (x) => x }),
  ],
  [
    "two checks that reject",
    () =>
      z
        .any()
        .refine(() => rejects())
        .superRefine(() => rejects()),
  ],
  [
    "a check that rejects while an earlier one waits",
    () =>
      z
        .any()
        .refine(later)
        .refine(async () => rejects()),
  ],
  [
    "a check that throws after one that rejects",
    () =>
      z
        .any()
        .refine(() => rejects())
        .refine(throws),
  ],
  [
    "a field that throws after one that rejects",
    () =>
      pair(
        z.any().transform(async () => rejects()),
        z.any().transform(throws),
      ),
  ],
  [
    "a default that throws after a field that rejects",
    () => z.object({ a: z.any().refine(() => rejects()), c: z.any().default(throws) }),
  ],
  [
    "a rejection within z.lazy and a union",
    () =>
      z.lazy(() =>
        z.union([
          z.number(),
          pair(
            z.any().refine(() => rejects()),
            z.any().refine(throws),
          ),
        ]),
      ),
  ],
  [
    "a rejection in zod/mini",
    () =>
      mini.pipe(
        mini.any(),
        mini.transform(() => rejects()),
      ),
  ],
  ["a rejection in zod 3", () => v3.object({ a: v3.any().transform(() => rejects()) })],
  ["a Standard Schema that rejects", () => standard(rejects)],
  ["a Standard Schema that gives nothing", () => standard(async () => null)],
  [
    "a Standard Schema whose issues throw",
    () =>
      standard(() => ({
        issues: [
          {
            get message() {
              return throws()
            },
          },
        ],
      })),
  ],
])("%s fails that call alone", async (_name, make) => {
  const value = { a: 1, b: 2 }
  const expose = {
    input: handler({ input: [make()] }, () => 0),
    output: handler({ output: make() }, () => value),
    items: handler({ output: make(), stream: true }, () => [value]),
  }
  const code = (call) => [`try { await ${call} } catch (e) { e.code }`]
  const calls = [
    code("input({ a: 1, b: 2 })"),
    code("input({ a: 1, b: 2 })"),
    code("output()"),
    code("items().next()"),
  ]
  expect(await outcomes(expose, ...calls, ["({ a: 1, b: 2 })", { schema: make() }], ["1"])).toEqual([
    ...calls.map(() => "crashed"),
    "ValueError",
    1,
  ])
  await setImmediate()
})

test("a function that returns a promise runs once, and the schema is unchanged for its other users", async () => {
  const seen = []
  const id = z.string().refine((text) => Promise.resolve(seen.push(text) && text !== "bad"), "unknown id")
  const strict = z.string().refine(throws)
  const js = await start({ expose: { find: handler({ input: [id, strict.optional()] }, (text) => text) } })
  expect(await js.eval("find('a')")).toBe("a")
  expect((await failure(js.eval("find('bad')"))).message).toBe("find: argument 1: unknown id")
  expect(seen).toEqual(["a", "bad"])
  expect(() => strict.parse("x")).toThrow("no row")
})

test("a schema whose functions are synchronous stays so, and its handler is seen to reenter", async () => {
  const trimmed = z
    .string()
    .refine((text) => text !== "")
    .transform((text) => text.trim())
  const reenter = handler({ input: [trimmed] }, (source) => js.eval(source).catch((error) => error._tag))
  const js = await start({ expose: { reenter } })
  expect(await js.eval("reenter(' 1 ')")).toBe("ReentrantCall")
})

const revoked = () => {
  const { proxy, revoke } = Proxy.revocable({}, {})
  revoke()
  return proxy
}
const unreadable = () => Object.defineProperty(new Error(), "message", { get: throws })

test.each<[string, () => unknown, string]>([
  ["returns a revoked proxy", revoked, "crashed"],
  [
    "throws a revoked proxy",
    () => {
      throw revoked()
    },
    "crashed",
  ],
  ["rejects with an error that cannot be read", () => Promise.reject(unreadable()), "crashed"],
  ["fails with a revoked proxy", () => Result.fail(revoked()), "crashed"],
  [
    "fails with a DispatchError that is wrong in every field",
    () => Result.fail(Object.assign(new DispatchError({ cause: revoked() } as any), { message: null })),
    "failed",
  ],
  ["dies of a revoked proxy", () => Effect.die(revoked()), "crashed"],
  // oxlint-disable-next-line unicorn/no-thenable -- the thenable is the subject
  ["returns a thenable that throws", () => ({ then: throws }), "crashed"],
  [
    "returns a getter that throws a revoked proxy",
    () => ({
      get a() {
        throw revoked()
      },
    }),
    "invalid_result",
  ],
  [
    "returns a getter that throws what cannot be read",
    () => ({
      get a() {
        throw unreadable()
      },
    }),
    "invalid_result",
  ],
])("a handler that %s fails that call alone", async (_name, f, code) => {
  const expose = { f, g: async () => f() }
  const attempt = (name) => [`globalThis.kept = 1; try { ${name}() } catch (e) { e.code }`]
  expect(await outcomes(expose, attempt("f"), attempt("g"), ["kept"])).toEqual([code, code, 1])
})

describe("undefined as an argument, in JSON mode", () => {
  const input = [z.string().optional(), z.number().default(5), z.number()] as const
  const options = {
    exports: { checked: handler({ input }, (a, b, c) => [typeof a, b, c]), unchecked: () => 0 },
    expose: {
      f: handler({ input }, (a, b, c) => [typeof a, b, c]),
      later: handler({ rest: z.unknown(), async: true }, (...args) => args.map((arg) => typeof arg)),
      plain: (a = "default", b) => [a, b],
      text: Dispatcher.methods(Object("abc"), ["slice"]),
    },
  }

  test("leaves out an optional argument of an exposed function, or of a handler with schemas", async () => {
    const js = await start(options)
    const calls =
      "[f(undefined, undefined, 3), beam.call('checked', undefined, 2, 3), await later(undefined, 1), plain(undefined, 1), text.slice(undefined, 2)]"
    expect(await js.eval(calls)).toEqual([
      ["undefined", 5, 3],
      ["undefined", 2, 3],
      ["undefined", "number"],
      ["default", 1],
      "ab",
    ])
  })

  test("is refused by a schema that needs a value, and by beam.call of a handler that has none", async () => {
    const js = await start(options)
    expect((await failure(js.eval("beam.call('checked', 'a', 1, undefined)"))).message).toMatch(
      /argument 3: .*expected number/,
    )
    expect(await failure(js.eval("beam.call('unchecked', undefined)"))).toMatchObject({
      kind: "TypeError",
      data: { code: "invalid_args" },
    })
  })
})
