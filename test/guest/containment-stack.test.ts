// Recursion of any kind ends in an error that the guest can catch, with its state intact.
import { play } from "./play.ts"
import { is, loads, runs, throws } from "./steps.ts"

const caught = (source) => `try { ${source}; "no error" } catch (e) { e.name + ": " + e.message }`
const overflows = (name, source) => [
  name,
  [is(caught(source), "RangeError: Maximum call stack size exceeded")],
]
const nested = (count, open, middle = "", close = "") => open.repeat(count) + middle + close.repeat(count)
const tooDeep = (source) => throws(source, "SyntaxError", { message: /too deeply nested/ })
const loop = "const o = {}; Object.setPrototypeOf(o, new Proxy(o, {}));"

play([
  [
    "recursion 10,000 deep works",
    [
      is("function sum(n) { return n && n + sum(n - 1) } sum(10000)", 50005000),
      is("function mapped(n) { return n && n + [n - 1].map(mapped)[0] } mapped(5000)", 12502500),
    ],
  ],
  overflows("a getter", "({ get x() { return this.x } }).x"),
  overflows("a constructor", "class A { field = new A() } new A()"),
  overflows("an async function", "async function f() { await f() } await f()"),
  overflows("a generator", "function* g() { yield* g() } g().next()"),
  overflows("an async generator", "async function* g() { yield* g() } await g().next()"),
  overflows("eval", "const source = 'eval(source)'; eval(source)"),
  overflows("built-ins alone", "const r = /a/; Object.defineProperty(r, 'source', { value: r }); String(r)"),
  overflows("reading through a prototype cycle", `${loop} o.x`),
  overflows("writing through a prototype cycle", `${loop} o.x = 1`),
  overflows("searching a prototype cycle", `${loop} 'x' in o`),
  overflows(
    "a proxy that is its own handler's prototype",
    "const h = {}, p = new Proxy({}, h); h.__proto__ = p; p.x",
  ),
  overflows("flattening a cycle", "const a = []; a[0] = a; a.flat(Infinity)"),
  [
    "promises work in the deepest frame",
    [
      is(
        `const deepest = { get x() { try { return this.x } catch { return (async () => await 7)() } } }
         await deepest.x`,
        7,
      ),
    ],
  ],
  [
    "slices of slices do not pile up",
    [is("let s = 'x'.repeat(4e5); while (s.length > 20) s = s.slice(1); s.length", 20)],
    { limits: { memory: 16 * 2 ** 20 } },
  ],
  [
    "an error message does not walk its value",
    [
      runs("var shared = {}; for (let i = 0; i < 60; i++) shared = { a: shared, b: shared }"),
      throws("Function.prototype.call.call(shared)", "TypeError", { message: "#<Object> is not a function" }),
    ],
  ],

  [
    "nested source is a SyntaxError",
    [
      nested(2e5, "(", "1", ")"),
      nested(2e5, "{", "", "}"),
      nested(2e5, "`${", "1", "}`"),
      nested(2e5, "function f() {", "", "}"),
      nested(2e5, "!", "1"),
      nested(2e5, "a || ", "1"),
      nested(2e5, "new ", "a"),
      nested(2e5, "a => ", "1"),
      `var ${nested(4e5, "[", "a", "]")} = 1`,
    ].map(tooDeep),
  ],
  [
    "an endless chain is a SyntaxError",
    [
      ...["+1", ",1", "&&1", "<1", ".b", "()", "[0]", "``"].map((link) => `a${link.repeat(1e5)}`),
      nested(20, "(", "1", `${"+1".repeat(5000)})`),
    ].map(tooDeep),
  ],
  [
    "long chains and deep nesting still run",
    [
      is(`var one = 1; 0${" + one".repeat(19000)}`, 19000),
      is(`var o = { n: 1 }; o.o = o; o${".o".repeat(2000)}.n`, 1),
      is(`[${"o.o.n + o.n,".repeat(12000)}].length`, 12000),
      is(`${nested(200, "[", "", "]")}.length`, 1),
      is(nested(2000, "if (!one); else ", "5"), 5),
    ],
  ],
  [
    "a long chain of modules",
    [loads("top", "export { value } from 'm1000'"), is("value", 1)],
    {
      modules: Object.fromEntries(
        Array.from({ length: 1001 }, (_, i) => [
          `m${i}`,
          i === 0 ? "export const value = 1" : `export { value } from 'm${i - 1}'`,
        ]),
      ),
    },
  ],
])
