import { describe } from "vitest"
import { play } from "./play.ts"
import { is } from "./steps.ts"

const gives = (body: string, value: unknown) => is(`(() => { ${body} })()`, value)

describe("strings", () => {
  play([
    [
      "one that is extended in two ways stays as it was",
      [
        gives(
          "let base = 'x'.repeat(200); for (let i = 0; i < 5; i++) base += i; const a = base + 'a', b = base + 'b', wide = a + 'я', tail = a.slice(50) + 'z', twice = b + b; return [base, a, b, wide, tail, twice].map((s) => s.length + s.slice(-3))",
          ["205234", "20634a", "20634b", "2074aя", "1574az", "41234b"],
        ),
      ],
    ],
    [
      "building one piece by piece ends within the time limit",
      [
        gives(
          "const piece = 'x'.repeat(50); let s = ''; for (let i = 0; i < 400000; i++) s += piece; return s.length",
          20_000_000,
        ),
      ],
    ],
    [
      "equal texts are one key however they were made",
      [
        gives(
          "const made = ['length', 'len' + 'gth'.repeat(1), 'яlength'.slice(1), JSON.parse('\"\\\\u006cength\"')]; return [new Set(made).size, made.map((key) => [7][key])]",
          [1, [1, 1, 1, 1]],
        ),
      ],
    ],
  ])
})

describe("short paths give what the long ones do", () => {
  play([
    [
      "in conditions",
      [
        gives(
          "const log = [], t = (x) => (log.push(x), x); for (const [a, b, c] of [[0, 1, 2], [1, 0, ''], [1, 2, 0]]) log.push(!(t(a) && t(b)) || t(c) ? 'yes' : 'no'); return log",
          [0, "yes", 1, 0, "yes", 1, 2, 0, "no"],
        ),
        gives(
          "const n = NaN, z = -0; return [n === n ? 1 : 0, n !== n ? 1 : 0, !(n < 1) ? 1 : 0, z === 0 ? 1 : 0, 0.5 * 2 === 1 ? 1 : 0, 1 / -0 < 0, !0, void 0 === undefined]",
          [0, 1, 1, 1, 1, true, true, true],
        ),
      ],
    ],
    [
      "in assignments",
      [
        gives(
          "var x = 1; x = [x, x]; var y = x[x = 0]; var z = 2; z += (z = 5); try { z = null.a } catch {} return [x, y, z]",
          [0, 1, 7],
        ),
        gives(
          "let x = 1; const see = () => x; with ({ x: 2 }) x += 1; return [x, see(), (() => { eval('var x = 3'); return (() => x)() })()]",
          [1, 1, 3],
        ),
      ],
    ],
    [
      "in computed properties",
      [
        gives(
          "const log = [], key = 'k', o = Object.create({ set k(v) { log.push(v) } }); o[key] = 1; const frozen = Object.freeze({ k: 0 }); frozen[key] = 2; const a = [1, 2]; a['len' + 'gth'] = 1; return [log, Object.keys(o), frozen.k, 1 in a, [5][0.5 * 0]]",
          [[1], [], 0, false, 5],
        ),
      ],
    ],
    [
      "in appending to an array",
      [
        gives(
          "const a = Object.defineProperty([1], 'length', { writable: false }), b = Object.preventExtensions([1]), c = Array(3); a[1] = b[1] = c[0] = 2; return [a, b, c.length]",
          [[1], [1], 3],
        ),
        gives(
          "let seen; const a = Object.setPrototypeOf([], Object.create([], { 0: { set(v) { seen = v } } })); a.push(9); return [seen, Object.keys(a)]",
          [9, []],
        ),
      ],
    ],
    [
      "in iteration",
      [
        gives(
          "const keys = []; for (const k in Object.create(Object.create({ far: 1, own: 1 }), { own: { value: 1 }, near: { enumerable: true } })) keys.push(k); return keys",
          ["near", "far"],
        ),
        gives(
          "const proto = Object.getPrototypeOf([].values()), { next } = proto; proto.next = function () { const step = next.call(this); step.value *= 2; return step }; try { return [...[1, 2]] } finally { proto.next = next }",
          [2, 4],
        ),
        is(
          "{ const seen = []; for await (const x of { [Symbol.asyncIterator]: () => [1, 2].values() }) seen.push(x); seen }",
          [1, 2],
        ),
      ],
    ],
    [
      "across collections",
      [
        gives(
          "const kept = []; for (let i = 0; i < 100000; i++) { const o = { i, s: 'n' + i }; o.self = o; if (i % 20000 === 0) kept.push(o) } return kept.map((o) => o.self.s).join()",
          "n0,n20000,n40000,n60000,n80000",
        ),
      ],
    ],
    [
      "in hoisting",
      [
        gives(
          "return f(); function f() { var a = g(); function g() { return 1 } return a + h() } function h() { return 2 }",
          3,
        ),
      ],
    ],
  ])
})

describe("common loops end within the time limit", () => {
  play([
    [
      "extending a string with a template",
      [
        gives(
          "const piece = 'x'.repeat(50); let s = ''; for (let i = 0; i < 200000; i++) s = `${s}${piece}`; return s.length",
          10_000_000,
        ),
      ],
    ],
    [
      "splitting a text into lines",
      [gives("return 'a line of text\\n'.repeat(100000).split('\\n').length", 100_001)],
    ],
    [
      "emptying a Map and a Set from the front",
      [
        gives(
          "const map = new Map, set = new Set; for (let i = 0; i < 100000; i++) { map.set(i, i); set.add(i) } for (let i = 0; i < 99999; i++) { map.delete(map.keys().next().value); set.delete(i) } return [...map.keys(), ...set]",
          [99_999, 99_999],
        ),
      ],
    ],
    [
      "unshift and splice",
      [
        gives(
          "const a = []; for (let i = 0; i < 20000; i++) a.unshift(i); while (a.length > 2) a.splice(1, 1); return a",
          [19_999, 0],
        ),
      ],
    ],
  ])
})

describe("moving the elements of an array at once", () => {
  play([
    [
      "changes their kind as needed",
      [
        gives(
          "const a = [1, 2, 3]; a.splice(1, 1, 0.5, 'x', 7); a.unshift(null, 0); return [a.splice(3, 3, true), a]",
          [
            [0.5, "x", 7],
            [null, 0, 1, true, 3],
          ],
        ),
      ],
    ],
    [
      "leaves one that cannot grow as it was",
      [
        gives(
          "const a = Object.preventExtensions([1, 2]); try { a.unshift(0) } catch (e) { return [e.name, a] }",
          ["TypeError", [1, 2]],
        ),
      ],
    ],
    [
      "respects an inherited setter",
      [
        gives(
          "let seen; const a = Object.setPrototypeOf([1, 2], Object.create([], { 2: { set(v) { seen = v } } })); a.unshift(0); return [seen, a[0], a[1]]",
          [2, 0, 1],
        ),
      ],
    ],
  ])
})
