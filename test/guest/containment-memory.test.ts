// The limit counts all that a guest keeps and none of its garbage, and no single step gets far past it.
import { play } from "./play.ts"
import { alive, fails, is, throws } from "./steps.ts"

const options = { limits: { memory: 16 * 2 ** 20 } }
const overLimit = (source) => fails(source, { _tag: "LimitExceeded", limit: "memory" })
const fills = (name, source) => [name, [overLimit(source), alive], options]
const fits = (name, source, value) => [name, [is(source, value)], options]
const tooLarge = (source) => throws(source, "RangeError", { message: /larger than the memory limit/ })

play([
  fills("array elements", "const keep = []; for (;;) keep.push(0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5)"),
  fills("sparse elements", "const keep = []; for (let i = 1; ; i++) keep[i * 2] = i"),
  fills("properties", "const keep = {}; for (let i = 0; ; i++) keep['k' + i] = i"),
  fills("map entries", "const keep = new Map(); for (let i = 0; ; i++) keep.set(i, i)"),
  fills("closures", "let keep; for (;;) { const last = keep; keep = () => last }"),
  fills("registered symbols", "for (let i = 0; ; i++) Symbol.for('s' + i)"),
  fills("a backtrack stack", "/(a|b)*c/.test('a'.repeat(4e6))"),

  fills("a template", "const s = 'x'.repeat(8e6); eval('`' + '${s}'.repeat(100) + '`').length"),
  fills("splitting", "'x'.repeat(15e6).split('').length"),
  fills("replacing", `'x'.repeat(1e5).replaceAll('', "$'").length`),
  fills("normalizing", "'\ufdfa'.repeat(4e6).normalize('NFKD').length"),
  fills("percent-encoding", "encodeURIComponent('\u20ac'.repeat(6e6)).length"),
  fills("joining a typed array", "new Uint8Array(1e6).join('x'.repeat(1e6)).length"),
  fills("a parameter list", "new Function(...Array(1e4).fill('x'.repeat(1e6)), '')"),
  fills("a syntax tree", "eval(';'.repeat(4e6))"),
  fills("printing a BigInt", "(1n << 60000000n).toString(2).length"),
  fills("freezing an array", "Object.freeze(JSON.parse('[' + '0,'.repeat(1e6) + '0]')).length"),

  [
    "what could never fit is a RangeError",
    [
      "'x'.repeat(2 ** 30)",
      "''.padEnd(2 ** 30, 'я')",
      "Reflect.apply(Math.max, null, { length: 2 ** 40 })",
      "Object.keys(new Uint8Array(8e6))",
      "Object.keys('x'.repeat(8e6))",
      "new ArrayBuffer(2 ** 30)",
      "new ArrayBuffer(0, { maxByteLength: 2 ** 30 })",
      "new SharedArrayBuffer(2 ** 30)",
      "1n << 2000000000n",
      "7n ** 200000000n",
    ].map(tooLarge),
    options,
  ],

  fits("a string of most of the limit", "'ab'.repeat(6e6).length", 12e6),
  fits("padding is cut to length", "['x'.padStart(6, 'abя'), 'x'.padEnd(2, 'abc')]", ["abяabx", "xa"]),
  fits(
    "an array of most of the limit",
    "const keep = []; while (keep.length < 12e5) keep.push(0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5); keep.length",
    12e5,
  ),
  fits(
    "garbage beside a nearly full heap",
    "const keep = new ArrayBuffer(12e6); let n = 0; while (n < 1e8) n += new ArrayBuffer(1e5).byteLength; n",
    1e8,
  ),
  fits(
    "dead prototypes",
    "let n = 0; while (n < 1e8) n += Object.create({ data: new ArrayBuffer(1e6) }).data.byteLength; n",
    1e8,
  ),
  fits("dead property keys", "let i = 0; while (i < 100) ({ ['x'.repeat(1e6) + i++]: 0 }); i", 100),
  fits(
    "short slices of dead strings",
    "Array.from({ length: 100 }, (_, i) => ('x'.repeat(1e6) + i).slice(-2)).at(-1)",
    "99",
  ),
  [
    "registered symbols go with a reset",
    [0, 1, 2].flatMap((round) => [
      is(`Symbol.keyFor(Symbol.for('${round}'.repeat(2e6))).length`, 2e6),
      is(`[Symbol.for('a') === Symbol.for('a'), typeof Symbol.keyFor(Symbol('a'))]`, [true, "undefined"]),
      ["reset", [], { value: undefined }],
    ]),
    options,
  ],
])
