// Tells the forms of a source apart, and refuses what is none of them.
import { ReadStream } from "node:fs"
import { fileURLToPath } from "node:url"
import { isAnyArrayBuffer, isUint8Array } from "node:util/types"
import * as Result from "effect/Result"
import type * as Stream from "effect/Stream"
import { describeValue } from "#dispatcher"
import { SourceError } from "../errors.ts"
import type { Source, WebStream } from "./Source.ts"

export type Input =
  | { readonly _tag: "Whole"; readonly content: string | Uint8Array }
  | { readonly _tag: "File"; readonly path: string }
  | { readonly _tag: "Stream"; readonly stream: Stream.Stream<unknown, unknown> }
  | { readonly _tag: "Web"; readonly stream: WebStream }
  | { readonly _tag: "Iterable"; readonly iterable: AsyncIterable<unknown> }

export interface Classified {
  readonly input: Input
  readonly filename: string | undefined
  readonly typescript: boolean
  /** The JSON of the `sourceMap` option. */
  readonly sourceMap: string | undefined
}

interface Label {
  readonly filename?: unknown
  readonly language?: unknown
  readonly sourceMap?: unknown
}

const FORMS =
  "a string of code, bytes, a file: URL, { file: path }, a stream, or { source, filename, language }"
const MAX_WRAPPERS = 8

export const isTypeScriptName = (name: string | undefined): boolean =>
  name !== undefined && /\.[mc]?ts$/i.test(name)

/** The bytes of a chunk or a source, if it is bytes. */
export const bytesOf = (value: unknown): Uint8Array | undefined =>
  isUint8Array(value) ? value : isAnyArrayBuffer(value) ? new Uint8Array(value) : undefined

// `Stream.isStream`, spelt out so that importing boam does not load that large module.
const isStream = (value: object): value is Stream.Stream<unknown, unknown> => "~effect/Stream" in value
const isWebStream = (value: object): value is WebStream =>
  "getReader" in value && typeof value.getReader === "function"
const isAsyncIterable = (value: object): value is AsyncIterable<unknown> => Symbol.asyncIterator in value

const refuse = (message: string): never => {
  throw new SourceError({ message })
}

const fileInput = (file: unknown): Input => {
  if (typeof file === "string" && file !== "") {
    return file.startsWith("file://") ? fileInput(new URL(file)) : { _tag: "File", path: file }
  }
  if (!(file instanceof URL))
    return refuse(`file must be a path or a file: URL, but got ${describeValue(file)}`)
  if (file.protocol !== "file:") {
    refuse(
      `A source URL must be a file: URL, but got ${file.protocol}. Fetch it and pass the response's body`,
    )
  }
  return { _tag: "File", path: fileURLToPath(file) }
}

const contentInput = (value: unknown): Input | undefined => {
  const content = typeof value === "string" ? value : bytesOf(value)
  if (content !== undefined) return { _tag: "Whole", content }
  if (typeof value !== "object" || value === null) return undefined
  if (value instanceof URL) return fileInput(value)
  if (isStream(value)) return { _tag: "Stream", stream: value }
  if (isWebStream(value)) return { _tag: "Web", stream: value }
  return isAsyncIterable(value) ? { _tag: "Iterable", iterable: value } : undefined
}

const isWrapper = (value: unknown): value is Label & ({ file: unknown } | { source: unknown }) =>
  typeof value === "object" && value !== null && ("file" in value || "source" in value)

/** Whether a value has the outer shape of a source. `load` may still refuse it. */
export const isSource = (value: unknown): value is Source =>
  value instanceof URL || isWrapper(value) || contentInput(value) !== undefined

const mapText = (map: unknown): string | undefined => {
  if (map === undefined || typeof map === "string") return map
  if (typeof map === "object" && map !== null && "version" in map) return JSON.stringify(map)
  return refuse(`sourceMap must be a source map or its JSON, but got ${describeValue(map)}`)
}

const labelled = (input: Input, labels: ReadonlyArray<Label>): Classified => {
  const names: Array<string> = []
  for (const { filename, language } of labels) {
    if (typeof filename === "string") names.push(filename)
    else if (filename !== undefined) refuse(`filename must be a string, but got ${describeValue(filename)}`)
    if (language !== undefined && language !== "javascript" && language !== "typescript") {
      refuse(`language must be "javascript" or "typescript", but got ${describeValue(language)}`)
    }
  }
  if (input._tag === "File") names.push(input.path)
  if (input._tag === "Iterable" && input.iterable instanceof ReadStream && input.iterable.path) {
    names.push(String(input.iterable.path))
  }
  const language = labels.find((label) => label.language !== undefined)?.language
  const typescript = language === undefined ? names.some(isTypeScriptName) : language === "typescript"
  const sourceMap = mapText(labels.find((label) => label.sourceMap !== undefined)?.sourceMap)
  return { input, filename: names[0], typescript, sourceMap }
}

const unwrap = (source: unknown, labels: Array<Label>): Input => {
  const input = contentInput(source)
  if (input !== undefined) return input
  if (!isWrapper(source) || labels.length === MAX_WRAPPERS) {
    return refuse(`A source must be ${FORMS}, but got ${describeValue(source)}`)
  }
  const known = ["file" in source ? "file" : "source", "filename", "language"]
  const unknown = Object.keys(source).find((key) => !known.includes(key) && key !== "sourceMap")
  if (unknown !== undefined) {
    refuse(`A source of the form { ${known.join(", ")} } cannot also have ${JSON.stringify(unknown)}`)
  }
  labels.push(source)
  return "file" in source ? fileInput(source.file) : unwrap(source.source, labels)
}

/** A source's own filename, language and map win over `options`, and those over a file's path. */
export const classify = (source: unknown, options: Label): Result.Result<Classified, SourceError> =>
  Result.try({
    try: () => {
      const labels: Array<Label> = []
      const input = unwrap(source, labels)
      return labelled(input, [...labels, options])
    },
    catch: (cause) =>
      cause instanceof SourceError
        ? cause
        : new SourceError({ message: `The source is not usable: ${String(cause)}`, cause }),
  })
