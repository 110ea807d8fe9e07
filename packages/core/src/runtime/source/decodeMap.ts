// Decodes a source map, which is untrusted input. This runs on a worker thread only.
import { decodedMappings, FlattenMap } from "@jridgewell/trace-mapping"
import type { DecodedMap } from "./sourceMap.ts"

export type MapOutcome =
  | { readonly _tag: "Decoded"; readonly map: DecodedMap }
  | { readonly _tag: "BadMap"; readonly reason: string }

// Decoding allocates an array for each line and segment, and joins `sourceRoot` to each source.
const MAX_CHARACTERS = 32 * 2 ** 20
const MAX_SEGMENTS = 2_000_000
const MAX_SOURCES = 50_000
const MAX_NAME = 400

type Json = Readonly<Record<string, unknown>>

const isPlace = (value: unknown): value is number =>
  typeof value === "number" && Number.isInteger(value) && value >= 0 && value < 2 ** 31 - 1

const countSegments = (mappings: string): number => {
  const separator = /[,;]/g
  let count = 1
  while (count <= MAX_SEGMENTS && separator.test(mappings)) count++
  return count
}

/** Throws unless decoding the map takes bounded time and memory. An index map may have one level of sections. */
const checkBounds = (json: Json): void => {
  if (json["version"] !== 3) throw new Error("its version is not 3")
  const { sections = [{ offset: { line: 0, column: 0 }, map: json }] } = json
  if (!Array.isArray(sections)) throw new Error("its sections are not a list")
  let [segmentCount, sourceCount] = [0, 0]
  for (const section of sections) {
    const { offset, map }: Json = Object(section)
    const { line, column }: Json = Object(offset)
    const { mappings, sources, sourceRoot, sections: nested }: Json = Object(map)
    if (!isPlace(line) || !isPlace(column) || nested !== undefined) throw new Error("a section is not valid")
    if (typeof mappings !== "string" || !Array.isArray(sources))
      throw new Error("it lacks mappings or sources")
    if (!/^[\w+/,;]*$/.test(mappings)) throw new Error("its mappings are not Base64 VLQs")
    if (typeof sourceRoot === "string" && sourceRoot.length > MAX_NAME)
      throw new Error("its sourceRoot is too long")
    segmentCount += countSegments(mappings)
    sourceCount += sources.length
    if (segmentCount + line > MAX_SEGMENTS) throw new Error(`it has over ${MAX_SEGMENTS} lines and segments`)
    if (sourceCount > MAX_SOURCES) throw new Error(`it has over ${MAX_SOURCES} sources`)
  }
}

const decode = (text: string): DecodedMap => {
  if (text.length > MAX_CHARACTERS) throw new Error(`it is longer than ${MAX_CHARACTERS} characters`)
  const json = JSON.parse(text)
  checkBounds(Object(json))
  const map = new FlattenMap(json)
  const numbers: Array<number> = []
  decodedMappings(map).forEach((segments, line) => {
    for (const [column, source = -1, sourceLine, sourceColumn] of segments) {
      const isMapped = isPlace(sourceLine) && isPlace(sourceColumn)
      numbers.push(
        line + 1,
        column + 1,
        ...(isMapped ? [sourceLine + 1, sourceColumn + 1, source] : [0, 0, -1]),
      )
    }
  })
  return {
    segments: Int32Array.from(numbers),
    // A name goes into a line of a stack trace, so it may not start another.
    sources: map.resolvedSources.map((name) => name.slice(-MAX_NAME).replace(/[\p{Cc}\u2028\u2029]/gu, "?")),
    contents: map.resolvedSources.map((_, index) => {
      const content = map.sourcesContent?.[index]
      return typeof content === "string" ? content : undefined
    }),
  }
}

export const decodeMap = (text: string): MapOutcome => {
  try {
    return { _tag: "Decoded", map: decode(text) }
  } catch (error) {
    return { _tag: "BadMap", reason: error instanceof Error ? error.message : String(error) }
  }
}
