// Remembers the sources behind the code that a guest has run lately, so that its errors point into them.
import { abridge, type DispatchError } from "#dispatcher"
import { GuestError } from "../errors.ts"
import type { LoadedSource } from "../source/load.ts"
import type { Position } from "../source/position.ts"
import { lookUp, type MappedPosition, weightOf } from "../source/sourceMap.ts"
import { Malformed } from "../wire/protocol.ts"
import { markColumn } from "./guestErrors.ts"

/** What one context keeps of recent sources, so as to show offending lines. */
const KEPT_BYTES = 32 * 2 ** 20
const KEPT_BYTES_WITH_MAPS = 128 * 2 ** 20
const KEPT_SOURCES = 1024
/** A frame of boam's own guest code, which is minified and of no use to the reader. */
const OWN_FRAME = /[ (]boam:[\w-]+:\d+:\d+\)?$/
const FRAME_PLACE = /^( {4}at (?:.*? \()?)([^()]*):(\d+):(\d+)(\)?)$/gm

const lineOf = (text: string, line: number): string | undefined =>
  text.split(/\r\n|[\n\r\u2028\u2029]/, line)[line - 1]

/** Where a position of the code that ran is in what its author wrote. */
const originOf = (filename: string, source: LoadedSource | undefined, place: Position): MappedPosition => {
  const given = source?.mapPosition?.(place.line, place.column) ?? place
  const mapped = source?.sourceMap && lookUp(source.sourceMap, filename, given)
  return mapped ?? { filename, ...given, content: source?.original }
}

interface Kept {
  readonly filename: string
  readonly source: LoadedSource
  readonly bytes: number
}

/** Sources within a bound on their size, of which the oldest are dropped first. */
class RecentSources {
  /** Oldest first. Several may have one file name, as all unnamed snippets do. */
  readonly all = new Set<Kept>()
  /** The latest source of each file name. */
  readonly latest = new Map<string, Kept>()
  private readonly maxBytes: number
  private bytes = 0

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes
  }

  add(filename: string, source: LoadedSource): void {
    const { text, original = "", sourceMap } = source
    const previous = this.latest.get(filename)
    if (previous?.source.text === text && previous.source.original === source.original) this.drop(previous)
    const bytes = 2 * (text.length + original.length) + (sourceMap === undefined ? 0 : weightOf(sourceMap))
    for (const oldest of this.all) {
      if (this.bytes + bytes <= this.maxBytes && this.all.size < KEPT_SOURCES) break
      this.drop(oldest)
    }
    const added = { filename, source, bytes }
    this.all.add(added)
    this.latest.set(filename, added)
    this.bytes += bytes
  }

  private drop(kept: Kept): void {
    this.all.delete(kept)
    this.bytes -= kept.bytes
    if (this.latest.get(kept.filename) === kept) this.latest.delete(kept.filename)
  }
}

export class SourceMaps {
  // Apart, so that a stream of TypeScript snippets does not push out the map of a bundle.
  private readonly stripped = new RecentSources(KEPT_BYTES)
  private readonly built = new RecentSources(KEPT_BYTES_WITH_MAPS)
  /** The files of packages. Their text is cached anyway, so they count against no bound. */
  private readonly pinned = new Map<string, LoadedSource>()

  /** Notes a source that is about to run. */
  note(filename: string, source: LoadedSource): void {
    if (source.sourceMap !== undefined) this.built.add(filename, source)
    // Plain JavaScript is kept only to tell it from an earlier source of its name that has a map.
    else if (source.original !== undefined || this.built.latest.has(filename))
      return this.stripped.add(filename, source)
    this.stripped.latest.delete(filename)
  }

  /** For a fork, which has run the sources that its template had. */
  inherit(template: SourceMaps): void {
    for (const { filename, source } of template.built.all) this.built.add(filename, source)
    for (const { filename, source } of template.stripped.all) this.stripped.add(filename, source)
    for (const [filename, source] of template.pinned) this.pinned.set(filename, source)
  }

  /** Where a place in the latest source of that name is in what its author wrote. */
  origin(filename: string, place: Position): MappedPosition {
    return originOf(filename, this.latest(filename), place)
  }

  pin(filename: string, source: LoadedSource): void {
    this.pinned.set(filename, source)
  }

  private latest(filename: string): LoadedSource | undefined {
    return (
      (this.stripped.latest.get(filename) ?? this.built.latest.get(filename))?.source ??
      this.pinned.get(filename)
    )
  }

  /** The newest source of that name whose code has the engine's `excerpt` at that line and offset. */
  private find(filename: string, line: number, offset: number, excerpt: string): LoadedSource | undefined {
    const named = [...this.stripped.all, ...this.built.all].filter((kept) => kept.filename === filename)
    return [...named.map(({ source }) => source), this.latest(filename)].findLast(
      (source) => source && lineOf(source.text, line)?.startsWith(excerpt, offset),
    )
  }

  /** A stack whose files are taken to be the latest sources of those names. */
  stack(stack: string): string {
    return this.mapStack(stack, (file) => this.latest(file))
  }

  private mapStack(stack: string, sourceOf: (filename: string) => LoadedSource | undefined): string {
    const mapFrame = (frame: string): string =>
      frame.replace(
        FRAME_PLACE,
        (whole, head: string, file: string, line: string, column: string, tail: string) => {
          const source = sourceOf(file)
          if (source === undefined) return whole
          const place = originOf(file, source, { line: Number(line), column: Number(column) })
          return `${head}${place.filename}:${place.line}:${place.column}${tail}`
        },
      )
    const isEmpty = this.stripped.all.size + this.built.all.size + this.pinned.size === 0
    if (isEmpty && !stack.includes("boam:")) return stack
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
    const message =
      text === "" && stack === "" && typeof data === "object" ? describeObject(data) : withHint(kind, text)
    const fields = { kind, message, data, ...(cause && { cause }) }
    if (typeof filename !== "string" || typeof excerpt !== "string")
      return new GuestError({ ...fields, guestStack: this.stack(stack) })

    const place = { line: Number(line), column: Number(column) }
    const source = this.find(filename, place.line, place.column - Number(excerptColumn), excerpt)
    const { content, ...location } = originOf(filename, source, place)
    const original = content === undefined ? undefined : lineOf(content, location.line)
    return new GuestError({
      ...fields,
      guestStack: this.mapStack(stack, (file) => (file === filename ? source : this.latest(file))),
      location,
      excerpt:
        original === undefined
          ? markColumn(excerpt, Number(excerptColumn))
          : markColumn(original, location.column),
    })
  }
}

/** The engine cannot define a `require` that explains itself, because packages test whether there is one. */
const withHint = (kind: string, message: string): string =>
  kind === "ReferenceError" && message === "require is not defined"
    ? `${message}; a guest has it only if the host sets the packages option`
    : message

const describeObject = (data: unknown): string => {
  try {
    // A structured value may reach one object very many times, so the walk is bounded.
    let visits = 0
    const bounded = (_: string, value: unknown): unknown =>
      ++visits > 500 ? undefined : typeof value === "bigint" ? "a BigInt" : value
    return abridge(JSON.stringify(data, bounded), 500)
  } catch {
    // It has a cycle, or is nested more deeply than JSON.stringify can follow.
    return "an object"
  }
}
