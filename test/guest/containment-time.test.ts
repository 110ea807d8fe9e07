// Work that never passes through a loop of the guest's own must still stop when it is killed.
import { play } from "./play.ts"
import { is, outOfTime, throws } from "./steps.ts"

const endless = "{ length: 2 ** 53 - 1 }"
const names = (count, each) => `Array.from({ length: ${count} }, (_, i) => ${each}).join('')`

play([
  outOfTime("a loop made of continue", "again: do { continue again } while (true)"),
  outOfTime("a loop in a generator", "(function* () { for (;;); })().next()"),
  outOfTime("reversing holes", `[].reverse.call(${endless})`),
  outOfTime("copying holes", `[].copyWithin.call(${endless}, 1, 0)`),
  outOfTime("sorting holes", `[].sort.call(${endless})`),
  outOfTime("joining holes", `[].join.call(${endless}, '')`),
  outOfTime("a list of locales", `Intl.getCanonicalLocales(${endless})`),
  outOfTime("a built-in that drains a built-in iterator", `[].keys.call(${endless}).drop(Infinity).next()`),
  outOfTime(
    "an endless prototype chain",
    "const p = new Proxy({}, { getPrototypeOf: () => p }); p instanceof Array",
  ),
  outOfTime("a quadratic search", "('я' + 'a'.repeat(8e6)).indexOf('a'.repeat(4e6) + 'b')"),
  outOfTime("a quadratic search from the end", "'a'.repeat(8e6).lastIndexOf('a'.repeat(4e6) + 'b')"),
  outOfTime(
    "collecting a chain of weak entries",
    `const map = new WeakMap(), keys = Array.from({ length: 30000 }, Object)
     for (let i = keys.length; --i; ) map.set(keys[i - 1], keys[i])
     globalThis.first = keys[0], keys.length = 0
     for (;;) new ArrayBuffer(2 ** 20)`,
  ),

  outOfTime("backtracking in a lookbehind", "/(?<=^b(a|a)*)c/.test('a'.repeat(60) + 'c')"),
  outOfTime("a regex that is quadratic", "/a*[bc]/.test('a'.repeat(2e6))"),
  outOfTime("parsing a regex", String.raw`new RegExp('[' + '\\p{L}'.repeat(1e6) + ']', 'u')`),
  [
    "a regex of unfinished escapes is not read again from each",
    [is(String.raw`new RegExp('\\u{'.repeat(3e5)).source.length`, 9e5)],
    { limits: { timeout: 8000, memory: 2 ** 29 } },
  ],
  outOfTime("folding the case of a regex", String.raw`new RegExp('\\P{Lu}'.repeat(1e6), 'iu')`),
  [
    "a long list of alternatives keeps its order",
    [is(`new RegExp(${names(3000, "i + '|'")} + 'x').exec('2999')[0]`, "2")],
  ],

  outOfTime("a BigInt power", "7n ** 30000000n > 0n"),
  outOfTime("printing a BigInt", "String((1n << 30000000n) - 1n).length"),
  outOfTime("parsing a BigInt", "BigInt('9'.repeat(8e6)) > 0n"),
  outOfTime("a BigInt literal", "eval('9'.repeat(4e6) + 'n') > 0n"),

  [
    "Atomics.wait is refused",
    [throws("Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)", "TypeError")],
  ],
  [
    "a huge language tag",
    [throws("new Intl.Locale('en' + '-x'.repeat(1e6))", "RangeError", { message: /4096/ })],
  ],
  outOfTime(
    "finding a word by dictionary",
    "new Intl.Segmenter('ja', { granularity: 'word' }).segment('日本'.repeat(4e6)).containing(8e6 - 1)",
  ),
  [
    "words are found across the segmenter's window",
    [
      is(
        "Array.from(new Intl.Segmenter('en', { granularity: 'word' }).segment('a'.repeat(1000) + ' 3.14'), (s) => s.segment.length)",
        [1000, 1, 4],
      ),
    ],
  ],
  [
    "long runs of combining marks",
    [
      is("const marks = '\u0301'.repeat(3e5); (marks + 'b').localeCompare(marks + 'a')", 1),
      is("marks.localeCompare(marks)", 0),
      is("('α' + marks).toLocaleUpperCase('el')[0]", "Α"),
    ],
  ],

  outOfTime(
    "analysing nested declarations",
    "for (;;) eval('function f() {'.repeat(4000) + '}'.repeat(4000))",
  ),
  outOfTime(
    "compiling nested try statements",
    "for (;;) eval('try {'.repeat(5000) + '} finally {}'.repeat(5000))",
  ),
])
