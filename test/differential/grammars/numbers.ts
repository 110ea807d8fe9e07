// Arithmetic, conversions between the types of numbers, and their text.
import type { Random } from "../random.ts"
import { expression, fixed, list, type Tree } from "../tree.ts"
import { type Grammar, logged } from "./grammar.ts"

const EDGES = `0 -0 1 -1 0.5 1.5 2.5 -2.5 0.1 255 255.5 256 1e21 1e-7 1e-101 5e-324 1.7976931348623157e308 NaN Infinity
  -Infinity 2147483647 -2147483648 4294967295 9007199254740991 0.49999999999999994 1.005 1e19 0b11 0o17 1_000 .5e1`
const ARRAYS = "Int8 Uint8 Uint8Clamped Int16 Uint16 Int32 Uint32 Float32 Float64"
/** Those whose results the standard fixes. V8's digits for the others depend on its version. */
const FUNCTIONS = "abs ceil floor round trunc sign sqrt fround clz32"

function literal(random: Random): string {
  const double = () => String(new Float64Array(Uint32Array.of(random.bits(), random.bits()).buffer)[0])
  const text = random.weighted<string>([
    [4, () => random.word(EDGES)],
    [2, () => String(random.between(-40, 300))],
    [2, () => String(random.bits() | 0)],
    [2, () => String(random.pick([1, -1]) * 2 ** random.between(7, 70) + random.between(-2, 2))],
    [3, () => `${random.between(0, 999)}.${random.between(0, 9999)}5`],
    [
      1,
      () =>
        `${random.bits()}${random.bits()}${random.bits()}e${random.between(-340, 290)}`.replace(
          /^0+(?=\d)/,
          "",
        ),
    ],
    [2, double],
  ])
  return `(${text})`
}

function text(random: Random): Tree {
  const piece = () =>
    random.chance(0.6)
      ? String(random.chance(0.3) ? random.bits() : random.between(0, 99))
      : random.pick([..."-+..e_ nfz".split(""), "0x", "0b", "0o", "e-", "Infinity", "\\n", "\\ufeff"])
  return fixed`"${list(random.many(0, 5, piece), "")}"`
}

function bigint(random: Random, depth: number): Tree {
  const inner = () => bigint(random, depth - 1)
  return random.weighted<Tree>([
    [
      3,
      () =>
        `(${random.pick(["", "-"])}${2n ** BigInt(random.between(0, 130)) + BigInt(random.between(-1, 2))}n)`,
    ],
    [2, () => `(${random.between(-9, 99)}n)`],
    [depth > 0 && 3, () => fixed`(${inner()} ${random.word("+ - * / % & | ^")} ${inner()})`],
    [depth > 0 && 1, () => fixed`(${inner()} ${random.word("<< >>")} ${String(random.between(-70, 70))}n)`],
    [
      depth > 0 && 1,
      () => fixed`BigInt.${random.word("asIntN asUintN")}(${String(random.between(0, 70))}, ${inner()})`,
    ],
    [depth > 0 && 1, () => fixed`${random.word("BigInt64Array BigUint64Array")}.of(${inner()})[0]`],
    [depth > 0 && 1, () => fixed`BigInt(${random.chance(0.5) ? text(random) : number(random, depth - 1)})`],
  ])
}

function number(random: Random, depth: number): Tree {
  if (depth <= 0) return expression`${literal(random)}`
  const inner = () => number(random, random.between(0, depth - 1))
  const array = () => `${random.word(ARRAYS)}Array`
  const viewed = () => random.word(ARRAYS).replace("Clamped", "")
  return random.weighted<Tree>([
    [5, () => expression`(${inner()} ${random.word("+ - * / % & | ^ << >> >>>")} ${inner()})`],
    [1, () => expression`((x) => ${random.word("++x --x -x ~x (x++,x)")})(${inner()})`],
    [1, () => expression`(${String(random.between(-9, 9))}) ** ${String(random.between(0, 15))}`],
    [2, () => expression`Math.${random.word(FUNCTIONS)}(${inner()})`],
    [1, () => expression`Math.${random.word("min max imul")}(${inner()}, ${inner()})`],
    [2, () => expression`${array()}.of(${inner()})[0]`],
    [2, () => expression`new ${array()}(${array()}.of(${inner()}))[0]`],
    [1, () => expression`((t) => (t.set(${array()}.of(${inner()})), t[0]))(new ${array()}(1))`],
    [1, () => expression`new ${array()}(1).fill(${inner()})[0]`],
    [
      1,
      () =>
        expression`((v) => (v.set${viewed()}(0, ${inner()} || 0, true), v.get${viewed()}(0)))(new DataView(new ArrayBuffer(8)))`,
    ],
    [1, () => expression`String.fromCharCode(${inner()}).charCodeAt(0)`],
    [2, () => expression`${random.word("Number parseFloat parseInt")}(${text(random)})`],
    [1, () => expression`parseInt(${text(random)}, ${random.word("2 4 8 10 16 32")})`],
    [2, () => expression`Number(${bigint(random, depth - 1)})`],
  ])
}

export const numbers: Grammar = {
  generate(random) {
    const value = () => number(random, random.between(0, 2))
    const digits = () => String(random.chance(0.8) ? random.between(0, 22) : random.between(-1, 101))
    const any = () => random.pick([value, () => bigint(random, 1), () => text(random)])()
    const use = () =>
      random.weighted<Tree>([
        [5, value],
        [2, () => bigint(random, 2)],
        [4, () => fixed`(${value()}).${random.word("toFixed toPrecision toExponential")}(${digits()})`],
        [1, () => fixed`(${value()}).toString(${random.word("2 4 8 16 32")})`],
        [1, () => fixed`(${value()} | 0).toString(${String(random.between(1, 37))})`],
        [1, () => fixed`(${bigint(random, 1)}).toString(${String(random.between(2, 36))})`],
        [2, () => fixed`${any()} ${random.word("< <= == === > >=")} ${any()}`],
        [
          1,
          () =>
            fixed`(${value()}).toLocaleString("en-US", { maximumFractionDigits: ${String(random.between(0, 8))} })`,
        ],
      ])
    return list(random.many(4, 8, () => logged(use())))
  },
}
