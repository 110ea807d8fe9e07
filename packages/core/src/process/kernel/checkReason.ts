import * as Cause from "effect/Cause"
import { misuse } from "../../shared/check.ts"
import type { ExitReason } from "../ExitReason.ts"

const plainTags: ReadonlyArray<unknown> = ["normal", "shutdown", "killed", "noproc"]

export const checkReason = (reason: ExitReason): ExitReason => {
  if (reason?._tag === "crash" ? Cause.isCause(reason.cause) : plainTags.includes(reason?._tag)) return reason
  throw misuse("An exit reason", "made by ExitReason, such as ExitReason.shutdown()", reason)
}
