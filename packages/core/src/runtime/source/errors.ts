// Failures of loading that never reach a user as they are: the runtime turns them into its own errors.
import * as Data from "effect/Data"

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
