// Remembers the sources behind the code that a guest has run lately, so that its errors point into them.
import { abridge, type DispatchError } from "#dispatcher"
import { GuestError } from "../errors.ts"
import type { LoadedSource } from "../source/load.ts"
import { Malformed } from "../wire/protocol.ts"
import { markColumn } from "./guestErrors.ts"

/** Characters of source that one context keeps for showing offending lines. */
const KEPT_CHARACTERS = 16 * 2 ** 20
const KEPT_SOURCES = 1024
/** A frame of boam's own guest code, which is minified and of no use to the reader. */
const OWN_FRAME = /[ (]boam:[\w-]+:\d+:\d+\)?$/
const FRAME_PLACE = /^( {4}at (?:.*? \()?)([^()]*):(\d+):(\d+)(\)?)$/gm

interface Kept extends LoadedSource {
  readonly filename: string
  readonly original: string
}

const lineOf = (text: string, line: number): string | undefined =>
  text.split(/\r\n|[\n\r\u2028\u2029]/, line)[line - 1]

const sizeOf = ({ text, original }: Kept): number => text.length + original.length

export class SourceMaps {
  /** Oldest first. Several may have one file name, as all unnamed snippets do. */
  private readonly kept = new Set<Kept>()
  /** The latest source of each file name, unless that one needs no mapping. */
  private readonly latest = new Map<string, Kept>()
  private size = 0

  note(filename: string, source: LoadedSource): void {
    const { original } = source
    if (original === undefined) return void (this.size > 0 && this.latest.delete(filename))
    const previous = this.latest.get(filename)
    if (previous?.original === original) this.drop(previous)
    const added = { ...source, filename, original }
    for (const oldest of this.kept) {
      if (this.size + sizeOf(added) <= KEPT_CHARACTERS && this.kept.size < KEPT_SOURCES) break
      this.drop(oldest)
    }
    this.kept.add(added)
    this.latest.set(filename, added)
    this.size += sizeOf(added)
  }

  private drop(source: Kept): void {
    this.kept.delete(source)
    this.size -= sizeOf(source)
    if (this.latest.get(source.filename) === source) this.latest.delete(source.filename)
  }

  /** The newest source of that name whose code has the engine's `excerpt` at that line and offset. */
  private find(filename: string, line: number, offset: number, excerpt: string): Kept | undefined {
    return [...this.kept].findLast(
      (source) => source.filename === filename && lineOf(source.text, line)?.startsWith(excerpt, offset),
    )
  }

  private mapStack(stack: string, sourceOf: (filename: string) => Kept | undefined): string {
    if (this.size === 0 && !stack.includes("boam:")) return stack
    const mapFrame = (frame: string): string =>
      frame.replace(
        FRAME_PLACE,
        (whole, head: string, file: string, line: string, column: string, tail: string) => {
          const place = sourceOf(file)?.mapPosition?.(Number(line), Number(column))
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
    const message = text === "" && stack === "" && typeof data === "object" ? describeObject(data) : text
    const fields = { kind, message, data, ...(cause && { cause }) }
    if (typeof filename !== "string" || typeof excerpt !== "string")
      return new GuestError({ ...fields, guestStack: this.mapStack(stack, (file) => this.latest.get(file)) })

    const place = { line: Number(line), column: Number(column) }
    const source = this.find(filename, place.line, place.column - Number(excerptColumn), excerpt)
    const location = { filename, ...(source?.mapPosition?.(place.line, place.column) ?? place) }
    const original = source && lineOf(source.original, location.line)
    return new GuestError({
      ...fields,
      guestStack: this.mapStack(stack, (file) => (file === filename ? source : this.latest.get(file))),
      location,
      excerpt:
        original === undefined
          ? markColumn(excerpt, Number(excerptColumn))
          : markColumn(original, location.column),
    })
  }
}

const describeObject = (data: unknown): string => {
  try {
    return abridge(JSON.stringify(data), 500)
  } catch {
    // It is nested more deeply than JSON.stringify can follow.
    return "an object"
  }
}
