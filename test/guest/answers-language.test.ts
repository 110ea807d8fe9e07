// What the parser, the scope analysis and the compiler once got wrong. The values are the standard's.
import { play } from "./play.ts"
import { calls, is, loads } from "./steps.ts"

/** Runs `body` in a function, where variables live in registers and not on the global object. */
const gives = (body: string, value: unknown) => is(`(function () { ${body} })()`, value)
const failsWith = (body: string, name: string) =>
  is(`try { Function(${JSON.stringify(body)})(); "no error" } catch (e) { e.name }`, name)
const invalid = (body: string) =>
  is(`try { Function(${JSON.stringify(body)}); "parses" } catch (e) { e.name }`, "SyntaxError")

play([
  [
    "all of a class is strict",
    [
      failsWith("class A { [(0).x = 1]() {} }", "TypeError"),
      failsWith("class A { [undeclared = 1]() {} }", "ReferenceError"),
      failsWith("class A extends ((0).x = Object) {}", "TypeError"),
      failsWith("class A { [delete Object.prototype]() {} }", "TypeError"),
      failsWith("class A { static [class { [Object.freeze([1])[0] = 2]() {} }] }", "TypeError"),
      gives("class A { [eval('var leak = 1')]() {} }; return typeof leak", "undefined"),
      gives("(0).x = 1; class A {}; (0).x = 1; class B {}; return delete Object.prototype", false),
    ],
  ],
  [
    "a private method has arguments of its own",
    [
      gives(
        "return new (class { x = class { static #q() { return arguments[0] } static y = this.#q(7) } })().x.y",
        7,
      ),
      gives("class A { static { class G { set #q(a) { arguments } } } }; return 1", 1),
      invalid("class A { x = class { #y = arguments } }"),
    ],
  ],
  [
    "a slash is a division or a regular expression",
    [
      gives("var async = 8, let = 4; return [async / 2 / 2, let / 2 / 2]", [2, 1]),
      gives("function* g() { yield /=/.source } return g().next().value", "="),
      gives("return [String((x) => /a/g), String((x) => `a${x}b`)]", ["(x) => /a/g", "(x) => `a${x}b`"]),
      is("--> a comment\n1", 1),
    ],
  ],
  [
    "commas and semicolons may open a line, and a list needs its commas",
    [
      gives("let a = 1\n, b = 2\nconst c = 3\n, d = 4; return [a, b, c, d]", [1, 2, 3, 4]),
      gives("let a; if (false) a = 1\n; else a = 2; if (false) return\n; else return a", 2),
      invalid("let { a b } = {}"),
      invalid("let [a b] = []"),
    ],
  ],
  [
    "contextual keywords are names",
    [
      is("[1, 2].map(of => of * 2)", [2, 4]),
      is("function async(x) { return x }; async(4)", 4),
      gives("var using = 1; using++; return [(async => async)(1), (let => let)(2), using]", [1, 2, 2]),
      gives("of: async: for (var of of [1]) continue of; return [class of {}.name, class async {}.name]", [
        "of",
        "async",
      ]),
      gives("var of = 3; function* g() { yield of } return g().next().value", 3),
      is("await (async (a, [b] = [2], ...c) => [a, b, c])(1, undefined, 3)", [1, 2, [3]]),
      ...["(a += 1) => a", "([a.b]) => 0", "([(a)]) => 0", "async (await) => 0", "async (...a,) => 0"].map(
        invalid,
      ),
      invalid("({ async m() { yield 1 } })"),
    ],
  ],
  [
    "imports and exports take contextual keywords",
    [
      is('import async, { of, true as yes } from "dep"; [async, of, yes]', [1, 2, 2]),
      loads("m", "export default async (n) => n + 1"),
      calls("default", [1], 2),
    ],
    { modules: { dep: "export const of = 2; export { of as true }; export default 1" } },
  ],
  [
    "a literal becomes a pattern",
    [
      is('const k = "x"; (({ [k]: a = 1 }) => a)({})', 1),
      gives('let a, k = "x"; ({ [k]: { a } } = { x: { a: 1 } }); return a', 1),
      gives("let a, o = {}; [(a), (o.b)] = [1, 2]; return [a, o]", [1, { b: 2 }]),
      gives("let a, b; [{ __proto__: a, __proto__: b }] = [[]]; return a === b", true),
      gives("var x = 1; return (function ({ f = () => x }) { var x = 2; return f() })({})", 1),
      gives("return (function (f = function () {}) { return f.name })()", "f"),
    ],
  ],
  [
    "a comma after a rest, a last `let`, and a target in parentheses",
    [
      invalid("({ ...a, } = {})"),
      is("var let = 5; let", 5),
      gives("let a; (a) ||= () => {}; return a.name", ""),
    ],
  ],
  [
    "the elements of a class",
    [
      is('new (class { "constructor"() { this.q = 1 } })().q', 1),
      gives("return Object.keys(new (class { get; set; static; async\n m() {} })())", [
        "get",
        "set",
        "static",
        "async",
      ]),
      invalid("class A { m(a) { let a } }"),
      invalid("class A { set a(b, c) {} }"),
      invalid("class A { [010]() {} }"),
      invalid("async function f() { class A { a = await 1 } }"),
      invalid('({ m(static) { "use strict" } })'),
    ],
  ],
  [
    "early errors",
    [
      is('const x = 5; switch (true) { case [1, 2].some((x) => x > 1): "yes" }', "yes"),
      gives("let y = 1; switch (1) { case (() => { let y; return 1 })(): return y }", 1),
      gives("return new (class extends Array { constructor() { super(1, 2).push(3) } })().length", 3),
      ...["let a; let a", "let a; var a", "let [a]", "for (var {};;);", "new a?.b()"].map(invalid),
      invalid("class A { #a; m() { delete this?.#a } }"),
    ],
  ],
  [
    "the dead zone, and assignments to names and patterns",
    [
      failsWith("switch (1) { case 0: let x = 1; case 1: return x }", "ReferenceError"),
      failsWith(
        "for (const i of [0, 1]) switch (i) { case 0: const x = 1; () => x; case 1: x }",
        "ReferenceError",
      ),
      failsWith("x = 1; let x", "ReferenceError"),
      failsWith("x = 1; const x = 2", "ReferenceError"),
      failsWith("[x] = [1]; let x", "ReferenceError"),
      failsWith("for (x of [1]); let x", "ReferenceError"),
      failsWith("for (let i = i; false; );", "ReferenceError"),
      failsWith('(function f() { (() => { "use strict"; f = 1 })() })()', "TypeError"),
      gives("const x = 1, o = { x: 5 }; with (o) x = 3, x++, x ||= 0; return [x, o.x]", [1, 4]),
      gives('var o = {}, r, k = "a"; ({ [k]: r, ...o.x } = { a: 1, b: 2 }); return o.x', { b: 2 }),
      gives('const { "0": a } = "xy"; return a', "x"),
      gives(
        "let n = 0; const [a, b, ...c] = { [Symbol.iterator]: () => ({ next: () => ({ done: ++n }) }) }; return n",
        1,
      ),
      gives("const o = { f() { return this === o } }; with (o) return [f``, f?.(), (o.f)``]", [
        true,
        true,
        true,
      ]),
    ],
  ],
  [
    "eval declares variables in its own call, and block functions are hoisted one by one",
    [
      gives(
        'var x = 1; return (function () { let f; { let q; f = () => (q, x) } eval("var x = 2"); return f() })()',
        2,
      ),
      gives('var x = "outer"; function f(code) { eval(code); return x } return [f("var x = 1"), f("")]', [
        1,
        "outer",
      ]),
      gives(
        'const x = 1; return (function (a = 0) { eval("var a = 2, x = 3"); x++; return [a, x, delete x, x] })()',
        [2, 4, true, 1],
      ),
      gives('let a = 1; return new (class { b = eval("a") })().b', 1),
      gives("return (function (a = 0) { if (true) { function h() { return 1 } } return h() })()", 1),
      gives(
        'function h() { return "outer" } class K { m() { { function h() {} } return h() } } return new K().m()',
        "outer",
      ),
      gives("{ function h() { return 1 } } { let h; { function h() { return 2 } } } return h()", 1),
      gives('{ let h = 1; eval("{ function h() {} }") } return typeof h', "undefined"),
    ],
  ],
  [
    "super in every element of a class",
    [
      gives("class A { m() { return 1 } } class B extends A { f = () => super.m() } return new B().f()", 1),
      gives(
        "class A { get v() { return 1 } } class B extends A { get v() { return 2 } get #p() { return super.v } m() { return this.#p } } return new B().m()",
        1,
      ),
      gives('const o = { __proto__: { n: 1 }, m() { return [super["n"]++, this.n] } }; return o.m()', [1, 2]),
      gives('return { ["k"]: class { static n = this.name } }.k.n', "k"),
      failsWith("(class A { [A.name]() {} })", "ReferenceError"),
    ],
  ],
  [
    "the steps of a loop",
    [
      gives("const r = []; for (const k in new Proxy(Object.create({ b: 1 }), {})) r.push(k); return r", [
        "b",
      ]),
      gives(
        "function* g() { for (;;) try { yield } finally { if (g) break } } const i = g(); i.next(); return typeof i.return(1).value",
        "undefined",
      ),
      is(
        "const seen = []; const next = () => ({ get done() { seen.push('early') }, then: (go) => go({ done: true }) }); for await (const x of { [Symbol.asyncIterator]: () => ({ next }) }); seen",
        [],
      ),
    ],
  ],
  [
    "the constructors of generator functions inherit from Function",
    [
      is(
        "[function* () {}, async function* () {}].map((f) => Object.getPrototypeOf(f.constructor) === Function)",
        [true, true],
      ),
    ],
  ],
  [
    "an assignment to a call fails when it runs",
    [
      gives("let n = 0; try { (() => n++)() = n++ } catch (e) { return [e.name, n] }", ["ReferenceError", 1]),
      invalid('"use strict"; f() = 1'),
      invalid("f() ??= 1"),
    ],
  ],
  [
    "a module that waits for an async one runs after it",
    [
      is('await import("throws").catch((e) => e)', "late"),
      is('await import("root"); order', ["slow", "leaf", "middle", "root"]),
      is('(await import("regex")).default.source', "'"),
    ],
    {
      prelude: "globalThis.order = []",
      modules: {
        slow: 'await 0; order.push("slow")',
        throws: 'import "slow"; throw "late"',
        root: 'import "middle"; import "leaf"; order.push("root")',
        middle: 'import "leaf"; order.push("middle")',
        leaf: 'import "root"; await 0; order.push("leaf")',
        regex: "export default /'/",
      },
    },
  ],
  [
    "a large switch compares strictly and in order",
    [
      gives(
        `const f = (x) => { switch (x) {
          case 1: return "one"; case "1": return "text"; case -1.5: return "minus"; case 0: return "zero"; case 1: return "again"
          case f.two: return "computed"; case 2: return "late"; case 3: case 4: default: case 5: case 6: return "other" } }
        f.two = 2
        return [1, "1", -1.5, -0, 2, NaN, 1n, new Number(1), 0.5 + 0.5].map(f)`,
        ["one", "text", "minus", "zero", "computed", "other", "other", "other", "one"],
      ),
    ],
  ],
])
