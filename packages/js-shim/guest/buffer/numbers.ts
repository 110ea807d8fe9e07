// Buffer's readUInt8, writeDoubleBE and the like.
import { outOfRange, wrongType } from "../lib/errors.ts"
import { named } from "../lib/webidl.ts"
import { integer, outOfBounds } from "./checks.ts"

function checkPlace(bytes: Uint8Array, offset: unknown, size: number): number {
  if (bytes.length < size && Number.isInteger(offset)) throw outOfBounds()
  return integer(offset, "offset", bytes.length - size)
}

const viewAt = (bytes: Uint8Array, offset: unknown, size: number) =>
  new DataView(bytes.buffer, bytes.byteOffset + checkPlace(bytes, offset, size), size)

function readInteger(
  bytes: Uint8Array,
  offset: unknown,
  size: number,
  signed: boolean,
  little: boolean,
): number {
  const start = checkPlace(bytes, offset, size)
  let value = 0
  for (let i = 0; i < size; i++) value = value * 256 + bytes[start + (little ? size - 1 - i : i)]!
  return signed && value >= 2 ** (size * 8 - 1) ? value - 2 ** (size * 8) : value
}

function writeInteger(
  bytes: Uint8Array,
  given: unknown,
  offset: unknown,
  size: number,
  signed: boolean,
  little: boolean,
): number {
  const value = Number(given)
  const least = signed ? -(2 ** (size * 8 - 1)) : 0
  const most = least + 2 ** (size * 8) - 1
  if (value < least || value > most) throw outOfRange("value", `>= ${least} and <= ${most}`, value)
  const start = checkPlace(bytes, offset, size)
  for (let i = 0, rest = Math.trunc(value); i < size; i++, rest = Math.floor(rest / 256)) {
    bytes[start + (little ? i : size - 1 - i)] = rest
  }
  return start + size
}

type Method = (this: Uint8Array, ...args: never[]) => unknown

export const numberMethods: Record<string, Method> = {}

function define(name: string, read: Method, write: Method): void {
  Object.assign(numberMethods, named({ [`read${name}`]: read, [`write${name}`]: write }))
  if (!name.includes("UInt")) return
  const alias = name.replace("UInt", "Uint")
  numberMethods[`read${alias}`] = read
  numberMethods[`write${alias}`] = write
}

function defineIntegers(type: string, signed: boolean, order: string, little: boolean): void {
  for (const size of little ? [1, 2, 4] : [2, 4]) {
    define(
      `${type}${size * 8}${size > 1 ? order : ""}`,
      function (offset: unknown = 0) {
        return readInteger(this, offset, size, signed, little)
      },
      function (value: unknown, offset: unknown = 0) {
        return writeInteger(this, value, offset, size, signed, little)
      },
    )
  }
  define(
    type + order,
    function (offset: unknown, size: unknown) {
      return readInteger(this, offset, integer(size, "byteLength", 6, 1), signed, little)
    },
    function (value: unknown, offset: unknown, size: unknown) {
      return writeInteger(this, value, offset, integer(size, "byteLength", 6, 1), signed, little)
    },
  )
  define(
    `Big${type}64${order}`,
    function (offset: unknown = 0) {
      return viewAt(this, offset, 8)[signed ? "getBigInt64" : "getBigUint64"](0, little)
    },
    function (value: unknown, offset = 0) {
      if (typeof value !== "bigint") throw wrongType("value", "of type bigint", value)
      if (value !== (signed ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value))) {
        throw outOfRange("value", signed ? ">= -(2n ** 63n) and < 2n ** 63n" : ">= 0n and < 2n ** 64n", value)
      }
      viewAt(this, offset, 8).setBigUint64(0, BigInt.asUintN(64, value), little)
      return offset + 8
    },
  )
}

for (const order of ["LE", "BE"]) {
  const little = order === "LE"
  defineIntegers("Int", true, order, little)
  defineIntegers("UInt", false, order, little)
  for (const [name, type, size] of [
    ["Float", "Float32", 4],
    ["Double", "Float64", 8],
  ] as const) {
    define(
      name + order,
      function (offset: unknown = 0) {
        return viewAt(this, offset, size)[`get${type}`](0, little)
      },
      function (value: unknown, offset = 0) {
        viewAt(this, offset, size)[`set${type}`](0, Number(value), little)
        return offset + size
      },
    )
  }
}
