// Turns the arguments of Intl's functions into plain data for the host, which checks them again.
//
// The code in this folder counts with loops, not with the methods of arrays, on the paths that every
// formatter takes: the standard says that replacing those must not change what Intl does.
import { INTL_OPTIONS, type IntlKind, type IntlOptions } from "../../src/intlOptions.ts"
import { isObject, toText } from "../lib/webidl.ts"

/** All that the host needs to find or make a formatter. */
export type Recipe = readonly [kind: IntlKind, locales: readonly string[], options: IntlOptions]

/** A method's receiver or argument, which may be anything. */
export type Fields = Readonly<Record<string, unknown>>

export function append<Item>(list: Item[], value: Item): void {
  const property = { __proto__: null, value, writable: true, enumerable: true, configurable: true }
  Object.defineProperty(list, list.length, property)
}

/** Unlike `Number(value)`, this refuses a BigInt. */
export const toNumber = (value: unknown): number => +(value as number) // Any value may follow a plus.

export function toLocales(locales: unknown): string[] {
  if (locales === undefined) return []
  if (locales === null) throw new TypeError("Incorrect locale information provided")
  if (typeof locales === "string" || Object(locales)[Symbol.toStringTag] === "Intl.Locale")
    return [toText(locales)]
  const [list, tags]: [ArrayLike<unknown>, string[]] = [Object(locales), []]
  for (let index = 0, length = Math.trunc(toNumber(list.length)); index < length; index++) {
    if (!(index in list)) continue
    const tag = list[index]
    if (typeof tag !== "string" && !isObject(tag))
      throw new TypeError("Language ID should be string or object.")
    append(tags, toText(tag))
  }
  return tags
}

function toOption(name: string, value: unknown): IntlOptions[string] {
  if (name === "hour12") return Boolean(value)
  if (name.endsWith("Digits") || name === "roundingIncrement") return toNumber(value)
  return name === "useGrouping" && (value === true || !value) ? Boolean(value) : toText(value)
}

export function toRecipe(kind: IntlKind, locales: unknown, given: unknown): Recipe {
  const tags = toLocales(locales)
  const options: IntlOptions = Object.create(null)
  if (given === null) throw new TypeError(`The options of Intl.${kind} cannot be null`)
  const fields: Fields = Object(given)
  for (const name of given === undefined ? [] : INTL_OPTIONS[kind]) {
    const value = fields[name]
    if (value !== undefined) options[name] = toOption(name, value)
  }
  return [kind, tags, options]
}

/** The standard's `GetOption`, for one of some strings. */
export function choose<Choice extends string>(
  options: Fields,
  name: string,
  choices: readonly Choice[],
): Choice | undefined {
  const value = options[name]
  if (value === undefined) return undefined
  const text = toText(value)
  for (const choice of choices) if (choice === text) return choice
  throw new RangeError(`The option ${name} must be one of ${choices.join(", ")}, not "${text}"`)
}

export const checkMatcher = (options: Fields): void =>
  void choose(options, "localeMatcher", ["lookup", "best fit"])

/** A number, a decimal string, or a BigInt's digits in an array, since a BigInt cannot cross. */
export function toAmount(value: unknown): number | string | [digits: string] {
  const primitive: unknown = isObject(value) && host.brand(value) !== "Date" ? value.valueOf() : value
  if (typeof primitive === "bigint") return [`${primitive}`]
  return typeof primitive === "string" ? primitive : Number(primitive)
}

export function run(recipe: Recipe, method: string, first?: unknown, second?: unknown): unknown {
  return host.call("intl.run", recipe[0], recipe[1], recipe[2], method, first, second)
}
