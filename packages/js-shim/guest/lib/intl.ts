// Turns the arguments of Intl's functions into plain data for the host, which checks them again.
import { INTL_OPTIONS, type IntlKind, type IntlOptions } from "../../src/intlOptions.ts"
import { isObject, toText } from "./webidl.ts"

/** All that the host needs to find or make a formatter. */
export type Recipe = readonly [kind: IntlKind, locales: readonly string[], options: IntlOptions]

export function toLocales(locales: unknown): string[] {
  if (locales === undefined) return []
  if (locales === null) throw new TypeError("Incorrect locale information provided")
  if (typeof locales === "string" || Object(locales)[Symbol.toStringTag] === "Intl.Locale")
    return [toText(locales)]
  const tags: string[] = []
  Array.prototype.forEach.call(locales, (tag: unknown) => {
    if (typeof tag !== "string" && !isObject(tag))
      throw new TypeError("Language ID should be string or object.")
    tags.push(toText(tag))
  })
  return tags
}

export function toRecipe(kind: IntlKind, locales: unknown, given: unknown): Recipe {
  const tags = toLocales(locales)
  const options: IntlOptions = Object.create(null)
  if (given === null) throw new TypeError(`The options of Intl.${kind} cannot be null`)
  for (const name of given === undefined ? [] : INTL_OPTIONS[kind]) {
    const value: unknown = Object(given)[name]
    if (value === undefined) continue
    if (name === "hour12") options[name] = Boolean(value)
    else if (value === null || typeof value === "number" || typeof value === "boolean") options[name] = value
    else options[name] = toText(value)
  }
  return [kind, tags, options]
}

/** A number, a decimal string, or a BigInt's digits in an array, since a BigInt cannot cross. */
export function toAmount(value: unknown): number | string | [digits: string] {
  const primitive: unknown = isObject(value) && host.brand(value) !== "Date" ? value.valueOf() : value
  if (typeof primitive === "bigint") return [`${primitive}`]
  return typeof primitive === "string" ? primitive : Number(primitive)
}

export function run(recipe: Recipe, method: string, first?: unknown, second?: unknown): unknown {
  return host.call("intl.run", recipe[0], recipe[1], recipe[2], method, first, second)
}
