// Source maps: finding one in a source, and looking a position up in a decoded one.
import { Buffer } from "node:buffer"
import { dirname, isAbsolute, join } from "node:path"
import { unescape } from "node:querystring"
import { countUpTo, type Position } from "./position.ts"

/** A source map in a form that is cheap to keep and to search. */
export interface DecodedMap {
  /** Sorted. Each is `SEGMENT_SIZE` numbers: the generated line and column, the original ones, and the source. */
  readonly segments: Int32Array
  readonly sources: ReadonlyArray<string>
  /** The text of each source, if the map holds it. A file that a map names is never read. */
  readonly contents: ReadonlyArray<string | undefined>
}

export interface MappedPosition extends Position {
  readonly filename: string
  readonly content: string | undefined
}

const SEGMENT_SIZE = 5

const MARKER = "sourceMappingURL=data:"
const INLINE = /^\/\/[#@] sourceMappingURL=data:application\/json(?:;charset=[\w-]+)?(;base64)?,(.*)/
/** What may follow the comment: other directives, such as `//# sourceURL=`. */
const TRAILER = /^\s*(?:\/\/[#@].*(?:\n\s*|$))*$/
const TRAILER_LENGTH = 4096

/** Roughly the bytes that a map holds. */
export const weightOf = ({ segments, sources, contents }: DecodedMap): number =>
  [...sources, ...contents].reduce((sum, text) => sum + 2 * (text?.length ?? 0), segments.byteLength)

export const mayHaveInlineMap = (text: string): boolean => text.includes(MARKER)

/** The JSON of the map in a source's last `//# sourceMappingURL=data:` comment. */
export const inlineMapOf = (text: string): string | undefined => {
  const start = text.lastIndexOf(MARKER) - "//# ".length
  const [comment, base64, data = ""] = (start >= 0 && INLINE.exec(text.slice(start))) || []
  if (comment === undefined) return undefined
  const rest = text.slice(start + comment.length).trim()
  if (rest.length > TRAILER_LENGTH || !TRAILER.test(rest.replaceAll("\r", ""))) return undefined
  return base64 === undefined ? unescape(data) : Buffer.from(data, "base64").toString()
}

/** The same source with the map as its inline one. */
export const withInlineMap = (text: string, map: string): string =>
  `${text}\n//# ${MARKER}application/json;base64,${Buffer.from(map).toString("base64")}`

/** A relative name in a map starts at the generated file's folder. */
const beside = (generated: string, name: string): string => {
  if (isAbsolute(name) || URL.canParse(name)) return name
  if (!isAbsolute(generated) && URL.canParse(name, generated)) return new URL(name, generated).href
  return dirname(generated) === "." ? name : join(dirname(generated), name)
}

/** The origin of the nearest segment that starts on the same line, at or before the position. */
export const lookUp = (
  map: DecodedMap,
  generated: string,
  { line, column }: Position,
): MappedPosition | undefined => {
  const field = (segment: number, index: number): number => map.segments[segment * SEGMENT_SIZE + index] ?? -1
  const found = countUpTo(map.segments, SEGMENT_SIZE, line, column) - 1
  const name = map.sources[field(found, 4)]
  if (name === undefined || field(found, 0) !== line) return undefined
  const content = map.contents[field(found, 4)]
  return { filename: beside(generated, name), line: field(found, 2), column: field(found, 3), content }
}
