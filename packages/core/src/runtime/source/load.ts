// Turns a source of any form into JavaScript text.
import { Buffer } from "node:buffer"
import * as Effect from "effect/Effect"
import { abridge } from "#dispatcher"
import { isFenced, unfence, type Unfenced } from "./fence.ts"
import { classify, isTypeScriptName } from "./classify.ts"
import { withoutBom } from "./textEncoding.ts"
import { type SourceTooLarge, subject, tooLarge, TypeScriptSyntaxError } from "./errors.ts"
import { SourceError } from "../errors.ts"
import type { Position } from "./position.ts"
import { originalPosition } from "./position.ts"
import { read } from "./read.ts"
import type { Language, Source, SourceMap } from "./Source.ts"
import { type DecodedMap, inlineMapOf, mayHaveInlineMap } from "./sourceMap.ts"
import { inWorker } from "./workers/queue.ts"

export interface LoadOptions {
  readonly filename?: string | undefined
  readonly language?: Language | undefined
  readonly sourceMap?: SourceMap | undefined
  /** Leaves an inline source map undecoded. */
  readonly ignoreMap?: boolean | undefined
  /** The source of a run, which may be in a Markdown fence, and may `return` at its top level. */
  readonly isSnippet?: boolean | undefined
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
  /** From a position in the source as it was given, to the files that it was built from. */
  readonly sourceMap?: DecodedMap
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
  if (options.sourceMap !== undefined || mayHaveInlineMap(source)) return undefined
  if (options.isSnippet === true && isFenced(source)) return undefined
  return fits(source, options.maxBytes) ? { text: withoutBom(source), filename } : undefined
}

const stripTypes = Effect.fnUntraced(function* (
  original: string,
  filename: string | undefined,
  { maxBytes, isSnippet, timeout = DEFAULT_TIMEOUT }: LoadOptions,
): Effect.fn.Return<LoadedSource, LoadError> {
  const outcome = yield* inWorker(
    { kind: isSnippet === true ? "snippet" : "strip", text: original, maxBytes },
    timeout,
  )
  if (outcome._tag === "Invalid") {
    const { message, line, column, sourceLine } = outcome
    return yield* new TypeScriptSyntaxError({ message, filename, line, column, sourceLine })
  }
  if (outcome._tag === "Failed") {
    const message = `${subject(filename)} could not be stripped of its types: ${outcome.reason}`
    return yield* new SourceError({ message, filename })
  }
  if (outcome._tag === "TooLarge" || !fits(outcome.text, maxBytes)) return yield* tooLarge(filename, maxBytes)
  const { text, mappings } = outcome
  if (mappings === undefined) return { text, filename, original }
  const mapPosition = (line: number, column: number): Position => originalPosition(mappings, line, column)
  return { text, filename, original, mapPosition }
})

/** Reads a source, strips its types if it is TypeScript, and decodes its source map if it has one. */
export const load: (source: Source, options: LoadOptions) => Effect.Effect<LoadedSource, LoadError> =
  Effect.fnUntraced(function* (source, options) {
    const { maxBytes, timeout = DEFAULT_TIMEOUT } = options
    const { input, filename, typescript, sourceMap } = yield* Effect.fromResult(classify(source, options))
    const whole = withoutBom(yield* read(input, filename, maxBytes))
    if (!fits(whole, maxBytes)) return yield* tooLarge(filename, maxBytes)
    const { text, tag, language }: Unfenced = (options.isSnippet === true && unfence(whole)) || {
      text: whole,
      tag: "",
    }
    if (tag !== "" && language === undefined) {
      const message = `The source is in a fence tagged ${JSON.stringify(abridge(tag, 40))}, but it must be JavaScript or TypeScript`
      return yield* new SourceError({ message, filename })
    }
    const loaded =
      typescript || language === "typescript"
        ? yield* stripTypes(text, filename, options)
        : { text, filename }

    const map = sourceMap ?? (options.ignoreMap === true ? undefined : inlineMapOf(text))
    if (map === undefined) return loaded
    const outcome = yield* inWorker({ kind: "map", text: map }, timeout)
    if (outcome._tag === "Decoded") return { ...loaded, sourceMap: outcome.map }
    // An inline map is only a comment, so a bad one must not keep the code from running.
    if (sourceMap === undefined) return loaded
    const message = `${subject(filename)} has a sourceMap that cannot be used: ${outcome.reason}`
    return yield* new SourceError({ message, filename })
  })
