// Errors with the `code` that Node gives the same mistake, since packages test for it.
import type exceptions from "../units/dom-exception.ts"

export function coded(Class: new (message: string) => Error, code: string, message: string): Error {
  return Object.assign(new Class(message), { code })
}

function received(value: unknown): string {
  if (value === null || value === undefined) return `${value}`
  if (typeof value === "object") return `an instance of ${value.constructor?.name ?? "Object"}`
  if (typeof value === "string") return `type string ('${value.slice(0, 25)}')`
  if (typeof value === "number" || typeof value === "boolean") return `type ${typeof value} (${value})`
  return `type ${typeof value}`
}

export function wrongType(name: string, expected: string, value: unknown): Error {
  const message = `The "${name}" argument must be ${expected}. Received ${received(value)}`
  return coded(TypeError, "ERR_INVALID_ARG_TYPE", message)
}

export function outOfRange(name: string, range: string, value: number | bigint): Error {
  const message = `The value of "${name}" is out of range. It must be ${range}. Received ${value}`
  return coded(RangeError, "ERR_OUT_OF_RANGE", message)
}

/** Checks that `count` arguments cover the required ones. */
export function need(count: number, ...names: string[]): void {
  if (count >= names.length) return
  const list = `"${names.join('" and "')}" argument${names.length > 1 ? "s" : ""}`
  throw coded(TypeError, "ERR_MISSING_ARGS", `The ${list} must be specified`)
}

export function illegalConstructor(): Error {
  return coded(TypeError, "ERR_ILLEGAL_CONSTRUCTOR", "Illegal constructor")
}

export function domException(message: string, name: string): Error {
  return new (host.load<typeof exceptions>("dom-exception").DOMException)(message, name)
}
