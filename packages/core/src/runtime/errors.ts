import * as Data from "effect/Data"
import type { DispatchError } from "#dispatcher"
import * as ExitReason from "../process/ExitReason.ts"
import { describeThrown } from "../shared/check.ts"
import { printAsErrors } from "../shared/printErrors.ts"
import type { RunReport } from "./runReport.ts"

/** A place in guest source. Lines and columns count from 1. */
export interface GuestLocation {
  readonly filename: string
  readonly line: number
  readonly column: number
}

interface GuestErrorFields extends Partial<RunReport> {
  /** The error's name, such as "TypeError". It is "Error" for a thrown value that is not an error. */
  readonly kind: string
  readonly message: string
  /** The guest's own stack trace, or "" if it has none. */
  readonly guestStack: string
  /** The error's own fields, or the thrown value. A part that cannot cross is replaced by a note. */
  readonly data?: unknown
  /** Where it was thrown, if that is known. */
  readonly location?: GuestLocation | undefined
  /** The offending line, cut if it is long, and under it a caret that marks the column. */
  readonly excerpt?: string | undefined
  /** The failure of a host handler, if the guest let that through. */
  readonly cause?: DispatchError | undefined
}

/**
 * The guest threw. The runtime lives on.
 *
 * Printing it, or reading `stack`, shows the file, line, column and the offending line.
 */
export class GuestError extends Data.TaggedError("GuestError")<GuestErrorFields> {
  constructor(fields: GuestErrorFields) {
    super(fields)
    this.stack = `GuestError: ${this.toString()}`
  }

  /** The kind and message, the offending line, and the guest's frames. */
  override toString(): string {
    const { kind, message, guestStack, location, excerpt } = this
    const frames = guestStack.split("\n").filter((line) => line.startsWith("    at "))
    const place = location && `${location.filename}:${location.line}:${location.column}`
    if (place !== undefined && !frames.some((frame) => frame.includes(place)))
      frames.unshift(`    at ${place}`)
    return [message ? `${kind}: ${message}` : kind, ...(excerpt ? [excerpt] : []), ...frames].join("\n")
  }
}

/** A value cannot cross, or a result fails the call's `schema`. The runtime lives on. */
export class ValueError extends Data.TaggedError("ValueError")<
  Partial<RunReport> & {
    readonly message: string
    /** The keys and indices that lead to the offending part. For arguments, it begins with the position. */
    readonly path: ReadonlyArray<string | number>
    /** What a getter threw, or the schema's issues. */
    readonly cause?: unknown
  }
> {}

/** A limit was passed. For "time", "cpu" and "memory" the runtime has exited; otherwise it lives on. */
export class LimitExceeded extends Data.TaggedError("LimitExceeded")<
  Partial<RunReport> & {
    readonly limit: "time" | "cpu" | "memory" | "source" | "value" | "queue"
    readonly message: string
    /** For "time" and "cpu": the guest's frames when it was stopped, or "" if none of its code was running. */
    readonly guestStack?: string
  }
> {}

/** The runtime stopped, was killed or crashed, during or before the call. The call is not run again. */
export class RuntimeExited extends Data.TaggedError("RuntimeExited")<
  Partial<RunReport> & {
    readonly reason: ExitReason.ExitReason
  }
> {
  override get message(): string {
    return this.reason._tag === "noproc"
      ? "No runtime has that name or pid (noproc)"
      : `The runtime exited: ${ExitReason.format(this.reason)}`
  }
}

/** The handler of a blocking `beam.call` called the runtime that is waiting for it. The runtime lives on. */
export class ReentrantCall extends Data.TaggedError("ReentrantCall")<
  Partial<RunReport> & {
    /** The name of the handler that the guest is waiting for. */
    readonly dispatch: string
  }
> {
  override get message(): string {
    return `The handler ${JSON.stringify(this.dispatch)} called the runtime that is blocked waiting for it; have the guest use beam.callAsync`
  }
}

/** A source could not be read: a missing file, a failing stream, bytes that are not text. No guest code ran. */
export class SourceError extends Data.TaggedError("SourceError")<
  Partial<RunReport> & {
    readonly message: string
    readonly filename?: string | undefined
    /** For bytes that are not text: where, counted from 1. */
    readonly line?: number
    readonly column?: number
    readonly cause?: unknown
  }
> {}

/** The runtime never started: bad options, a failing prelude, or no engine for this platform. */
export class StartError extends Data.TaggedError("StartError")<{
  readonly message: string
  readonly cause?: unknown
}> {}

printAsErrors(ValueError, LimitExceeded, RuntimeExited, ReentrantCall, SourceError, StartError)
Object.defineProperty(GuestError.prototype, Symbol.for("nodejs.util.inspect.custom"), {
  value: printGuestError,
})

/** The stack already shows the other fields. */
function printGuestError(
  this: GuestError,
  _depth: number,
  options: object,
  inspect: (value: unknown, options: object) => string,
): string {
  const { stack, data, cause } = this
  const rest = { ...(data !== undefined && { data }), ...(cause && { cause }) }
  return Object.keys(rest).length > 0 ? `${stack} ${inspect(rest, options)}` : String(stack)
}

export const startError = (what: string, cause: unknown): StartError => {
  if (cause instanceof StartError) return cause
  const detail = cause instanceof GuestError ? cause.toString() : describeThrown(cause)
  return new StartError({ message: `${what}: ${detail}`, cause })
}

/** What any call of a runtime can fail with. */
export type CallError = GuestError | ValueError | LimitExceeded | RuntimeExited | ReentrantCall
