import { describe } from "vitest"
import { play } from "./play.ts"
import { is } from "./steps.ts"

const quoted = JSON.stringify
const nameOfError = (expression: string) => `try { ${expression}; "no error" } catch (e) { e.name }`

/** Expects the guest to make of `expression` what this Node does. */
// oxlint-disable-next-line no-eval -- the expressions are the literals below
const asNode = (expression: string) => is(expression, (0, eval)(expression))

const json = [
  "0",
  "-0",
  "1e999",
  "-1.5E-7",
  "12345678901",
  " [1, [], {}, null, true] ",
  '{"a":1,"a":2,"1":3}',
  '"\\ud800\\u00e9\\n\\/"',
  '"\ud800я"',
  '{"__proto__":{"x":1}}',
]
const notJson = [
  "",
  "01",
  "1.",
  "-",
  "+1",
  "[1,]",
  "{,}",
  '{"a":1,}',
  "{a:1}",
  "'a'",
  '"\t"',
  '"\\x"',
  '"\\u12g4"',
  '"a',
  "nul",
  "1 2",
  "\u00a01",
  "[я]",
]

const dates = [
  "2024-03-07 10:20",
  "2024-03-07 10:20:30.5Z",
  "2024-03-07T10:20:30+0100",
  "2024-03-07T10:20:30.123456Z",
  "2024-3-7",
  "2024/03/07",
  "3/7/2024",
  "3/7/24",
  "3/7/2024, 10:20:30 PM",
  "March 7, 2024",
  "Mar 7 2024 12:05 am",
  "7 March 2024",
  "07-Mar-2024",
  "March 2024",
  "Thu, 07 Mar 2024 10:20:30 GMT",
  "Thu, 7 Mar 2024 10:20:30 -0500",
  "7 Mar 2024 10:20 PST",
  "Thu Mar 07 2024 10:20:30 GMT+0100 (Central European Standard Time)",
  "Thursday, March 7, 2024 10:20 UTC+2",
  "",
  "soon",
  "13/13/2024",
  "March 32, 2024",
  "2024-03-07 25:00",
  "March 7, 2024 at noon",
  "-000000-03-31T00:45Z",
  "-271821-04-19T23:59:59.999Z",
]

describe("built-ins", () => {
  play([
    [
      "join stops at an array that it is already joining",
      [
        is("{ const a = [1], b = [2, a]; a.push(b); [a.join('-'), `${b}`, a.toLocaleString()] }", [
          "1-2,",
          "2,1,",
          "1,2,",
        ]),
        is("{ const a = [1]; [a, a].join() }", "1,1"),
        is("{ const a = [{ toString() { throw 1 } }]; try { a.join() } catch {} a[0] = 2; a.join() }", "2"),
      ],
    ],
    [
      "toString may convert its own object again",
      [is("{ let depth = 0; `${{ toString() { return depth++ < 2 ? `(${this})` : 'x' } }}` }", "((x))")],
    ],
    [
      "JSON.parse reads what Node reads",
      json.map((text) =>
        asNode(`((value) => [JSON.stringify(value), String(1 / value)])(JSON.parse(${quoted(text)}))`),
      ),
    ],
    [
      "JSON.parse refuses what is not JSON",
      notJson.map((text) => is(nameOfError(`JSON.parse(${quoted(text)})`), "SyntaxError")),
    ],
    [
      "JSON goes deep, and then overflows as a RangeError",
      [
        is(
          "JSON.stringify(JSON.parse('{\"a\":'.repeat(2000) + 1 + '}'.repeat(2000), (_, value) => value)).length",
          12001,
        ),
        is(nameOfError("JSON.parse('['.repeat(5e6))"), "RangeError"),
      ],
    ],
    [
      "a reviver sees the source of each primitive",
      [
        is(`JSON.parse('{"a": [1.0, "\\\\u0078"]}', (_, value, { source }) => source ?? value)`, {
          a: ["1.0", '"\\u0078"'],
        }),
      ],
    ],
    [
      "JSON.stringify writes what Node writes",
      [
        asNode(
          "JSON.stringify({ a: [1, -0, NaN, 1e21, , () => {}], b: undefined, 2: new Date(0), s: Object('\\0\\b\"\\\\\\ud800😀é'), e: [{}, []] }, null, 2)",
        ),
        asNode("JSON.stringify({ a: 1, b: { a: 2, c: 3 }, 1: 4 }, ['b', 'a', 1], '→')"),
        asNode(
          "JSON.stringify([1, { toJSON: (key) => key }], function (key, value) { return key ? typeof key + value : value })",
        ),
        is(nameOfError("{ const o = {}; o.o = [o]; JSON.stringify(o) }"), "TypeError"),
      ],
    ],
    [
      "a pattern's source makes the same pattern",
      [asNode(String.raw`[/a\/b[/]/.source, RegExp("/\\\n\n").source, RegExp(/\//.source).test("/")]`)],
    ],
    [
      "patterns match as in Node",
      [
        asNode(
          String.raw`["a1b22c".split(/(\d)+/), "abc".split(/(?:)/, 2), "😀x".split(/(?:)/u), "a, b,".split(/,\s*/), "ab".split(/$/), "ab".split(/a*?/)]`,
        ),
        asNode(
          String.raw`["éÉ k\u212a".replace(/é|k/giu, "<$&>"), "x😀".replace(/(?<e>😀)|(y)/u, "$<e>$2$'"), "aXb".replace(/x/i, (...all) => all.join()), "aa".replace(/a*?/g, "-")]`,
        ),
        asNode(
          String.raw`{ const sticky = /b/y; [sticky.test("ab"), (sticky.lastIndex = 1, sticky.test("ab")), sticky.lastIndex, /^b/m.test("a\nb"), /(?<=a)b|c/.exec("cab").index] }`,
        ),
        asNode(
          String.raw`((found) => JSON.stringify([found, found.index, found.groups, found.indices, found.indices.groups]))(/(?<x>b)(c)?/d.exec("ab"))`,
        ),
        asNode(
          String.raw`{ class Loud extends RegExp { exec(text) { const found = super.exec(text); if (found) found[1] = "!"; return found } } ["a1b".replace(new Loud("(1)", "g"), "$1"), "a1b".split(new Loud("(1)"))] }`,
        ),
      ],
    ],
    [
      "a long text is split and tokenized within the time limit",
      [
        is("('word '.repeat(200000) + 'x'.repeat(200000)).split(/ +/).length", 200001),
        is(
          "{ const text = 'a'.repeat(100000), a = /a/y, b = /b/y; let n = 0; while (b.lastIndex = a.lastIndex, !b.test(text) && a.test(text)) n++; n }",
          100000,
        ),
      ],
    ],
    [
      "RegExp tells of the latest match",
      [
        is(
          String.raw`/(\d+)-(x)?(\d+)/.test("a 12-34 b"); /z/.test("no"); [RegExp.$1, RegExp.$2, RegExp.$9, RegExp.lastMatch, RegExp.lastParen, RegExp.leftContext, RegExp.rightContext]`,
          ["12", "", "", "12-34", "34", "a ", " b"],
        ),
      ],
    ],
    ["Date.parse reads what Node reads", dates.map((text) => asNode(`Date.parse(${quoted(text)})`))],
  ])
})

describe("numbers", () => {
  play([
    [
      "a power is rounded once",
      [
        is("{ const ten = 10; [ten ** 308, ten ** -5, 1.1 ** 300 === Math.pow(1.1, 300)] }", [
          1e308,
          1e-5,
          true,
        ]),
      ],
    ],
    ["one to the power of NaN is NaN", [asNode("[1, -1].map((n) => String(n ** NaN))")]],
    ["zero over a negative integer is negative", [asNode("[-3, 3].map((n) => Object.is(0 / n, -0))")]],
    [
      "toExponential rounds a tie away from zero",
      [
        asNode(
          "[[25, 0], [35, 0], [95, 0], [-1.25, 1], [1.45, 1], [12345, 3], [0, 2]].map(([n, digits]) => n.toExponential(digits))",
        ),
      ],
    ],
    [
      "parseInt rounds a long integer once",
      [
        asNode(
          "['123456789012345678901234567890', '9'.repeat(25)].map((text) => parseInt(text) === Number(text))",
        ),
      ],
    ],
    [
      "Number refuses what only Rust reads",
      [asNode("['0x+1', '+inf', '-infinity', '+Infinity'].map((text) => String(Number(text)))")],
    ],
  ])
})

describe("collections", () => {
  play([
    [
      "an iteration goes on after clear",
      [
        asNode(
          "{ const set = new Set([1, 2]), seen = []; for (const n of set) { seen.push(n); if (n === 2) { set.clear(); set.add(3) } } seen }",
        ),
        asNode(
          "{ const map = new Map([[1], [2]]), seen = []; map.forEach((_, n) => { seen.push(n); if (n === 1) { map.clear(); map.set(3) } }); seen }",
        ),
      ],
    ],
    [
      "set operations keep their place after a deletion",
      [
        is(
          "{ const set = new Set([1, 2, 3, 4]), seen = []; set.isSubsetOf({ size: 9, keys() {}, has: (n) => seen.push(n) && set.delete(n) }); seen }",
          [1, 2, 3, 4],
        ),
        is(
          "{ const set = new Set([1, 2, 3, 4, 5, 6]); set.delete(2); [...set.difference(new Set([1, 3, 4, 5, 7, 8]))] }",
          [6],
        ),
      ],
    ],
  ])
})
