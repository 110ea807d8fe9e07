// Argument checks for the classes of the Fetch standard. As in Node, their errors are TypeErrors with no code.
import { isObject, toText } from "../lib/webidl.ts"

export type Init = Readonly<Record<string, unknown>>

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/

export function required(method: string, count: number, least: number): void {
  if (count < least)
    throw new TypeError(`${method}: ${least} argument${least > 1 ? "s" : ""} required, but ${count} found.`)
}

const NO_MEMBERS: Init = Object.create(null)

export function toInit(name: string, value: unknown): Init {
  if (value === undefined || value === null) return NO_MEMBERS
  // Any member of an object can be read.
  if (isObject(value)) return value as Init
  throw new TypeError(`${name}: Expected the options to be an object.`)
}

/** A string of one byte for each character. */
export function toByteString(value: unknown): string {
  const text = toText(value)
  const index = text.search(/[^\0-\xff]/)
  if (index < 0) return text
  throw new TypeError(
    `Cannot convert argument to a ByteString because the character at index ${index} has a value of ${text.charCodeAt(index)} which is greater than 255.`,
  )
}

export function toMember(name: string, members: readonly string[], value: unknown): string {
  const text = toText(value)
  if (members.includes(text)) return text
  throw new TypeError(`${name}: ${text} is not an accepted type. Expected one of ${members.join(", ")}.`)
}
