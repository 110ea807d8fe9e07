import * as Data from "effect/Data"
import * as ExitReason from "../process/ExitReason.ts"
import type { Pid } from "../process/types.ts"
import { printAsErrors } from "../shared/printErrors.ts"

/** A child could not start. `cause` is its own error, or what it threw. */
export class ChildStartError extends Data.TaggedError("ChildStartError")<{
  readonly id: string
  readonly cause: unknown
}> {
  override get message(): string {
    return `Child "${this.id}" failed to start: ${ExitReason.format(ExitReason.crash(this.cause))}`
  }
}

/**
 * A supervisor stopped restarting. It is the `detail` of that supervisor's shutdown, and `id` and `reason`
 * tell which child's exit was one too many.
 */
export class GaveUp extends Data.TaggedError("GaveUp")<{
  readonly supervisor: string
  readonly id: string
  readonly reason: ExitReason.ExitReason
  readonly limit: string
}> {
  override get message(): string {
    return `Supervisor ${this.supervisor} gave up on child "${this.id}" (${this.limit}); it last exited with ${ExitReason.format(this.reason)}`
  }
}

const problems = {
  not_found: "is not a child of this supervisor",
  running: "is running; terminate it first",
  restarting: "is being restarted; terminate it first",
  already_started: "is already running; give the new child another id",
  already_present: "exists but is stopped; restart it, or delete it first",
}

/** A request does not fit the state of the child. `code` is OTP's word for it. */
export class ChildError<Code extends keyof typeof problems = keyof typeof problems> extends Data.TaggedError(
  "ChildError",
)<{
  readonly id: string
  readonly code: Code
  /** For "already_started", the process that has the id. */
  readonly pid?: Pid
}> {
  override get message(): string {
    return `Child "${this.id}" ${problems[this.code]}`
  }
}

/** A dynamic supervisor already has `maxChildren` children. */
export class MaxChildren extends Data.TaggedError("MaxChildren")<{ readonly maxChildren: number }> {
  override get message(): string {
    return `The supervisor already has its ${this.maxChildren} children; stop one, or raise maxChildren`
  }
}

printAsErrors(ChildStartError, GaveUp, ChildError, MaxChildren)
