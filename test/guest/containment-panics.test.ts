// Programs on which the stock engine panics get the right answer.
import { play } from "./play.ts"
import { is, runs, throws } from "./steps.ts"

const shrinking = `var buffer = new ArrayBuffer(8, { maxByteLength: 8 })
  var shrinkTo = (length, value) => ({ valueOf: () => (buffer.resize(length), value) })`

/** Code that writes to `target` when a built-in converts it to `value`. */
const meddler = (value) => `{ [Symbol.toPrimitive]: () => (target.touched = true, ${value}) }`
const writesTo = (target, use, value) => is(`target = ${target}; [${use}, target.touched]`, [value, true])

play([
  [
    "a field initializer that writes to its class",
    [is("class Node { static count = 0; id = Node.count++ } [new Node().id, new Node().id]", [0, 1])],
  ],
  [
    "guest code that writes to the object a built-in is working on",
    [
      writesTo("new DataView(Uint8Array.of(5, 6).buffer)", `target.getUint8(${meddler(1)})`, 6),
      writesTo(
        "new DataView(new ArrayBuffer(1))",
        `target.setUint8(0, ${meddler(9)}) ?? target.getUint8(0)`,
        9,
      ),
      writesTo("new Intl.Collator('en')", `target.compare(${meddler("'a'")}, 'b')`, -1),
      writesTo("new Intl.PluralRules('en')", `target.select(${meddler(1)})`, "one"),
      writesTo("new Intl.PluralRules('en')", `target.selectRange(0, ${meddler(5)})`, "other"),
      writesTo("new Intl.Segmenter('en').segment('ab')", `target.containing(${meddler(1)}).segment`, "b"),
      writesTo(
        "new Intl.ListFormat('en')",
        "target.format(function* () { target.touched = true; yield 'a' }())",
        "a",
      ),
      writesTo(
        "Object.defineProperty(() => {}, Symbol.hasInstance, { value: () => (target.touched = true) }).bind()",
        "({}) instanceof target",
        true,
      ),
      writesTo(
        "[].values.call({ length: 1, get 0() { return (target.touched = true) } })",
        "target.next().value",
        true,
      ),
      writesTo(
        "[].keys.call({ get length() { return +(target.touched = true) } })",
        "target.next().value",
        0,
      ),
      writesTo(
        "'a'.matchAll(/a/g), RegExp.prototype.exec = () => (target.touched = true, null)",
        "target.next().done",
        true,
      ),
    ],
  ],
  ["the least index of a string", [is("typeof 'a'.at(-(2 ** 63))", "undefined")]],
  [
    "formatting the last date",
    [
      is(
        "new Intl.DateTimeFormat('en-US', { timeZone: 'UTC', dateStyle: 'long' }).format(8.64e15)",
        "September 13, 275760",
      ),
    ],
  ],
  [
    "an inconsistent comparator loses no element",
    [
      runs(
        "var numbers = Array.from({ length: 300 }, (_, i) => i), turn = 0, fickle = () => (turn++ * 7919) % 5 - 2",
      ),
      is("String(numbers.toSorted(fickle).sort((a, b) => a - b)) === String(numbers)", true),
      is("String(Int16Array.from(numbers).sort(fickle).sort()) === String(numbers)", true),
    ],
  ],
  [
    "sorting is stable at every length",
    [
      is(
        `Array.from({ length: 70 }, (_, length) => Array.from({ length }, (_, i) => [(i * 31) % 7, i]))
          .map((pairs) => pairs.sort((a, b) => a[0] - b[0]))
          .every((pairs) => pairs.every(([key, i], at) => !at || (key - pairs[at - 1][0] || i - pairs[at - 1][1]) > 0))`,
        true,
      ),
      is("Array.from(Uint8Array.of(3, 1, 2).sort(() => -0))", [3, 1, 2]),
    ],
  ],
  [
    "a comparator that throws leaves the array as it was",
    [
      runs("var list = [5, 4, 3, 2, 1], calls = 0"),
      throws("list.sort((a, b) => ++calls > 3 ? null.x : a - b)", "TypeError"),
      is("list", [5, 4, 3, 2, 1]),
    ],
  ],
  ["the least integer modulo -1", [is("const least = 1 << 31; [least % ~0, Object(least) % ~0]", [-0, -0])]],
  [
    "a buffer that shrinks during slice",
    [
      runs(shrinking),
      is(
        "new Uint8Array(buffer).fill(1); Array.from(new Uint8Array(buffer.slice(1, shrinkTo(2, 4))))",
        [1, 0, 0],
      ),
    ],
  ],
  [
    "a buffer that shrinks during an atomic operation",
    [runs(shrinking), throws("Atomics.add(new Int32Array(buffer), 1, shrinkTo(0, 1))", "TypeError")],
  ],
  [
    "collecting abandoned iterators while their collection is in use",
    [
      is(
        `const map = new Map(), set = new Set()
         for (let i = 0; i < 60000; i++) map.set(i, i).keys(), set.add(i).keys();
         [map.size, set.size]`,
        [60000, 60000],
      ),
    ],
  ],
  [
    "deleting during iteration",
    [
      is(
        `const set = new Set([1, 2, 3, 4]), seen = []
         for (const n of set) seen.push(n), set.delete(n), set.delete(2), n === 3 && set.add(5)
         seen.concat(set.size, ...set.add(6))`,
        [1, 3, 4, 5, 0, 6],
      ),
    ],
  ],
  [
    "a module in a cycle that fails to link",
    [throws("await import('a')", "SyntaxError"), throws("await import('b')", "SyntaxError")],
    { modules: { a: "import { missing } from 'b'", b: "import 'a'" } },
  ],
])
