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

export type Rule = readonly [expected: string, test: (value: unknown) => boolean]
export const SCHEMA: Rule = ["a zod schema or another Standard Schema", isSchema]
export const SCHEMAS: Rule = [
  "an array with a schema for each argument, such as [z.string()]",
  (value) => Array.isArray(value) && Array.from(value).every(isSchema),
]
export const FLAG: Rule = ["true or false", (value) => typeof value === "boolean"]

export const checkOptions = (
  place: string,
  options: unknown,
  rules: Readonly<Record<string, Rule>>,
): Fields => {
  const known = Object.keys(rules).join(", ")
  if (!isPlain(options))
    return throwConfigError(`${place} needs options (${known}), but got ${describeValue(options)}`)
  for (const [key, value] of Object.entries(options)) {
    const [expected, test] =
      (Object.hasOwn(rules, key) ? rules[key] : undefined) ??
      throwConfigError(`${place} has the unknown option ${JSON.stringify(key)}. The options are ${known}`)
    if (value !== undefined && !test(value)) {
      throwConfigError(`The option ${key} of ${place} must be ${expected}, but got ${describeValue(value)}`)
    }
  }
  return options
}
