import { execFile } from "node:child_process"
import { promisify } from "node:util"
import { Runtime } from "boam"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as TestClock from "effect/testing/TestClock"
import { describe, expect, test } from "vitest"
import { failure, start } from "../support/runtimes.ts"
import { saved } from "./support.ts"

const typescript = { language: "typescript", filename: "guest" }
/** Each level doubles the parser's guesses at whether `<T>(` begins a cast or an arrow function. */
const endless = `${"<T>(a = ".repeat(60)}1${")".repeat(60)}`

test("a source is TypeScript by option, filename or path, unless the option says otherwise", async () => {
  const js = await start()
  // As JavaScript this is two comparisons.
  const code = "var f = (x) => x, T = 0; f<T>(7)"
  expect(await js.eval(code)).toBe(false)
  expect(await js.eval(code, { language: "typescript" })).toBe(7)
  expect(await js.eval({ source: code, language: "typescript" })).toBe(7)
  for (const filename of ["a.ts", "a.mts", "a.cts"]) expect(await js.eval(code, { filename })).toBe(7)
  expect(await js.eval({ file: saved("a.ts", code), filename: "rule" })).toBe(7)
  expect(await js.eval(code, { filename: "a.ts", language: "javascript" })).toBe(false)
})

test("scripts keep top-level await, their completion value and their declarations", async () => {
  const js = await start()
  expect(
    await js.eval("interface A { n: number }\nconst a: A = await { n: 1 }\na.n satisfies number", typescript),
  ).toBe(1)
  expect(
    await js.eval("import type { B } from 'nowhere'\nenum E { x = 2 }\nconst b = await E.x\nb", typescript),
  ).toBe(2)
  expect(await js.eval("a.n + b + E.x")).toBe(5)
})

test("enums, namespaces, parameter properties and angle casts run", async () => {
  const js = await start()
  const code = `
    enum Colour { Red, Green }
    const enum Size { Big = "big" }
    namespace Shop { export const open = true }
    class Item { constructor(readonly name: string, private price = 3) {} }
    ;<unknown>[Colour[1], Size.Big, Shop.open, { ...new Item("tea") }]`
  expect(await js.eval(code, typescript)).toEqual(["Green", "big", true, { name: "tea", price: 3 }])
})

test("types may be imported and exported without `type`", async () => {
  const lib = "interface Row { n: number }\nexport { Row }\nexport const make = (n: number): Row => ({ n })"
  const js = await start({ modules: { lib: { source: lib, language: "typescript" } } })
  const main =
    "import { Row, /* ; */ make } from 'lib'\nimport { Only } from 'nowhere'\nexport const row: Row & Only = make(4)"
  await js.loadModule("main", main, typescript)
  expect(await js.eval("row")).toEqual({ n: 4 })
})

describe("positions", () => {
  const thrown = "function fail(a: Map<string, number>): never { throw new Error('here') }"
  const column = thrown.indexOf("new Error") + 1

  test.each([
    ["types only", "type A = {\n  a: 'é😀'\n}"],
    ["an enum", "enum A {\n  a }\n"],
    ["a parameter property", "class A { constructor(\nprivate a: 1, private b: 2\n) {} }"],
  ])("a thrown error has its true line and column after %s", async (_, before) => {
    const js = await start()
    const error = await failure(js.eval(`${before}\n${thrown}\nfail(new Map())`, typescript))
    expect(error).toMatchObject({ message: "here", location: { filename: "guest", line: 4, column } })
    expect(error.excerpt).toContain(thrown)
    expect(error.guestStack).toContain(`guest:4:${column}`)
    expect(error.guestStack).toContain("guest:5:")
  })

  test.each([
    ["let a = 1\nlet b: = 2", 2, 8],
    ["let a = 1\r\n\tlet s = '漢😀'; let b: = 2", 2, 24],
    ["enum A { a }\nconst é😀 = 1", 2, 8],
    ["'\ud83d'", 1, 2],
  ])("a syntax error in %j is a GuestError at its place", async (code, line, column) => {
    const js = await start()
    expect(await failure(js.eval(code, typescript))).toMatchObject({
      _tag: "GuestError",
      kind: "SyntaxError",
      location: { filename: "guest", line, column },
      excerpt: expect.stringContaining(code.split(/\r?\n/)[line - 1].trim()),
    })
  })
})

describe("a source that is too much for the parser fails alone", () => {
  const doubling = Array.from({ length: 40 }, (_, i) => `a${i + 1} = a${i} + a${i}`)

  test.each([
    ["deep nesting", "[".repeat(200_000)],
    ["an enum that doubles a string", `enum A { a0 = "0123456789abcdef", ${doubling.join()} }`],
  ])("%s", async (name, code) => {
    const js = await start()
    const [error, next] = await Promise.all([
      failure(js.eval(code, typescript)),
      js.eval(`"${name}" as string`, typescript),
    ])
    expect(error).toMatchObject({
      _tag: "SourceError",
      message: expect.stringMatching(/^guest .*too large or too deeply/),
    })
    expect(next).toBe(name)
  })

  test("endless backtracking holds up no other runtime, and ends at the time limit", () =>
    Effect.gen(function* () {
      const js = yield* Runtime.make({ limits: { timeout: "1 minute" } })
      const other = yield* Runtime.make()
      const stuck = yield* Effect.forkChild(Effect.flip(js.eval(endless, typescript)), {
        startImmediately: true,
      })
      expect(yield* other.eval("'behind' as string", typescript)).toBe("behind")
      expect(stuck.pollUnsafe()).toBeUndefined()
      yield* TestClock.adjust("1 minute")
      expect((yield* Fiber.join(stuck))._tag).toBe("SourceError")
    }).pipe(Effect.scoped, Effect.provide(TestClock.layer({ warningDelay: "1 minute" })), Effect.runPromise))
})

test("the parser keeps Node alive while it works, and not when idle or abandoned", async () => {
  const program = `
    import { Boam } from "boam"
    const js = await Boam.start()
    console.log(await js.eval("42 as number", { language: "typescript" }))
    await js.eval(process.argv[1], { language: "typescript", signal: AbortSignal.timeout(50) }).catch(() => {})
    // Only a worker that held Node open would let this fire.
    setTimeout(() => console.log("still alive"), 20_000).unref()`
  const { stdout } = await promisify(execFile)(process.execPath, [
    "--input-type=module",
    "-e",
    program,
    endless,
  ])
  expect(stdout).toMatch(/^\S*42\S*\n$/)
})
