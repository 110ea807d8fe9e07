// Checks of what callers pass in. Misuse throws a TypeError, which inside an Effect is a defect.
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Formatter from "effect/Formatter"
import * as Option from "effect/Option"
import { type DurationInput, parseBytes, parseMillis, type SizeInput } from "./units.ts"

const UNPRINTABLE = "a value that throws when it is read"

/** Any value as text for a message. It never throws. */
export const format = (value: unknown): string => {
  try {
    return Formatter.format(value)
  } catch {
    return UNPRINTABLE
  }
}

/** The message of whatever user code threw. It never throws itself. */
export const describeThrown = (thrown: unknown): string => {
  try {
    if (typeof thrown === "string") return thrown
    const message: unknown = thrown instanceof Error ? thrown.message : undefined
    return typeof message === "string" ? message : format(thrown)
  } catch {
    return UNPRINTABLE
  }
}

export const misuse = (what: string, accepted: string, got: unknown): TypeError =>
  new TypeError(`${what} must be ${accepted}, but got ${format(got)}`)

export const toMillis = (what: string, input: DurationInput | "infinity"): number => {
  if (typeof input === "number" && input >= 0) return input
  if (input === "infinity") return Infinity
  const short = typeof input === "string" ? parseMillis(input) : undefined
  if (short !== undefined) return short
  // Effect gives None for any text that it does not know.
  const duration =
    typeof input === "number" ? undefined : Option.getOrUndefined(Duration.fromInput(input as Duration.Input))
  if (duration === undefined || Duration.isNegative(duration)) {
    throw misuse(
      what,
      'a duration that is not negative, such as 500, "500ms", "5 seconds" or Infinity',
      input,
    )
  }
  return Duration.toMillis(duration)
}

export const isRecord = (value: unknown): value is object =>
  typeof value === "object" && value !== null && Object.prototype.toString.call(value) === "[object Object]"

export const checkRecord = (what: string, value: unknown): void => {
  if (!isRecord(value)) throw misuse(what, "a plain object", value)
}

export const checkFunction = (what: string, value: unknown): void => {
  if (typeof value !== "function") throw misuse(what, "a function", value)
}

/** Effect itself ends a fiber that is given something else, and runs none of its finalizers. */
export const checkEffect = <A>(what: string, value: A): A => {
  if (Effect.isEffect(value)) return value
  throw misuse(what, "an Effect", value)
}

export const toTimeout = (what: string, input: DurationInput): number => {
  const millis = toMillis(what, input)
  if (millis === 0) throw misuse(what, "longer than zero (Infinity means no limit)", input)
  return millis
}

export const toCount = (what: string, input: number, least: number): number => {
  if ((Number.isInteger(input) || input === Infinity) && input >= least) return input
  throw misuse(what, `a whole number of at least ${least}, or Infinity`, input)
}

export const toBytes = (what: string, input: SizeInput, least: number): number => {
  if (typeof input !== "string") return toCount(what, input, least)
  const bytes = parseBytes(input)
  if (bytes !== undefined && bytes >= least) return bytes
  throw misuse(
    what,
    `a whole number of at least ${least}, or that many bytes with a unit, such as "64MB"`,
    input,
  )
}

export const oneOf = <A extends string>(what: string, input: A, accepted: ReadonlyArray<A>): A => {
  if (accepted.includes(input)) return input
  throw misuse(what, `one of ${accepted.map((value) => `"${value}"`).join(", ")}`, input)
}

export const onlyKeys = (what: string, options: object, accepted: ReadonlyArray<string>): void => {
  if (typeof options !== "object" || options === null || Array.isArray(options))
    throw new TypeError(`${what} takes its options as { ${accepted.join(", ")} }, but got ${format(options)}`)
  for (const key of Object.keys(options)) {
    if (!accepted.includes(key)) {
      throw new TypeError(`${what} has no option "${key}"; its options are ${accepted.join(", ")}`)
    }
  }
}

/** Checks that `options` is a plain object, with no key but the accepted ones. */
export const checkKeys = (what: string, options: object, accepted: ReadonlyArray<string>): void => {
  checkRecord(what, options)
  onlyKeys(what, options, accepted)
}

const timeoutKeys = ["timeout"]

/** The milliseconds of options that hold only a `timeout`. */
export const timeoutOf = (
  what: string,
  options: { readonly timeout?: DurationInput | undefined } | undefined,
  otherwise: number,
): number => {
  if (options === undefined) return otherwise
  onlyKeys(what, options, timeoutKeys)
  return toMillis("timeout", options.timeout ?? otherwise)
}
