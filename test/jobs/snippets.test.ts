import { Boam, Dispatcher } from "boam"
import { afterAll, beforeAll, describe, expect, test } from "vitest"
import { failure, isolations } from "../support/runtimes.ts"
import { snippets } from "./snippets.ts"

const globals = {
  rows: [
    { sku: "tea", qty: 2 },
    { sku: "mug", qty: 3 },
  ],
  input: { region: "eu" },
}

describe.each(isolations)("in %s isolation", (isolation) => {
  let pool
  beforeAll(async () => {
    pool = await Boam.pool({
      isolation,
      size: 1,
      modules: { math: "export const add = (a, b) => a + b, rate = 0.25; export default 'math'" },
      expose: {
        getUser: Dispatcher.handler({ async: true }, async (id) => ({ id, name: `user ${id}` })),
      },
      prelude: "const fail = async () => { throw new Error('no stock') }",
    })
  })
  afterAll(() => pool.stop())

  test.each(snippets)("a snippet with %s gives its value", async (_, source, value) => {
    expect((await pool.run(source, { globals, args: [{ n: 20 }, 2] })).value).toEqual(value)
  })

  test.each([
    ["a throw", "const a = 1\n  throw new Error('x')", "Error", 2, 9],
    ["a throw on the first line", "null.x", "TypeError", 1, 6],
    ["a throw in a fence", "```js\nconst a = 1\nreturn a.b.c\n```", "TypeError", 3, 12],
    ["a throw in TypeScript", "```ts\nconst a: any = 1\nreturn (a as any).b.c\n```", "TypeError", 3, 21],
    ["a throw after an import", "import { add } from 'math'; add(nope)", "ReferenceError", 1, 33],
    ["a throw in a last object", "const a = 1;\n{ a, b: a.x.y }", "TypeError", 2, 13],
    ["a syntax error", "const a = 1\nreturn a +* 2", "SyntaxError", 2, 11],
    ["a syntax error in a last object", "{ a: 1, b: 2, c: * }", "SyntaxError", 1, 18],
    [
      "a syntax error in TypeScript that does not say so",
      "const a: number = 1\nreturn a +* 2",
      "SyntaxError",
      2,
      11,
    ],
    ["a name declared twice", "let a = 1\nlet a = 2", "SyntaxError", 2, 5],
  ])("%s is reported where it is", async (_, source, kind, line, column) => {
    const error = await failure(pool.run(source))
    expect(error).toMatchObject({ _tag: "GuestError", kind, location: { filename: "<run>", line, column } })
    expect(error.excerpt.split("\n")[0]).toBe(source.split("\n")[line - 1])
  })

  test("an import of what a module does not export names it", async () => {
    expect((await failure(pool.run("import { mul } from 'math'\nmul(1)"))).message).toContain("mul")
  })

  test("a fence of another language is refused by name", async () => {
    expect(await failure(pool.run("```python\nprint(1)\n```"))).toMatchObject({
      _tag: "SourceError",
      message: expect.stringMatching(/python/),
    })
  })

  test("source that says it is JavaScript is not tried as TypeScript", async () => {
    expect(await failure(pool.run("const a: number = 1", { language: "javascript" }))).toMatchObject({
      kind: "SyntaxError",
    })
  })

  test("source cannot close the function that it is the body of", async () => {
    expect(await failure(pool.run("}); (function () {"))).toMatchObject({ kind: "SyntaxError" })
  })
})
