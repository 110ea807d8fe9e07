import * as Data from "effect/Data"

export const ExitCode = { success: 0, guest: 1, misuse: 2, limit: 3, engine: 4 } as const

/** Ends the command. `message` is all that goes to standard error. */
export class Failure extends Data.TaggedError("Failure")<{
  readonly code: number
  readonly message: string
}> {}

export const failure = (kind: keyof typeof ExitCode, message: string): Failure =>
  new Failure({ code: ExitCode[kind], message: `boam: ${message}` })
