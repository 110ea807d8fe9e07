// The conventions that web interfaces share.

export const CUSTOM_INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom")

/** The method by which `structuredClone` copies a `Blob`, a `File` or a `CryptoKey`. */
export const CLONE: unique symbol = Symbol.for("boam.clone")

/** What a custom inspect method is given after the remaining depth and the options. */
export type Inspect = (value: unknown, options?: object) => string

export const isObject = (value: unknown): value is object =>
  (typeof value === "object" && value !== null) || typeof value === "function"

/** Unlike `String(value)`, this refuses a symbol, as the web does. */
export const toText = (value: unknown): string => `${value as string}` // Any value may go in a template.

/** A string without lone surrogates. */
export const wellFormed = (value: unknown): string => toText(value).toWellFormed()

/** An object's `Symbol.toStringTag`. It tells what a value claims to be without loading that class's unit. */
export const tagOf = (value: unknown): unknown =>
  isObject(value) ? Reflect.get(value, Symbol.toStringTag) : undefined

export const isIterable = (value: unknown): value is Iterable<unknown> =>
  isObject(value) && typeof Reflect.get(value, Symbol.iterator) === "function"

/** Names functions after their keys, which the minifier keeps. */
export function named<Functions extends Record<string, object>>(functions: Functions): Functions {
  for (const name of Object.keys(functions)) Object.defineProperty(functions[name], "name", { value: name })
  return functions
}

/** Gives classes their names, their string tags and enumerable members. */
export function interfaces<Classes extends Record<string, { prototype: object }>>(classes: Classes): Classes {
  for (const [name, { prototype }] of Object.entries(classes)) {
    for (const key of Object.getOwnPropertyNames(prototype)) {
      if (key !== "constructor") Object.defineProperty(prototype, key, { enumerable: true })
    }
    Object.defineProperty(prototype, Symbol.toStringTag, { value: name, configurable: true })
  }
  return named(classes)
}

/** Makes instances print the chosen getters, as if they were own properties. */
export function inspectAs(Class: { prototype: object }, keys: readonly string[]): void {
  Object.defineProperty(Class.prototype, CUSTOM_INSPECT, {
    configurable: true,
    writable: true,
    value(this: Record<string, unknown>, depth: number, options: object, inspect: Inspect) {
      const { name } = this.constructor
      if (depth < 0) return `[${name}]`
      return `${name} ${inspect(Object.fromEntries(keys.map((key) => [key, this[key]])), { ...options, depth })}`
    },
  })
}
