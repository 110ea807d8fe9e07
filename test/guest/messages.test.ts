import { play } from "./play.ts"
import { fails, is, runs, throws } from "./steps.ts"

const saying = (kind: string, cases: [string, RegExp][]) =>
  cases.map(([source, message]) => throws(source, kind, { message }))

play([
  [
    "a syntax error names the likely mistake",
    saying("SyntaxError", [
      ["function f() { await g() }", /^await is only valid in async functions/],
      ["[1].map((x) => log(await x))", /^await is only valid in async functions/],
      ["function f() { for await (const x of y); }", /only valid in async functions/],
      ["function f() { yield 1 }", /^yield is only valid in a generator/],
      ["if (a) return 1", /^return is only valid/],
      ['function f() { import a from "a" }', /^import and export declarations/],
      ["const n: number = 1", /TypeScript/],
      ["function f(a: string) {}", /TypeScript/],
      ["interface A {}", /TypeScript/],
      ["const a = b as C", /TypeScript/],
      ["const a = <div>hello</div>", /^JSX/],
      ["def f(x):\n  return x", /Python/],
      ["const a = “b”", /straight quotes/],
      ["const o = {\n  a: 1\n  b: 2,\n}", /^a comma.* may be missing.*line 3/],
      ["[1].map((x) => { a: x, b: x })", /returns an object needs parentheses/],
      [
        "function f() {\n  if (a) {\n    b(`${c}`)\n}",
        /end of input: the '\{' at line 1, col 14 is never closed/,
      ],
      ["({ a = 1 })", /after ':', not '='/],
      ["function f() {\n  let a\n  let a\n}", /'a' has already been declared at line 3/],
      ["class A { m() { this.#b } }", /'#b' must be declared/],
      ["eval('function f() { await g() }')", /^await is only valid/],
      ["Function('await g()')", /await is only valid/],
    ]),
  ],
  [
    "an error names what is wrong",
    [
      ...saying("ReferenceError", [
        ["late; let late", /^Cannot access 'late' before initialization$/],
        ["(() => { early = 1; let early })()", /^Cannot access 'early' before initialization$/],
        ["(() => { 'use strict'; nowhere = 1 })()", /^nowhere is not defined$/],
        ["(function () { await (1) })()", /only valid in async functions/],
      ]),
      ...saying("TypeError", [
        ["new globalThis.Nope()", /^globalThis.Nope is not a constructor$/],
        ["new Math.max(...[1])", /^Math.max is not a constructor$/],
        ["Math.nope(...[1])", /^Math.nope is not a function$/],
        ["{ const o = {}; for (const x of o.rows); }", /^o.rows is not iterable$/],
        ["{ const n = 1; [...n] }", /^n is not iterable$/],
        ["new Set(5)", /^5 is not iterable$/],
        ["{ const { id } = undefined }", /of undefined \(reading 'id'\)/],
        ["{ const fixed = 1; fixed++ }", /^Assignment to constant variable 'fixed'$/],
        ["(class Shape {})()", /^Class constructor Shape cannot be invoked without 'new'$/],
        ["(class extends Math.Nope {})", /^Class extends value undefined is not a constructor/],
        ["(class { #a; static m(o) { o.#a } }).m({})", /private member #a/],
        ["(() => { 'use strict'; delete Math.PI })()", /'PI'/],
      ]),
      fails('import { b } from "dep"', { message: /module 'dep' does not provide an export named 'b'/ }),
      fails('export { b as c } from "dep"', { message: /module 'dep' does not provide an export named 'b'/ }),
      throws("new (class { method() { null.a } })().method()", "TypeError", { guestStack: /at method / }),
    ],
    { modules: { dep: "export const a = 1" } },
  ],
  [
    "Error.prepareStackTrace makes the stack from call sites",
    [
      runs("Error.prepareStackTrace = (error, sites) => sites"),
      is(
        "function Maker() {\n  this.site = new Error().stack[0] }\nconst { site } = new Maker(); [site.getFunctionName(), site.getLineNumber(), site.getColumnNumber(), site.isConstructor(), String(site).includes(site.getFileName())]",
        ["Maker", 2, 15, true, true],
      ),
      is("const holder = {}; Error.captureStackTrace(holder); Array.isArray(holder.stack)", true),
      is("try { null.a } catch (e) { [Array.isArray(e.stack), e.stack === e.stack] }", [true, true]),
      throws("throw new RangeError('still reported')", "RangeError", { message: "still reported" }),
      runs("Error.prepareStackTrace = (error) => `${error.message} ${typeof new Error().stack}`"),
      is("new Error('inner errors get a').stack", "inner errors get a string"),
      runs("Error.prepareStackTrace = undefined"),
      is("new Error('plain').stack.startsWith('Error: plain\\n    at ')", true),
    ],
  ],
])
