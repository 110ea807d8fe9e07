// Guest programs and their right results.
import {
  alive,
  calls,
  codeOf,
  fails,
  is,
  limits,
  loads,
  outOfMemory,
  outOfTime,
  refused,
  runs,
  survives,
  throws,
} from "./steps.ts"

const echo = runs("globalThis.echo = (x) => beam.call('echo', x)")
const protoKey = JSON.parse('{"__proto__":{"n":1},"k":2}')

export default {
  bridge: [
    [
      "plain values",
      [
        is("1 + 2", 3),
        is("null", null),
        is("undefined", undefined),
        is("({ a: [1, { b: 'x' }] })", { a: [1, { b: "x" }] }),
      ],
    ],
    ["strings stay strings", [is("'42'", "42"), is("'null'", "null")]],
    ["falsy values", [echo, ...[0, "", false, null].map((v) => calls("echo", [v], v))]],
    [
      "numbers are exact",
      [
        echo,
        ...[2 ** 31, 2 ** 53 - 1, 1767225600000, 0.1 + 0.2, -0, NaN, -Infinity].map((v) =>
          calls("echo", [v], v),
        ),
      ],
    ],
    [
      "NUL, lone surrogates, emoji",
      [echo, ...["a\0b", "\ud83d", "é😀", { "k\0\udc00": 1 }].map((v) => calls("echo", [v], v))],
    ],
    ["__proto__ is an ordinary key", [echo, calls("echo", [protoKey], protoKey), is("({}).n", undefined)]],
    ["key order", [is("Object.keys(beam.call('echo', { z: 1, a: 2, m: 3 }))", ["z", "a", "m"])]],
    ["nested undefined follows JSON", [is("({ a: undefined, b: [undefined] })", { b: [null] })]],
    [
      "toJSON and getters",
      [is("({ d: new Date(0), get g() { return 5 } })", { d: "1970-01-01T00:00:00.000Z", g: 5 })],
    ],
    [
      "a getter that calls the host",
      [is("beam.call('echo', { get v() { return beam.call('echo', 4) } })", { v: 4 })],
    ],
    ["shared references are no cycle", [is("const s = { n: 1 }; [s, s]", [{ n: 1 }, { n: 1 }])]],
    [
      "what cannot cross is named",
      [
        refused("const o = {}; o.me = o; o", /me/),
        refused("({ rows: [{ total: 1n }] })", /rows.*0.*total/),
        refused("({ index: new Map() })", /index/),
        alive,
      ],
    ],
    ["undefined as an argument", [throws("beam.call('echo', undefined)", "TypeError")]],
    ["a handler that returns nothing", [is("typeof beam.call('nothing')", "undefined")]],
    [
      "state persists",
      [runs("let n = 0; function next() { return ++n }"), is("next()", 1), calls("next", [], 2)],
    ],
    [
      "thrown errors",
      [
        throws("null.x", "TypeError"),
        throws("let = = 1", "SyntaxError"),
        throws("nowhere", "ReferenceError"),
        alive,
      ],
    ],
    [
      "an error keeps its fields",
      [
        throws("throw Object.assign(new RangeError('x'), { code: 'E7' })", "RangeError", {
          message: "x",
          data: { code: "E7" },
        }),
      ],
    ],
    ["a thrown plain value", [fails("throw { status: 418 }", { _tag: "GuestError", data: { status: 418 } })]],
    [
      "failing code runs once",
      [
        runs("var hits = 0"),
        throws("hits++; throw new SyntaxError('unexpected export')", "SyntaxError"),
        is("hits", 1),
      ],
    ],
    [
      "handler faults reach the guest",
      [
        is(codeOf("beam.call('crash')"), "crashed"),
        is(codeOf("beam.call('reject')"), "crashed"),
        is(codeOf("beam.call('missing')"), "not_found"),
        is(codeOf("beam.call('constructor')"), "not_found"),
        throws("beam.call('crash')", "Error", { message: /handler broke/ }),
        alive,
      ],
    ],
    [
      "a slow handler",
      [is(codeOf("beam.call('sleep', 400)"), "timeout"), is("beam.call('sleep', 1)", 1)],
      { dispatchTimeout: 100 },
    ],
    ["a handler that re-enters its runtime", [is(codeOf("beam.call('reenter')"), "crashed"), alive]],
    [
      "70,000 host calls",
      [is("let ok = 0; for (let i = 0; i < 70000; i++) ok += beam.call('echo', i) === i; ok", 70000)],
    ],
    [
      "call takes a name, never code",
      [
        ["call", ["globalThis.leak = 1, Object", []], { error: { _tag: "GuestError" } }],
        is("typeof leak", "undefined"),
      ],
    ],
    [
      "a guest that replaces built-ins",
      [
        runs("JSON.stringify = JSON.parse = Object.keys = Array.isArray = null"),
        is("beam.call('echo', { a: [1] })", { a: [1] }),
      ],
    ],
  ],

  language: [
    [
      "top-level await",
      [
        is("await Promise.all([1, Promise.resolve(2)])", [1, 2]),
        is("const a = await 20; function f() { return a + 1 }\nf() * 2", 42),
        is("f() + a", 41),
      ],
    ],
    [
      "a promise result is awaited",
      [
        is("Promise.resolve(7)", 7),
        runs("async function greet(n) { return 'hi ' + n }"),
        calls("greet", ["world"], "hi world"),
      ],
    ],
    [
      "async host calls overlap",
      [
        is(
          "const t = Date.now(); await Promise.all(Array.from({ length: 10 }, () => beam.callAsync('sleep', 200))); Date.now() - t < 1000",
          true,
        ),
      ],
    ],
    [
      "an async failure has a stack",
      [
        throws("async function inner() { await 0; null.x }\nawait inner()", "TypeError", {
          guestStack: /inner/,
        }),
      ],
    ],
    ["a forgotten rejection fails nobody", [is("Promise.reject(new Error('old')); 1", 1), is("2", 2)]],
    [
      "timers and microtasks in order",
      [
        is(
          "const log = []; setTimeout(() => log.push('t'), 0); queueMicrotask(() => log.push('m')); await new Promise((r) => setTimeout(r, 20)); log",
          ["m", "t"],
        ),
      ],
    ],
    [
      "module exports become globals",
      [
        loads("math", "const k = 2; export const PI = 3.14; export function twice(x) { return k * x }"),
        calls("twice", [4], 8),
        is("PI", 3.14),
        is("typeof k", "undefined"),
      ],
    ],
    [
      "eval with exports",
      [
        runs("const hi = 'hi'; export function greet(n) { return hi + ' ' + n }"),
        calls("greet", ["you"], "hi you"),
        is("'export const x = 1'", "export const x = 1"),
      ],
    ],
    [
      "modules import modules",
      [
        loads("a", "export const one = 1"),
        loads("b", "import { one } from 'a'; export const two = one + await 1"),
        is("two", 2),
        is("(await import('a')).one", 1),
      ],
    ],
    [
      "a module that throws",
      [
        [
          "loadModule",
          ["bad", "throw new Error('at load')"],
          { error: { _tag: "GuestError", message: "at load" } },
        ],
        alive,
      ],
    ],
    [
      "import reads no file",
      [
        is(
          "await import('./README.md').then(() => 'loaded', (e) => e instanceof SyntaxError ? 'read' : 'refused')",
          "refused",
        ),
      ],
    ],
    [
      "reset",
      [
        runs("globalThis.answer = 42"),
        loads("m", "export const e = 1"),
        ["reset", [], { value: undefined }],
        throws("answer", "ReferenceError"),
        is("[typeof e, app]", ["undefined", "boam"]),
      ],
      { prelude: "globalThis.app = 'boam'" },
    ],
    ["byte-order mark, CRLF, shebang", [is("\ufeff1 +\r\n2", 3), is("#!/usr/bin/env node\n4", 4)]],
    [
      "base64 and text",
      [
        is("btoa('é')", "6Q=="),
        is("atob('6Q==')", "é"),
        is("new TextDecoder().decode(new TextEncoder().encode('я😀'))", "я😀"),
        is("Buffer.from('é').toString('hex')", "c3a9"),
      ],
    ],
    [
      "URL",
      [
        is(
          "const u = new URL('../b?x=1', 'https://example.com/a/c/'); u.searchParams.append('y', 'a b'); u.href",
          "https://example.com/a/b?x=1&y=a+b",
        ),
      ],
    ],
    [
      "MessageChannel",
      [
        is(
          "await new Promise((r) => { const c = new MessageChannel(); c.port1.onmessage = (e) => r(e.data); c.port2.postMessage(9) })",
          9,
        ),
      ],
    ],
    [
      "locale methods",
      [
        is("(1234.5).toLocaleString('en-US')", "1,234.5"),
        is("new Date(0).toLocaleDateString('en-US', { timeZone: 'UTC' })", "1/1/1970"),
        is("['z', 'ä', 'a'].sort((a, b) => a.localeCompare(b, 'de'))", ["a", "ä", "z"]),
      ],
    ],
    [
      "console takes anything",
      [is("const o = {}; o.o = o; console.log(undefined, o, 1n, Symbol('s'))", undefined)],
    ],
    [
      "no browser or Node by default",
      [is("[typeof window, typeof document, typeof require, typeof fetch]", Array(4).fill("undefined"))],
    ],
    [
      "browser stubs",
      [
        is(
          "[window === globalThis, document.querySelector('p'), localStorage.getItem('k'), process.env.NODE_ENV, matchMedia('print').matches]",
          [true, null, null, "production", false],
        ),
        is("await new Promise((r) => requestAnimationFrame(() => r('frame')))", "frame"),
      ],
      { browserStubs: true },
    ],
  ],

  // Ordinary programs that Boa 0.22 gets wrong without the patch queue.
  engine: [
    [
      "shuffle by a random comparator",
      [is("Array.from({ length: 200 }, (_, i) => i).sort(() => Math.random() - 0.5).length", 200)],
    ],
    [
      "consume a string by slicing",
      [
        is(
          "let s = 'x'.repeat(150000), n = 0; while (s.length > 1) { s = s.slice(1); n++ } s = ''; n",
          149999,
        ),
      ],
    ],
    [
      "many caught exceptions",
      [
        is(
          "function f(a, b) { throw a + b } let n = 0; for (let i = 0; i < 500000; i++) try { f(i, 1) } catch { n++ } n",
          500000,
        ),
      ],
    ],
    ["recursion 5,000 deep", [is("function sum(n) { return n && n + sum(n - 1) } sum(5000)", 12502500)]],
    [
      "stack overflow is a RangeError",
      [
        is("function f() { return f() + 1 } try { f() } catch (e) { e.name }", "RangeError"),
        throws("await 0; f()", "RangeError"),
        alive,
      ],
    ],
    [
      "a later let is visible",
      [runs("function read() { return later }"), runs("let later = 5"), is("read()", 5)],
    ],
    ["a cyclic array as text", [is("const a = [1]; a.push([a]); String(a)", "1,")]],
    ["JSON nested 500 deep", [is("JSON.parse('['.repeat(500) + ']'.repeat(500)).length", 1)]],
    [
      "a replaced prototype method",
      [
        is(
          "class A { m() { return 1 } } const a = new A(), go = () => a.m(); go(); go(); delete A.prototype.m; A.prototype.x = () => 0; A.prototype.m = () => 2; go()",
          2,
        ),
      ],
    ],
    [
      "length = 0 in a hot function",
      [
        is(
          "const clear = (a) => { a.length = 0 }; let last; for (let i = 0; i < 5; i++) clear(last = [1, 2]); [last.length, 0 in last]",
          [0, false],
        ),
      ],
    ],
    [
      "a class made by new Function",
      [is("new Function('const k = 3; class P { v() { return k } } return () => new P().v()')()()", 3)],
    ],
    [
      "garbage does not count as use",
      [
        is(
          "let n = 0; for (let i = 0; i < 1000; i++) n += new Uint8Array(2 ** 20).length; n",
          1000 * 2 ** 20,
        ),
      ],
      { limits: { memory: 64 * 2 ** 20 } },
    ],
  ],

  limits: [
    outOfTime("a busy loop", "for (;;);"),
    outOfTime("a loop that catches", "for (;;) try { for (;;); } catch {} finally { continue }"),
    outOfTime("a loop in a callback", "[0].map(() => { for (;;); })"),
    outOfTime("recursion with no loop", "const f = (n) => n && f(n - 1) + f(n - 1); f(100)"),
    outOfTime("a loop after await", "await beam.callAsync('echo', 1); for (;;);"),
    outOfTime("endless microtasks", "for (;;) await 0"),
    outOfTime("endless host calls", "for (;;) beam.call('echo', 1)"),
    outOfTime("a loop in an async generator", "for await (const x of (async function* () { for (;;); })());"),
    outOfTime("a promise that never settles", "await new Promise(() => {})"),
    outOfTime("a handler that never answers", "beam.call('never')"),
    outOfTime("a getter in the result", "({ get x() { for (;;); } })"),
    outOfTime("regex backtracking", "/^(a+)+$/.test('a'.repeat(60) + '!')"),
    outOfTime("a loop inside a built-in", "[].indexOf.call({ length: 2 ** 53 - 1 }, 0)"),
    outOfMemory("many objects", "const keep = []; for (;;) keep.push({ a: keep.length })"),
    outOfMemory(
      "many buffers",
      "const keep = []; for (;;) try { keep.push(new Uint8Array(2 ** 20).fill(1)) } catch { keep.push('x'.repeat(2 ** 20)) }",
    ),
    outOfMemory("a doubling string", "let s = 'x'; for (;;) s += s"),
    survives(
      "one huge string",
      throws("'x'.repeat(2 ** 32 - 1).length", "RangeError", {
        message: /string would be larger than the memory limit/,
      }),
    ),
    // Which limit comes first depends on the machine's speed.
    survives(
      "one huge array",
      fails("new Array(2 ** 32 - 1).fill(0).length", { _tag: "LimitExceeded", limit: /^(time|memory)$/ }),
      limits,
    ),
    survives(
      "a huge argument list",
      throws("Math.max.apply(0, { length: 2 ** 53 - 1 })", "RangeError", {
        message: /list would be larger than the memory limit/,
      }),
    ),
    survives(
      "a huge sparse result",
      fails("new Array(2 ** 32 - 1)", { _tag: "LimitExceeded", limit: "value" }),
    ),
    survives(
      "a result that fans out",
      fails("let v = [0]; for (let i = 0; i < 60; i++) v = [v, v]; v", {
        _tag: "LimitExceeded",
        limit: "value",
      }),
      { valueSize: 2 ** 20 },
    ),
    survives(
      "a huge power",
      throws("(7n ** 200000000n) > 0n", "RangeError", {
        message: /BigInt would be larger than the memory limit/,
      }),
    ),
    survives(
      "deeply nested source",
      throws("[".repeat(200000) + "]".repeat(200000), "SyntaxError", { message: /too deeply nested/ }),
    ),
    survives(
      "a deeply nested value",
      throws("let v = []; for (let i = 0; i < 100000; i++) v = [v]; JSON.stringify(v).length", "RangeError", {
        message: "Maximum call stack size exceeded",
      }),
    ),
    survives(
      "flattening a cycle",
      throws("const a = []; a[0] = a; a.flat(Infinity)", "RangeError", {
        message: "Maximum call stack size exceeded",
      }),
    ),
  ],
}
