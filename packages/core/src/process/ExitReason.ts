/**
 * Why a process ended.
 *
 * ```ts
 * yield* Process.exit(pid, ExitReason.shutdown("deploying"))
 * ```
 */
import * as Cause from "effect/Cause"
import { describeThrown } from "../shared/check.ts"
import { checkReason, type ExitReason } from "./reasons.ts"

export type { ExitReason }

/** The process finished its work. */
export const normal: ExitReason = Object.freeze({ _tag: "normal" })

/** The process got a kill signal, or was linked to one that did. */
export const killed: ExitReason = Object.freeze({ _tag: "killed" })

/** There was no such process. */
export const noproc: ExitReason = Object.freeze({ _tag: "noproc" })

/** An orderly stop: it takes linked processes along, but is not logged and restarts no transient child. */
export const shutdown = (detail?: unknown): ExitReason =>
  detail === undefined ? { _tag: "shutdown" } : { _tag: "shutdown", detail }

/** A crash. Anything that is not a `Cause` becomes the typed failure of one. */
export const crash = (cause: unknown): ExitReason => ({
  _tag: "crash",
  cause: Cause.isCause(cause) ? cause : Cause.fail(cause),
})

/** False for `normal` and `shutdown`, the reasons that OTP counts as intended. */
export const isAbnormal = (reason: ExitReason): boolean =>
  checkReason(reason)._tag !== "normal" && reason._tag !== "shutdown"

const describe = (value: unknown): string => {
  try {
    if (value instanceof Error) return value.message ? `${value.name}: ${value.message}` : value.name
  } catch {
    // Its getters throw, which `describeThrown` is ready for.
  }
  return describeThrown(value)
}

/** A short text without a stack, such as `crash (TypeError: x is not a function)`. */
export const format = (reason: ExitReason): string => {
  checkReason(reason)
  if (reason._tag === "crash") return `crash (${describe(Cause.squash(reason.cause))})`
  if (reason._tag === "shutdown" && reason.detail !== undefined)
    return `shutdown (${describe(reason.detail)})`
  return reason._tag
}
