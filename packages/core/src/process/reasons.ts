// The type of exit reasons, and the check of one that a caller gave.
import * as Cause from "effect/Cause"
import { misuse } from "../shared/check.ts"

/** The closed set of reasons. Only `normal` leaves linked processes alive. */
export type ExitReason =
  | { readonly _tag: "normal" }
  | { readonly _tag: "shutdown"; readonly detail?: unknown }
  | { readonly _tag: "killed" }
  | { readonly _tag: "noproc" }
  | { readonly _tag: "crash"; readonly cause: Cause.Cause<unknown> }

const plainTags: ReadonlyArray<unknown> = ["normal", "shutdown", "killed", "noproc"]

export const checkReason = (reason: ExitReason): ExitReason => {
  if (reason?._tag === "crash" ? Cause.isCause(reason.cause) : plainTags.includes(reason?._tag)) return reason
  throw misuse("An exit reason", "made by ExitReason, such as ExitReason.shutdown()", reason)
}
