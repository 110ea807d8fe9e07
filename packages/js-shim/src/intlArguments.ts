// Checks what a guest sends to the host's Intl. Only short primitives of a known form get through.
import { INTL_OPTIONS, type IntlKind, type IntlOptions, MOST_LOCALES } from "./intlOptions.ts"
import type { Moment } from "./zonedFormat.ts"

const MOST = { locales: MOST_LOCALES, tag: 100, text: 64, digits: 1024 }

const shown = (value: unknown): string =>
  typeof value === "string" ? JSON.stringify(value.slice(0, MOST.text)) : `a value of type ${typeof value}`

export function checkKind(kind: unknown): IntlKind {
  // A key of the table, by the test.
  if (typeof kind === "string" && Object.hasOwn(INTL_OPTIONS, kind)) return kind as IntlKind
  throw new TypeError(`Intl has no class ${shown(kind)}`)
}

/** An option's value, a unit or a code. */
export function checkText(value: unknown, what: string): string {
  if (typeof value !== "string") throw new TypeError(`${what} must be a string`)
  if (value === "best fit" || (value.length <= MOST.text && /^[\w+:/-]*$/.test(value))) return value
  throw new RangeError(`Invalid ${what}: ${shown(value)}`)
}

const LANGUAGE =
  "(?:[a-z]{2,3}|[a-z]{5,8})(?:-[a-z]{4})?(?:-[a-z]{2}|-\\d{3})?(?:-[a-z\\d]{5,8}|-\\d[a-z\\d]{3})*"
const TAG = new RegExp(`^${LANGUAGE}(?:-[a-wyz\\d](?:-[a-z\\d]{2,8})+)*(?:-x(?:-[a-z\\d]{1,8})+)?$`, "i")

export function checkLocales(locales: unknown): string[] {
  if (!Array.isArray(locales)) throw new TypeError("The locales must be a list")
  if (locales.length > MOST.locales) throw new RangeError(`At most ${MOST.locales} locales can be given`)
  return Array.from(locales, (tag: unknown) => {
    if (typeof tag === "string" && tag.length <= MOST.tag && TAG.test(tag)) return tag
    throw new RangeError(`Incorrect locale information provided: ${shown(tag)}`)
  })
}

export function checkOptions(kind: IntlKind, given: unknown): IntlOptions {
  if (typeof given !== "object" || given === null) throw new TypeError("The options must be an object")
  const options: IntlOptions = {}
  for (const name of INTL_OPTIONS[kind]) {
    if (!Object.hasOwn(given, name)) continue
    const value: unknown = Reflect.get(given, name)
    const simple = value === null || typeof value === "number" || typeof value === "boolean"
    options[name] = simple ? value : checkText(value, name)
  }
  return options
}

export function checkNumber(value: unknown): number {
  if (typeof value === "number") return value
  throw new TypeError(`Expected a number, not ${shown(value)}`)
}

export function checkMoment(value: unknown): Moment {
  if (!Array.isArray(value)) return checkNumber(value)
  const [time, offset] = [checkNumber(value[0]), checkNumber(value[1])]
  if (!(Math.abs(time) <= 8.64e15)) throw new RangeError("Invalid time value")
  if (Number.isInteger(offset) && Math.abs(offset) < 86_400) return [time, offset]
  throw new RangeError(`Invalid offset: ${offset}`)
}

/** A number, a decimal string, or a BigInt as `[digits]`. */
export function checkAmount(value: unknown): number | bigint | string {
  const text: unknown = Array.isArray(value) ? value[0] : value
  if (typeof text !== "string") return checkNumber(value)
  if (text.length > MOST.digits)
    throw new RangeError(`A number to format can have at most ${MOST.digits} characters`)
  if (text !== value) {
    if (/^-?\d+$/.test(text)) return BigInt(text)
    throw new TypeError(`Expected the digits of a BigInt, not ${shown(text)}`)
  }
  // A string is passed on for its precision. With an exponent out of range it would spell out gigabytes.
  const rounded = Number(text)
  return Number.isFinite(rounded) && rounded !== 0 ? text.trim() : rounded
}
