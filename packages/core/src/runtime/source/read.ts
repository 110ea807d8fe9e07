// Reads any input to its text, stopping as soon as it is too large.
import { Buffer } from "node:buffer"
import { createReadStream } from "node:fs"
import { resolve as absolute } from "node:path"
import { Readable } from "node:stream"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { describeValue } from "#dispatcher"
import type { Input } from "./classify.ts"
import { bytesOf } from "./classify.ts"
import { decode } from "./textEncoding.ts"
import { type SourceTooLarge, subject, tooLarge } from "./errors.ts"
import { SourceError } from "../errors.ts"
import type { WebStream } from "./Source.ts"

type Read<A> = Effect.Effect<A, SourceError | SourceTooLarge>

interface Reader {
  readonly next: () => Promise<{ readonly done?: boolean | undefined; readonly value?: unknown }>
  readonly close: () => unknown
}

const FILE_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EISDIR: "it is a directory, not a file",
  EACCES: "permission is denied",
}

/** The streams that have been read. A second read would give no text, and so run an empty program. */
const consumed = new WeakSet<object>()

const markConsumed = (stream: object): void => {
  if (consumed.has(stream) || (stream instanceof Readable && stream.readableEnded)) {
    throw new Error("the stream has been read already. Pass a new one, or its text")
  }
  consumed.add(stream)
}

const openIterable = (iterable: AsyncIterable<unknown>): Reader => {
  const iterator = iterable[Symbol.asyncIterator]()
  const readable = iterable instanceof Readable ? iterable : undefined
  markConsumed(readable ?? iterator)
  // An iterator's `return` waits for a pending `next`, so a Node stream is destroyed instead.
  return { next: () => iterator.next(), close: () => readable?.destroy() ?? iterator.return?.() }
}

const openWeb = (stream: WebStream): Reader => {
  markConsumed(stream)
  const reader = stream.getReader()
  return { next: () => reader.read(), close: () => reader.cancel() }
}

const reasonOf = (cause: unknown): string =>
  cause instanceof Error
    ? cause.message || cause.name
    : typeof cause === "string"
      ? cause
      : describeValue(cause)

/** Joins chunks into text. Adjacent byte chunks are decoded together, so one may end inside a character. */
class TextCollector {
  readonly #filename: string | undefined
  readonly #maxBytes: number
  #text = ""
  #undecoded: Array<Uint8Array> = []
  #size = 0

  constructor(filename: string | undefined, maxBytes: number) {
    this.#filename = filename
    this.#maxBytes = maxBytes
  }

  add(chunk: unknown): Read<void> {
    const content = typeof chunk === "string" ? chunk : bytesOf(chunk)
    if (content === undefined) {
      return Effect.fail(this.failure(`a chunk must be bytes or a string, but got ${describeValue(chunk)}`))
    }
    this.#size += content.length
    if (this.#size > this.#maxBytes) return Effect.fail(tooLarge(this.#filename, this.#maxBytes))
    if (typeof content === "string") {
      return Effect.map(this.text(), (text) => {
        this.#text = text + content
      })
    }
    // A copy, as the producer may fill the same buffer again.
    this.#undecoded.push(new Uint8Array(content))
    return Effect.void
  }

  text(): Read<string> {
    if (this.#undecoded.length === 0) return Effect.succeed(this.#text)
    const decoded = decode(Buffer.concat(this.#undecoded.splice(0)), this.#filename, this.#text)
    return Effect.map(Effect.fromResult(decoded), (text) => this.#text + text)
  }

  failure(cause: unknown): SourceError {
    const place = this.#size === 0 ? "" : ` after ${this.#size} bytes`
    const message = `${subject(this.#filename)} could not be read${place}: ${reasonOf(cause)}`
    return new SourceError({ message, filename: this.#filename, cause })
  }
}

const drain = (
  open: () => Reader,
  into: TextCollector,
  failure = (cause: unknown) => into.failure(cause),
): Read<void> =>
  Effect.acquireUseRelease(
    Effect.try({ try: open, catch: failure }),
    Effect.fnUntraced(function* (reader) {
      for (;;) {
        const step = yield* Effect.tryPromise({ try: async () => reader.next(), catch: failure })
        if (step.done) return
        yield* into.add(step.value)
      }
    }),
    // Closing is not awaited, so that a stuck producer cannot delay an interruption.
    (reader) =>
      Effect.sync(() => {
        Promise.resolve()
          .then(reader.close)
          .catch(() => {})
      }),
  )

const drainFile = (path: string, filename: string | undefined, into: TextCollector): Read<void> =>
  drain(
    () => openIterable(createReadStream(path)),
    into,
    (cause) => {
      const code = cause instanceof Error && "code" in cause ? String(cause.code) : ""
      const message = `${absolute(path)} could not be read: ${FILE_PROBLEMS[code] ?? reasonOf(cause)}`
      return new SourceError({ message, filename, cause })
    },
  )

const drainStream = (stream: Stream.Stream<unknown, unknown>, into: TextCollector): Read<void> =>
  Stream.runForEach(
    Stream.mapError(stream, (cause) => into.failure(cause)),
    (chunk) => into.add(chunk),
  ).pipe(Effect.catchDefect((defect) => Effect.fail(into.failure(defect))))

export const read = Effect.fnUntraced(function* (
  input: Input,
  filename: string | undefined,
  maxBytes: number,
) {
  const into = new TextCollector(filename, maxBytes)
  if (input._tag === "Whole") yield* into.add(input.content)
  else if (input._tag === "File") yield* drainFile(input.path, filename, into)
  else if (input._tag === "Stream") yield* drainStream(input.stream, into)
  else if (input._tag === "Web") yield* drain(() => openWeb(input.stream), into)
  else yield* drain(() => openIterable(input.iterable), into)
  return yield* into.text()
})
