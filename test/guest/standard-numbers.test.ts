import { likeNode } from "./likeNode.ts"
import { play } from "./play.ts"
import { is } from "./steps.ts"

const EDGES = "0, -0, 1, -1, 2, 0.5, -0.5, 22, 709.9, 710.5, 1e308, 5e-324, NaN, Infinity, -Infinity"
const FUNCTIONS = `acos acosh asin asinh atan atanh cbrt cosh exp expm1 log log10 log1p log2 sinh tanh sqrt round`
const TYPES = `[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array, Float32Array, Float64Array]`

play([
  [
    "Math gives Node's digits",
    [
      is("[Math.log(11.5421875), Math.exp(1), Math.log10(1000), Math.cbrt(27)]", [
        2.4460088011750205,
        Math.E,
        3,
        3,
      ]),
      // V8's own digits depend on the compiler where the processor fuses a multiplication and an addition.
      ...(process.arch === "x64"
        ? [
            likeNode(`const values = [${EDGES}, ...times(60, () => [random() * 2 - 1, random() * 40 - 20, anyDouble()]).flat()]
              return [
                "${FUNCTIONS}".split(" ").map((name) => values.map((x) => Math[name](x))),
                values.map((x) => [Math.atan2(x, pick(values)), Math.hypot(x, pick(values)), Math.hypot(x, pick(values), 1.5)]),
                [...values.filter((x) => !(Math.abs(x) > 1e6)), 1e22, ...times(60, (n) => n * Math.PI / 12)].map((x) => [Math.sin(x), Math.cos(x), Math.tan(x)]),
              ]`),
          ]
        : []),
    ],
  ],
  [
    "powers are correctly rounded",
    [
      is(
        "Array.from({ length: 631 }, (_, i) => i - 322).filter((n) => 10 ** n !== Number('1e' + n) || Math.pow(10, n) !== 10 ** n)",
        [],
      ),
      is("[5 ** -4, 2 ** 0.5 === Math.SQRT2, 3 ** 40 === Number(3n ** 40n)]", [0.0016, true, true]),
      likeNode(`const edges = [0, -0, 1, -1, 2, -2, 3, NaN, Infinity, -Infinity]
        return edges.map((x) => edges.filter((y) => y !== -1 && y !== -2).map((y) => [x ** y, Math.pow(x, y), (-Math.abs(x) - 1) ** 0.5]))`),
    ],
  ],
  [
    "integers wrap around",
    [
      is("[new Int32Array(Uint32Array.of(0xffffffff))[0], new Uint8Array(Int8Array.of(-1))[0]]", [-1, 255]),
      likeNode(`const values = [${EDGES}, 1.5, 2.5, 254.5, -129, 65537, 2 ** 31, 2 ** 32 + 5, 2 ** 53 + 2, 2 ** 63, 1e19, 1e21, -1e21]
        const view = new DataView(new ArrayBuffer(4))
        return [
          ${TYPES}.map((From) => ${TYPES}.map((To) => {
            const target = new To(values.length)
            target.set(new From(values))
            return [[...new To(new From(values))].join(), target.join()]
          })),
          values.map((x) => [String.fromCharCode(x).charCodeAt(0), new Int8Array(1).fill(x)[0], Atomics.add(new Int16Array(1), 0, x),
            ["Int8", "Uint8", "Int16", "Uint16"].map((type) => (view["set" + type](0, x), view["get" + type](0)))]),
        ]`),
    ],
  ],
  [
    "numbers are written as Node writes them",
    [
      is("(1e-101).toPrecision(3)", "1.00e-101"),
      likeNode(`const values = [${EDGES}, 2.5, 1.25, 0.000001, 1e-7, 99.99, 1e21, 999999999999999900000, 1.005, ...times(80, () => [anyDouble(), Math.round(random() * 1e4) / 16, random()]).flat()]
        const digits = () => pick([1, 1, 2, 3, 5, 17, 21, 60, 100])
        return values.map((x) => [x.toPrecision(digits()), x.toExponential(digits() - 1), x.toExponential(), x.toFixed(digits() - 1), x.toString(pick([2, 3, 7, 16, 36]))])`),
    ],
  ],
  [
    "numerals are read as Node reads them",
    [
      is(`parseInt("e990071992547409939007199254740993", 16)`, 7.947723718870339e40),
      likeNode(`const numeral = (radix) => times(pick([1, 11, 14, 17, 30, 60, 300, 1100]), () => pick([0, 0, radix - 1, Math.floor(random() * radix)]).toString(radix)).join("")
        const odd = ["", " ", "1_0", "+-1", "0x", "0x-1", "-0x1", "1e", "1e+", ".", ".5", "5.", "nan", "inf", "-Infinity", "1n", "\\u00851", "\\ufeff1\\u2028", "1e1000", "-0", "00017", "0b12"]
        return [
          times(200, () => { const radix = pick([2, 3, 4, 7, 8, 10, 13, 16, 32, 36]); return parseInt(numeral(radix), radix) }),
          times(40, () => [Number("0x" + numeral(16)), Number("0o" + numeral(8)), Number("0b" + numeral(2))]),
          odd.map((text) => [Number(text), parseFloat(text), parseInt(text), parseInt(text, 16)]),
        ]`),
    ],
  ],
  [
    "BigInts are read and converted as in Node",
    [
      likeNode(`return ["1_0", "0x_1", "0x-1", "0x+1", "+-1", "-+1", "++1", "-", "+", "0x", "-0x1", "+1", "-1", " 12 ", "\\ufeff1", "\\u00851", "1n", "1.0", "1e3", "0b11", "0O17", ""]
        .map((text) => [attempt(() => BigInt(text)), 10n == text, 0n < text])`),
      likeNode(`const values = [2n ** 53n + 1n, 2n ** 64n + 2049n, 2n ** 200n + 2n ** 147n, 2n ** 200n + 2n ** 147n + 1n, 2n ** 1024n - 2n ** 970n, 2n ** 1024n - 2n ** 970n - 1n, 10n ** 400n, 0n, 1n, 128n]
        return [...values, ...values.map((n) => -n)].map((n) => [Number(n), n < 1.5, n > -1.5, [0, 1, 8, 64].map((bits) => [BigInt.asIntN(bits, n), BigInt.asUintN(bits, n)])])`),
      likeNode(`const huge = 2n ** 64n
        return [1n ** huge, 0n ** huge, (-1n) ** huge, (-1n) ** (huge + 1n), 0n << huge, 0n >> -huge, BigInt.asIntN(2 ** 40, -5n), BigInt.asUintN(2 ** 40, 5n), attempt(() => 2n ** huge)]`),
    ],
  ],
])
