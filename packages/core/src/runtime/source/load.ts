// Turns a source of any form into JavaScript text.
import { Buffer } from "node:buffer"
import * as Effect from "effect/Effect"
import { classify, isTypeScriptName } from "./classify.ts"
import { withoutBom } from "./textEncoding.ts"
import { type SourceTooLarge, subject, tooLarge, TypeScriptSyntaxError } from "./errors.ts"
import { SourceError } from "../errors.ts"
import type { Position } from "./position.ts"
import { originalPosition } from "./position.ts"
import { read } from "./read.ts"
import type { Language, Source } from "./Source.ts"
import { strip } from "./typescript/workers.ts"

export interface LoadOptions {
  readonly filename?: string | undefined
  readonly language?: Language | undefined
  /** Bounds the bytes read, and the UTF-8 size of the JavaScript. */
  readonly maxBytes: number
  /** Bounds the stripping of types, in milliseconds from when it begins. */
  readonly timeout?: number | undefined
}

export interface LoadedSource {
  /** JavaScript. */
  readonly text: string
  readonly filename: string | undefined
  /** The TypeScript that `text` came from. */
  readonly original?: string
  /** From a position in `text` to its place in `original`. Absent when they are the same. */
  readonly mapPosition?: (line: number, column: number) => Position
}

export type LoadError = SourceError | SourceTooLarge | TypeScriptSyntaxError

const DEFAULT_TIMEOUT = 10_000

// A code unit is one to three bytes, so most texts need no measuring.
const fits = (text: string, maxBytes: number): boolean =>
  text.length * 3 <= maxBytes || (text.length <= maxBytes && Buffer.byteLength(text) <= maxBytes)

/** The synchronous path of `load`, for a string of JavaScript within the limit. Undefined for anything else. */
export const loadNow = (source: Source, options: LoadOptions): LoadedSource | undefined => {
  const { filename, language } = options
  if (typeof source !== "string" || (filename !== undefined && typeof filename !== "string")) return undefined
  if (language === undefined ? isTypeScriptName(filename) : language !== "javascript") return undefined
  return fits(source, options.maxBytes) ? { text: withoutBom(source), filename } : undefined
}

/** Reads a source, and strips its types if it is TypeScript. */
export const load: (source: Source, options: LoadOptions) => Effect.Effect<LoadedSource, LoadError> =
  Effect.fnUntraced(function* (source, options) {
    const { maxBytes, timeout = DEFAULT_TIMEOUT } = options
    const { input, filename, typescript } = yield* Effect.fromResult(classify(source, options))
    const original = withoutBom(yield* read(input, filename, maxBytes))
    if (!fits(original, maxBytes)) return yield* tooLarge(filename, maxBytes)
    if (!typescript) return { text: original, filename }

    const outcome = yield* strip({ text: original, maxBytes }, timeout)
    if (outcome._tag === "Invalid") {
      const { message, line, column, sourceLine } = outcome
      return yield* new TypeScriptSyntaxError({ message, filename, line, column, sourceLine })
    }
    if (outcome._tag === "Failed") {
      const message = `${subject(filename)} could not be stripped of its types: ${outcome.reason}`
      return yield* new SourceError({ message, filename })
    }
    if (outcome._tag === "TooLarge" || !fits(outcome.text, maxBytes))
      return yield* tooLarge(filename, maxBytes)
    const { text, mappings } = outcome
    if (mappings === undefined) return { text, filename, original }
    const mapPosition = (line: number, column: number): Position => originalPosition(mappings, line, column)
    return { text, filename, original, mapPosition }
  })
