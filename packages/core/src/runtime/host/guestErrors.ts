// The errors that callers see for a value that cannot cross, and for a source that cannot be used.
import { DispatchError, formatPath } from "#dispatcher"
import type { EncodeError } from "../wire/encodeError.ts"
import { Problem } from "../wire/protocol.ts"
import { GuestError, LimitExceeded, type SourceError, ValueError } from "../errors.ts"
import type { LoadError } from "../source/load.ts"

const EXCERPT_REACH = 120

export const valueFailure = (
  subject: string,
  { problem, message: what, path, cause }: Pick<EncodeError, "problem" | "message" | "path" | "cause">,
): ValueError | LimitExceeded => {
  const message = `${subject} cannot cross: ${what}${path.length > 0 ? ` at ${formatPath(path)}` : ""}`
  if (problem === Problem.unsupported) return new ValueError({ message, path, ...(cause ? { cause } : {}) })
  if (problem === Problem.notJson)
    return new ValueError({ message: `${message} (it needs values: "structured")`, path })
  const option = problem === Problem.tooLarge ? "valueSize" : "valueDepth"
  return new LimitExceeded({ limit: "value", message: `${message} (limits.${option})` })
}

/** The error for what a handler gave, if that cannot cross. */
export const invalidResult = (dispatch: string, subject: string, error: EncodeError): DispatchError => {
  const cause = valueFailure(subject, error)
  return new DispatchError({ code: "invalid_result", dispatch, message: cause.message, cause })
}

/** The part of `line` around `column`, and under it a caret. */
export const markColumn = (line: string, column: number): string => {
  const start = Math.max(0, column - 1 - EXCERPT_REACH)
  const shown = line.slice(start, column - 1 + EXCERPT_REACH).trimEnd()
  return `${shown}\n${shown.slice(0, Math.max(0, column - 1 - start)).replace(/[^\t]/g, " ")}^`
}

export const sourceFailure = (
  error: LoadError,
  fallbackName: string,
): SourceError | LimitExceeded | GuestError => {
  if (error._tag === "SourceError") return error
  if (error._tag === "SourceTooLarge")
    return new LimitExceeded({ limit: "source", message: `${error.message} (limits.sourceSize)` })
  const { message, filename = fallbackName, line, column, sourceLine } = error
  return new GuestError({
    kind: "SyntaxError",
    message,
    guestStack: `SyntaxError: ${message}\n    at ${filename}:${line}:${column}`,
    location: { filename, line, column },
    excerpt: markColumn(sourceLine, column),
  })
}
