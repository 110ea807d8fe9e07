// Turns the library's errors into what the command says, and its exit code.
import { join, sep } from "node:path"
import * as Cause from "effect/Cause"
import { GuestError, LimitExceeded, RuntimeExited, SourceError, StartError, ValueError } from "#core"
import { messageOf } from "#dispatcher"
import { ExitCode, Failure, failure } from "./failure.ts"

/** Modules go by their absolute paths, which are noise to somebody who stands in that folder. */
const shorten = (text: string): string => {
  const here = join(process.cwd(), sep)
  if (here === sep) return text
  return ["(", "at ", "by ", '"'].reduce((rest, before) => rest.replaceAll(before + here, before), text)
}

const describe = (error: GuestError): string => {
  // The excerpt is the guest's own line, which must stay above its caret as it is.
  const parts = error.excerpt ? error.toString().split(error.excerpt) : [error.toString()]
  return parts.map(shorten).join(error.excerpt)
}

const flags: Partial<Record<LimitExceeded["limit"], string>> = {
  time: "--timeout",
  cpu: "--cpu",
  memory: "--memory",
}

export const explain = (error: unknown): Failure => {
  if (error instanceof Failure) return error
  if (error instanceof GuestError) return new Failure({ code: ExitCode.guest, message: describe(error) })
  if (error instanceof ValueError) return failure("guest", error.message)
  if (error instanceof SourceError) return failure("misuse", error.message)
  // Of the start options that the command sets, only `packages` can be wrong.
  if (error instanceof StartError && /^(The packages|Invalid options)/.test(error.message))
    return failure("misuse", messageOf(error.cause))
  if (error instanceof LimitExceeded) {
    const flag = flags[error.limit]
    const message = flag === undefined ? error.message : `${error.message}; raise it with ${flag}`
    const [frame] = shorten(error.guestStack ?? "")
      .trim()
      .split("\n")
    return failure("limit", frame ? `${message}. It was ${frame}` : message)
  }
  // A flag's value that the runtime's own check of its options refused.
  if (error instanceof StartError && error.cause instanceof TypeError) return failure("misuse", error.message)
  // Such as a limit that was passed in a timer, where no call is to blame.
  if (error instanceof RuntimeExited && error.reason._tag === "crash")
    return explain(Cause.squash(error.reason.cause))
  return failure("engine", messageOf(error))
}
