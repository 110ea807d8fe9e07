import * as Data from "effect/Data"
import { printAsErrors } from "#core"

/** The observer never started: a bad option, or a port that it cannot listen on. */
export class ObserverError extends Data.TaggedError("ObserverError")<{
  readonly message: string
  readonly cause?: unknown
}> {}

printAsErrors(ObserverError)
