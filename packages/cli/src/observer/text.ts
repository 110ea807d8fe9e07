// Names and reasons as the page gets them. Guests choose them, so each is bounded, and none may throw.
import * as Cause from "effect/Cause"
import { ExitReason, GuestError } from "#core"
import { abridge } from "#dispatcher"

const UNPRINTABLE = "a reason that cannot be printed"

/** Cloning makes a string of its own, where a slice would keep all of a huge message alive. */
const cut = (text: string, length: number): string =>
  text.length > length ? structuredClone(abridge(text, length)) : text

export const label = (text: string | undefined): string | undefined => text && cut(text, 200)

const fromCause = (cause: Cause.Cause<unknown>): string => {
  const error = Cause.squash(cause)
  if (error instanceof GuestError) return `${error.kind}: ${error.message}`
  return ExitReason.format(ExitReason.crash(cause)).replace(/^crash \((.*)\)$/s, "$1")
}

/** Such as "killed" or "TypeError: x is not a function". */
export const summaryOf = (reason: ExitReason.ExitReason): string => {
  try {
    return cut(reason._tag === "crash" ? fromCause(reason.cause) : ExitReason.format(reason), 300)
  } catch {
    return UNPRINTABLE
  }
}

export const stackOf = (reason: ExitReason.ExitReason): string | undefined => {
  if (reason._tag !== "crash") return undefined
  try {
    const error = Cause.squash(reason.cause)
    return cut(error instanceof GuestError ? error.toString() : Cause.pretty(reason.cause), 16_000)
  } catch {
    return UNPRINTABLE
  }
}
