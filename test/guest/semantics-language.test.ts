import { describe } from "vitest"
import { play } from "./play.ts"
import { is, loads } from "./steps.ts"

/** Runs `body` in a function, where variables live in registers and not on the global object. */
const gives = (body: string, value: unknown) => is(`(() => { ${body} })()`, value)
const resolves = (body: string, value: unknown) => is(`(async () => { ${body} })()`, value)

/** Counts to three and notes in `log` when it is closed. */
const counter = `const log = [], counter = (name) => { let n = 0; return {
  [Symbol.iterator]() { return this }, next: () => ({ value: ++n, done: n > 3 }), return() { log.push(name); return {} } } };`

describe("unwinding", () => {
  play([
    [
      "caught exceptions leave nothing on the stack",
      [
        gives(
          "const many = Array(500).fill(0), fail = () => { throw 1 }; let n = 0; for (let i = 0; i < 6000; i++) try { ((...all) => fail())(...many) } catch (e) { n += e === 1 } return n",
          6000,
        ),
        is(
          `(() => { const fail = () => { throw 1 }; let n = 0; for (let i = 0; i < 6000; i++) try { Math.max(${"i, ".repeat(500)}fail()) } catch (e) { n += e === 1 } return n })()`,
          6000,
        ),
      ],
    ],
    [
      "an exception that a built-in swallows does not shift the caller's arguments",
      [
        gives(
          "const fail = () => { throw 1 }; const list = (...all) => all.map((x) => typeof x); return list('a', new Promise(() => { fail(1, 2) }).catch(() => {}), 3)",
          ["string", "object", "number"],
        ),
      ],
    ],
    [
      "a loop goes on after an exception out of an inner for-in",
      [
        gives(
          "const seen = []; for (const x of [1, 2]) { try { for (const k in { a: 1, b: 2 }) throw k } catch {} seen.push(x) } return seen",
          [1, 2],
        ),
      ],
    ],
    [
      "a loop goes on after a failed destructuring",
      [
        gives(
          "const bad = { [Symbol.iterator]: () => ({ next() { throw 1 } }) }, seen = []; for (const x of [1, 2]) { try { const [y] = bad } catch {} seen.push(x) } return seen",
          [1, 2],
        ),
      ],
    ],
    [
      "a labelled break closes every iterator that it leaves",
      [
        gives(
          `${counter} out: for (const a of counter('outer')) for (const b of counter('inner')) break out; return log`,
          ["inner", "outer"],
        ),
        gives(
          "const seen = []; for (const x of [1, 2]) { found: { for (const y of [7, 8]) break found } seen.push(x) } return seen",
          [1, 2],
        ),
      ],
    ],
    [
      "continue finds a loop by any of its labels",
      [
        gives(
          "let n = 0; a: b: for (const x of [1, 2, 3]) { if (++n > 9) break; for (;;) continue a } return n",
          3,
        ),
      ],
    ],
    [
      "a generator's return closes its loops",
      [
        gives(
          `${counter} function* g() { for (const x of counter('closed')) yield x } const it = g(); it.next(); return [it.return(5), log]`,
          [{ value: 5, done: true }, ["closed"]],
        ),
        gives(
          `${counter} function* g() { for (const x of counter('loop')) try { yield* (function* () { yield 1 })() } finally { log.push('finally') } } const it = g(); it.next(); return [it.return(5).value, log]`,
          [5, ["finally", "loop"]],
        ),
        resolves(
          "const log = []; async function* source() { try { yield 1; yield 2 } finally { log.push('closed') } } async function* g() { for await (const x of source()) yield x } const it = g(); await it.next(); return [await it.return(5), log]",
          [{ value: 5, done: true }, ["closed"]],
        ),
      ],
    ],
    [
      "a failure to close an iterator is not caught inside its loop",
      [
        gives(
          "const it = { [Symbol.iterator]: () => ({ next: () => ({}), return() { throw 'closing' } }) }; try { for (const x of it) try { return 'left' } catch { return 'inside' } } catch (e) { return e }",
          "closing",
        ),
      ],
    ],
    [
      "finally keeps the exception from catch",
      [
        gives(
          "try { try { throw 1 } catch { throw 2 } finally { try { throw 3 } catch {} } } catch (e) { return e }",
          2,
        ),
        resolves(
          "try { try { throw 1 } catch { throw 2 } finally { await (async () => {})() } } catch (e) { return e }",
          2,
        ),
      ],
    ],
    [
      "each jump through two finally blocks goes its own way",
      [
        gives("try { try { if (log) return 1; return 2 } finally {} } finally {} var log", 2),
        gives(
          "let n = 0; for (const x of [1, 2, 3]) try { try { if (x < 2) continue; break } finally { n++ } } finally {} return n",
          2,
        ),
      ],
    ],
    [
      "finally keeps the value that is being returned",
      [
        gives("let x = 1; try { return x } finally { x = 2; try { throw 0 } catch {} }", 1),
        gives("try { return 1 } finally { do { try { return 2 } finally { break } } while (0) }", 1),
      ],
    ],
  ])
})

describe("expressions", () => {
  play([
    [
      "an operand keeps the value that it had",
      [
        gives("let x = 1; return [x + (x = 5), x * x++, x - --x, x === (x = 0)]", [6, 25, 1, false]),
        gives("let x = 1; if (x < (x = 2)) return 'less'", "less"),
      ],
    ],
    [
      "x++ gives a number",
      [
        gives("let x = '5'; return [x++, x]", [5, 6]),
        gives("let x = Symbol(); try { x++ } catch {} return typeof x", "symbol"),
      ],
    ],
    [
      "a skipped logical assignment does not divert the one around it",
      [gives("var a, b = 1; const see = () => [a, b]; a = (b ||= 2) + 10; return see()", [11, 1])],
    ],
    [
      "a rest property leaves out what nested patterns took",
      [
        gives("const { a: { b }, ['c']: [d], ...rest } = { a: { b: 1 }, c: [2], e: 3 }; return rest", {
          e: 3,
        }),
      ],
    ],
    [
      "var keeps a parameter's value beside a default",
      [gives("return (function (a, b = 1) { var a; return a })(7)", 7)],
    ],
    [
      "nothing is folded into something else",
      [
        gives("const x = 3n; try { return String(x ** 2) } catch (e) { return e.name }", "TypeError"),
        gives("const o = { m() { 'use strict'; return typeof this } }; return (true && o.m)()", "undefined"),
      ],
    ],
    ["using is a name", [gives("const using = (x) => x + 1; using(1); return using(2)", 3)]],
  ])
})

describe("scopes", () => {
  play([
    [
      "a computed method name sees outer variables",
      [
        gives(
          "const key = 'm'; const make = () => class { [key]() { return 1 } static [(() => key)()]() { return 2 } }; return [new (make())().m(), make().m()]",
          [1, 2],
        ),
      ],
    ],
    [
      "eval in a method sees outer variables",
      [
        gives("let x = 1; return ({ m() { return eval('x') } }).m()", 1),
        gives("let x = 2; return new (class { m() { return eval('x') } })().m()", 2),
        gives("return (function self() { return typeof eval('self') })()", "function"),
      ],
    ],
    [
      "this passes through nested arrows",
      [gives("return ({ n: 4, m() { return () => () => this.n } }).m()()()", 4)],
    ],
    [
      "new Function has scopes of its own",
      [
        is(
          "new Function('class A { constructor() { class B { v = 2 } const { v } = new B(); this.f = () => v } } return new A().f()')()",
          2,
        ),
        is(
          "new Function('a', 'class A { static s = a; #p = a + 1; get p() { return this.#p } } return [A.s, new A().p]')(1)",
          [1, 2],
        ),
        is("with ({}) new Function('const f = () => 3; return f()')()", 3),
      ],
    ],
    [
      "classes and made functions have their source text",
      [
        gives("class A extends Object { m() {} }; return [String(A), String(class {})]", [
          "class A extends Object { m() {} }",
          "class {}",
        ]),
        is("String(new Function('a', 'b', 'return a + b'))", "function anonymous(a,b\n) {\nreturn a + b\n}"),
        is("String(new Function('return (x) => x')())", "(x) => x"),
        is(
          "[['/*', '*/) {'], ['', '} function f() {'], ['', '}; {']].map((parts) => { try { Function(...parts) } catch (e) { return e.name } })",
          ["SyntaxError", "SyntaxError", "SyntaxError"],
        ),
      ],
    ],
  ])
})

describe("syntax", () => {
  play([
    [
      "an export list may end a module without a semicolon",
      [loads("bare", "const a = 1; export { a }"), is("import { a } from 'bare'; a", 1)],
    ],
    [
      "a class field may be named async",
      [
        gives("class A { async\n m() { return 1 } }; return [Object.keys(new A), new A().m()]", [
          ["async"],
          1,
        ]),
      ],
    ],
    [
      "a template converts each substitution before it evaluates the next",
      [gives("const list = [1]; return `${list} ${list.push(2)} ${list}`", "1 2 1,2")],
    ],
  ])
})
