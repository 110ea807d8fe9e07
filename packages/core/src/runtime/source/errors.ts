import * as Data from "effect/Data"
import { printAsErrors } from "../../shared/printErrors.ts"

/** A source could not be read: a missing file, a failing stream, bytes that are not text. No guest code ran. */
export class SourceError extends Data.TaggedError("SourceError")<{
  readonly message: string
  readonly filename?: string | undefined
  /** For bytes that are not text: where, counted from 1. */
  readonly line?: number
  readonly column?: number
  readonly cause?: unknown
}> {}

printAsErrors(SourceError)

export class SourceTooLarge extends Data.TaggedError("SourceTooLarge")<{
  readonly message: string
  readonly maxBytes: number
  readonly filename: string | undefined
}> {}

export class TypeScriptSyntaxError extends Data.TaggedError("TypeScriptSyntaxError")<{
  readonly message: string
  readonly filename: string | undefined
  readonly line: number
  readonly column: number
  readonly sourceLine: string
}> {}

/** How a message begins when it is about this source. */
export const subject = (filename: string | undefined): string => filename ?? "The source"

export const tooLarge = (filename: string | undefined, maxBytes: number): SourceTooLarge =>
  new SourceTooLarge({
    message: `${subject(filename)} is larger than the limit of ${maxBytes} bytes`,
    maxBytes,
    filename,
  })
