// Checks of what callers pass in. Misuse throws a TypeError, which inside an Effect is a defect.
import * as Duration from "effect/Duration"
import * as Formatter from "effect/Formatter"
import * as Option from "effect/Option"
import type { ExitReason } from "../process/ExitReason.ts"

export const misuse = (what: string, accepted: string, got: unknown): TypeError =>
  new TypeError(`${what} must be ${accepted}, but got ${Formatter.format(got)}`)

export const toMillis = (what: string, input: Duration.Input | "infinity"): number => {
  if (typeof input === "number" && input >= 0) return input
  if (input === "infinity") return Infinity
  const duration = typeof input === "number" ? undefined : Option.getOrUndefined(Duration.fromInput(input))
  if (duration === undefined || Duration.isNegative(duration)) {
    throw misuse(what, 'a duration that is not negative, such as 500, "5 seconds" or Infinity', input)
  }
  return Duration.toMillis(duration)
}

export const toCount = (what: string, input: number, least: number): number => {
  if (input >= least && (Number.isInteger(input) || input === Infinity)) return input
  throw misuse(what, `a whole number of at least ${least}, or Infinity`, input)
}

export const oneOf = <A extends string>(what: string, input: A, accepted: ReadonlyArray<A>): A => {
  if (accepted.includes(input)) return input
  throw misuse(what, `one of ${accepted.map((value) => `"${value}"`).join(", ")}`, input)
}

export const onlyKeys = (what: string, options: object, accepted: ReadonlyArray<string>): void => {
  if (typeof options !== "object" || options === null || Array.isArray(options))
    throw new TypeError(
      `${what} takes its options as { ${accepted.join(", ")} }, but got ${Formatter.format(options)}`,
    )
  for (const key of Object.keys(options)) {
    if (!accepted.includes(key)) {
      throw new TypeError(`${what} has no option "${key}"; its options are ${accepted.join(", ")}`)
    }
  }
}

const timeoutKeys = ["timeout"]

/** The milliseconds of options that hold only a `timeout`. */
export const timeoutOf = (
  what: string,
  options: { readonly timeout?: Duration.Input | undefined } | undefined,
  otherwise: number,
): number => {
  if (options === undefined) return otherwise
  onlyKeys(what, options, timeoutKeys)
  return toMillis("timeout", options.timeout ?? otherwise)
}

const reasonTags: ReadonlyArray<unknown> = ["normal", "shutdown", "killed", "noproc", "crash"]

export const checkReason = (reason: ExitReason): ExitReason => {
  if (reasonTags.includes(reason?._tag)) return reason
  throw misuse("An exit reason", "made by ExitReason, such as ExitReason.shutdown()", reason)
}
