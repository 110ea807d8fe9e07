import { describe, expect, test } from "vitest"
import { start } from "../support/runtimes.ts"
import { play } from "./play.ts"
import { is, loads, runs, throws } from "./steps.ts"

describe("a source", () => {
  play([
    [
      "completes with its last value",
      [
        is("1; var made = (() => 2)()", 1),
        is("1; if (false) 2", undefined),
        is("try { 1; throw 0 } catch {} finally { 2 }", undefined),
        is("do { 5; break } while (true)", 5),
        is("eval('6; let x = (() => 7)()')", 6),
      ],
    ],
    [
      "keeps its value across an await",
      [is("3; var later = await 4", 3), is("for await (const n of [1, 2]) n * 10", 20)],
    ],
    [
      "awaits where it could also call or index",
      [is("await (Promise.resolve(5))", 5), is("await [1]", [1]), is("await\n2", 2)],
    ],
    [
      "may use await as a name",
      [is("var await = 3; await + 1", 4), is("function f(await) { return await } f(2)", 2)],
    ],
    [
      "declares the same with an await as without",
      [
        runs("const fixed = await 1; let open = 2; var global = 3; function f() {} class C {}"),
        throws("fixed = 0", "TypeError"),
        throws("let open", "SyntaxError"),
        is("[fixed, ++open, globalThis.global, typeof globalThis.f, typeof C, 'fixed' in globalThis]", [
          1,
          3,
          3,
          "function",
          "function",
          false,
        ]),
        is("await 0; sloppy = this === globalThis", true),
      ],
    ],
    [
      "is a module when it imports or exports",
      [
        loads("a", "export const x = 1"),
        is("import { x } from 'a'; x + 1", 2),
        is("x", 1),
        is("let sum = 0; for await (const n of [1, 2]) sum += n; export { sum }; sum", 3),
        is("typeof import.meta + typeof this", "objectundefined"),
      ],
    ],
    [
      "declares nothing when it is refused",
      [
        throws("let a = 1; let = = 2", "SyntaxError"),
        runs("let a = 2"),
        throws("let b = 1; { function c() {} } let a", "SyntaxError", {
          message: /'a' has already been declared/,
        }),
        throws("let b = 1; var d; function NaN() {}", "TypeError"),
        is("let b = 3; [a, b, 'c' in globalThis, 'd' in globalThis]", [2, 3, false, false]),
      ],
    ],
    [
      "is told the syntax error that matters",
      [
        throws("await 1;\nlet z = ;", "SyntaxError", { message: /line 2/ }),
        throws("var await = 1;\nlet z = ;", "SyntaxError", { message: /line 2/ }),
        throws("export const a = 1;\nlet z = ;", "SyntaxError", { message: /line 2/ }),
        throws("function f() {", "SyntaxError", { message: /end of input/ }),
      ],
    ],
    [
      "sees what later sources declare",
      [
        runs(
          "function read() { return [typeof Later, fixed] } function write() { open = 2 } function overwrite() { fixed = 0 }",
        ),
        runs("globalThis.fixed = 'property'"),
        is("read()", ["undefined", "property"]),
        runs("class Later {}; const fixed = 1; let open"),
        is("write(); [...read(), open, 'open' in globalThis]", ["function", 1, 2, false]),
        throws("overwrite()", "TypeError"),
      ],
    ],
    [
      "may declare very many names",
      [is(`${Array.from({ length: 40_000 }, (_, i) => `const n${i} = ${i};`).join("")} n39999`, 39_999)],
    ],
    [
      "may export very many names",
      [
        is(
          `${Array.from({ length: 50_000 }, (_, i) => `export function f${i}() { return ${i} }`).join("")} f1()`,
          1,
        ),
        is("f49999()", 49_999),
      ],
    ],
  ])

  test("is freed with its names and templates", async () => {
    const js = await start({ limits: { memory: 16 * 2 ** 20 } })
    const padding = "x".repeat(20_000)
    for (let i = 0; i < 400; i++) {
      const text = `${padding}${i}`
      const source = `({ ${text}: String.raw\`${text}\`.length + eval("'e${text}'").length })["${text}"]`
      expect(await js.eval(source)).toBe(2 * text.length + 1)
    }
  })
})
