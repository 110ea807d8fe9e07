import { typedArrayName } from "../lib/bytes.ts"
import { coded, outOfRange, wrongType } from "../lib/errors.ts"

export const isBytes = (value: unknown): value is Uint8Array => typedArrayName(value) === "Uint8Array"

export function checkBytes(value: unknown, name: string): asserts value is Uint8Array {
  if (!isBytes(value)) throw wrongType(name, "an instance of Buffer or Uint8Array", value)
}

export function integer(value: unknown, name: string, most = Number.MAX_SAFE_INTEGER, least = 0): number {
  if (typeof value !== "number") throw wrongType(name, "of type number", value)
  if (!Number.isInteger(value)) throw outOfRange(name, "an integer", value)
  if (value < least || value > most) throw outOfRange(name, `>= ${least} and <= ${most}`, value)
  return value
}

/** For the arguments that Node coerces instead of checking. */
export const truncate = (value: unknown): number => Math.trunc(Number(value)) || 0

export function outOfBounds(name?: string): Error {
  const message = name
    ? `"${name}" is outside of buffer bounds`
    : "Attempt to access memory outside buffer bounds"
  return coded(RangeError, "ERR_BUFFER_OUT_OF_BOUNDS", message)
}
