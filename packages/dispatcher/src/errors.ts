import * as Data from "effect/Data"

/** Why a host call failed. The guest reads it as `error.code`. */
export type DispatchErrorCode =
  | "not_found"
  | "invalid_args"
  | "invalid_result"
  | "failed"
  | "crashed"
  | "timeout"

/**
 * A host call that failed. The guest gets an `Error` with the same `message`, `code`, `dispatch` and `data`;
 * `cause` and the stack stay on the host.
 *
 * A handler, fallback or custom dispatcher may throw one, or fail with one, to choose the code itself.
 */
export class DispatchError extends Data.TaggedError("DispatchError")<{
  readonly code: DispatchErrorCode
  /** The name that the guest called. */
  readonly dispatch: string
  readonly message: string
  /** For `failed`: the typed failure, as the guest sees it. */
  readonly data?: unknown
  /** What the handler threw or failed with, or the schema's issues. */
  readonly cause?: unknown
}> {}

/** The handlers cannot make a dispatcher. The message names the place and the fix. */
export class DispatcherConfigError extends Data.TaggedError("DispatcherConfigError")<{
  readonly message: string
}> {}

// Node would print an Effect error as a bare object, without its name and stack.
for (const { prototype } of [DispatchError, DispatcherConfigError])
  Object.defineProperty(prototype, Symbol.for("nodejs.util.inspect.custom"), {
    value: undefined,
    writable: true,
  })
