// Turns what the engine reports into the errors that callers see.
import { abridge, type DispatchError, formatPath } from "#dispatcher"
import type { Path, Refusal } from "../wire/encode.ts"
import { Malformed, Problem } from "../wire/protocol.ts"
import { GuestError, LimitExceeded, ValueError } from "../errors.ts"
import type { Resolved, ResolveError, SourceError } from "../source/index.ts"

/** Characters of TypeScript that one runtime keeps for showing offending lines. */
const KEPT_SOURCE = 8 * 2 ** 20
const KEPT_FILES = 1024
const EXCERPT_REACH = 120
/** A frame of boam's own guest code, which is minified and of no use to the reader. */
const OWN_FRAME = /[ (]boam:[\w-]+:\d+:\d+\)?$/
const FRAME_PLACE = /^( {4}at (?:.*? \()?)([^()]*):(\d+):(\d+)(\)?)$/gm

export const valueFailure = (
  subject: string,
  { problem, message: what, path, cause }: Pick<Refusal, "problem" | "message" | "path" | "cause">,
): ValueError | LimitExceeded => {
  const message = `${subject} cannot cross: ${what}${path.length > 0 ? ` at ${formatPath(path)}` : ""}`
  if (problem === Problem.unsupported) return new ValueError({ message, path, ...(cause ? { cause } : {}) })
  const option = problem === Problem.tooLarge ? "valueSize" : "valueDepth"
  return new LimitExceeded({ limit: "value", message: `${message} (limits.${option})` })
}

export const toPath = (steps: ReadonlyArray<unknown>): Path =>
  steps.map((step) => (typeof step === "number" || typeof step === "string" ? step : "?"))

const markColumn = (line: string, column: number): string => {
  const start = Math.max(0, column - 1 - EXCERPT_REACH)
  const shown = line.slice(start, column - 1 + EXCERPT_REACH).trimEnd()
  return `${shown}\n${shown.slice(0, Math.max(0, column - 1 - start)).replace(/[^\t]/g, " ")}^`
}

export const sourceFailure = (
  error: ResolveError,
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

/** The TypeScript behind the files that a guest has run lately, so that its errors point there. */
export class SourceMaps {
  private readonly files = new Map<
    string,
    Required<Pick<Resolved, "original">> & Pick<Resolved, "mapPosition">
  >()
  private size = 0

  note(filename: string, { original, mapPosition }: Resolved): void {
    if (this.size > 0) this.drop(filename)
    if (original === undefined) return
    for (const oldest of this.files.keys()) {
      if (this.size + original.length <= KEPT_SOURCE && this.files.size < KEPT_FILES) break
      this.drop(oldest)
    }
    this.files.set(filename, { original, ...(mapPosition && { mapPosition }) })
    this.size += original.length
  }

  private drop(filename: string): void {
    this.size -= this.files.get(filename)?.original.length ?? 0
    this.files.delete(filename)
  }

  private mapStack(stack: string): string {
    if (this.size === 0 && !stack.includes("boam:")) return stack
    const mapFrame = (frame: string): string =>
      frame.replace(
        FRAME_PLACE,
        (whole, head: string, file: string, line: string, column: string, tail: string) => {
          const place = this.files.get(file)?.mapPosition?.(Number(line), Number(column))
          return place === undefined ? whole : `${head}${file}:${place.line}:${place.column}${tail}`
        },
      )
    // The guest chooses the text, so the pattern only ever sees a few short lines.
    return stack
      .split("\n")
      .filter((frame) => !(frame.startsWith("    at ") && OWN_FRAME.test(frame.slice(-64))))
      .map((frame, index) => (index < 256 && frame.length < 512 ? mapFrame(frame) : frame))
      .join("\n")
  }

  /** From the two values that `native/engine/src/thrown.rs` writes. Throws `Malformed`. */
  guestError(
    description: unknown,
    data: unknown,
    causeOf: (hostCall: number) => DispatchError | undefined,
  ): GuestError {
    const [kind, text, stack, hostCall, filename, line, column, excerpt, excerptColumn]: Array<unknown> =
      Array.isArray(description) ? description : []
    if (typeof kind !== "string" || typeof text !== "string" || typeof stack !== "string")
      throw new Malformed("an error has no description")
    const cause = causeOf(Number(hostCall))
    const message = text === "" && stack === "" && typeof data === "object" ? describeThrown(data) : text
    const fields = { kind, message, guestStack: this.mapStack(stack), data, ...(cause && { cause }) }
    if (typeof filename !== "string" || typeof excerpt !== "string") return new GuestError(fields)

    const file = this.files.get(filename)
    const place = { line: Number(line), column: Number(column) }
    const location = { filename, ...(file?.mapPosition?.(place.line, place.column) ?? place) }
    const original = file?.original.split(/\r\n|[\n\r\u2028\u2029]/, location.line)[location.line - 1]
    const marked = markColumn(
      original ?? excerpt,
      original === undefined ? Number(excerptColumn) : location.column,
    )
    return new GuestError({ ...fields, location, excerpt: marked })
  }
}

const describeThrown = (data: unknown): string => {
  try {
    return abridge(JSON.stringify(data), 500)
  } catch {
    // It is nested more deeply than JSON.stringify can follow.
    return "an object"
  }
}
