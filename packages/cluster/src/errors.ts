import * as Data from "effect/Data"
import { printAsErrors } from "#core"

/** No runner took the call within `deliveryTimeout`. It has not run and never will, so a retry is safe. */
export class Unreachable extends Data.TaggedError("Unreachable")<{
  readonly key: string
  readonly message: string
  readonly cause?: unknown
}> {}

/** The call was sent, and no reply came that can be trusted. It may or may not have run. */
export class CallLost extends Data.TaggedError("CallLost")<{
  readonly key: string
  readonly message: string
  readonly cause?: unknown
}> {}

/** The call ran, but its state may not have been saved. The key was stopped, and starts again from what was. */
export class SaveError extends Data.TaggedError("SaveError")<{
  readonly key: string
  readonly message: string
  readonly cause: unknown
}> {}

printAsErrors(Unreachable, CallLost, SaveError)
