// Checks an object of options against a rule for each. Everything here throws DispatcherConfigError.
import { DispatcherConfigError } from "../errors.ts"
import { isSchema } from "../schema/schema.ts"
import { describeValue } from "../text.ts"

export type Fields = Readonly<Record<string, unknown>>

export const throwConfigError = (message: string): never => {
  throw new DispatcherConfigError({ message })
}

export const isPlain = (value: unknown): value is Fields => {
  if (typeof value !== "object" || value === null) return false
  // Not a comparison with Object.prototype, so that objects from another realm pass.
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

/** `item` is the rule for each item of an array. */
export type Rule = readonly [expected: string, test: (value: unknown) => boolean, item?: Rule]
export const SCHEMA: Rule = ["a zod schema or another Standard Schema", isSchema]
export const SCHEMAS: Rule = [
  "an array with a schema for each argument, such as [z.string()]",
  Array.isArray,
  SCHEMA,
]
export const FLAG: Rule = ["true or false", (value) => typeof value === "boolean"]

/** The two usual ways to give something that is nearly a schema. */
const hintFor = (value: unknown): string => {
  if (typeof value === "function") return " (call it, as in z.string())"
  const isOldZod = typeof value === "object" && value !== null && "_def" in value && "safeParse" in value
  return isOldZod ? " (zod's schemas are Standard Schemas from zod 3.24)" : ""
}

const check = (place: string, name: string, value: unknown, rule: Rule): void => {
  const [expected, test, item] = rule
  if (!test(value)) {
    const hint = rule === SCHEMA ? hintFor(value) : ""
    throwConfigError(
      `The option ${name} of ${place} must be ${expected}, but got ${describeValue(value)}${hint}`,
    )
  }
  if (item !== undefined && Array.isArray(value))
    for (const [index, each] of value.entries()) check(place, `${name}[${index}]`, each, item)
}

export const checkOptions = (
  place: string,
  options: unknown,
  rules: Readonly<Record<string, Rule>>,
): Fields => {
  const known = Object.keys(rules).join(", ")
  if (!isPlain(options))
    return throwConfigError(`${place} needs options (${known}), but got ${describeValue(options)}`)
  for (const [key, value] of Object.entries(options)) {
    const rule =
      (Object.hasOwn(rules, key) ? rules[key] : undefined) ??
      throwConfigError(`${place} has the unknown option ${JSON.stringify(key)}. The options are ${known}`)
    if (value !== undefined) check(place, key, value, rule)
  }
  return options
}
