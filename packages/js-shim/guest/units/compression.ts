// Streams that compress and decompress. Output is made only as it is read, so a small input that expands
// enormously costs no more than what the guest takes of it.
import type { ReadableStreamDefaultController, WritableStreamDefaultController } from "web-streams-polyfill"
import { sourceBytes } from "../lib/bytes.ts"
import { coded, need, wrongType } from "../lib/errors.ts"
import { inspectAs, interfaces, toText } from "../lib/webidl.ts"
import type { Handle } from "../webNatives.ts"
import type streams from "./streams.ts"

const { ReadableStream, WritableStream } = host.load<typeof streams>("streams")

/** The most that the native step reads or writes. */
const STEP = 65_536

/** Not a TransformStream, which has no way to pause in the middle of one chunk. */
class Transformer {
  readonly readable: object
  readonly writable: object
  readonly #codec: Handle<"codec">
  #output!: ReadableStreamDefaultController<Uint8Array>
  #input!: WritableStreamDefaultController
  #ended = false
  #cancelled: { reason: unknown } | undefined
  /** Resumes the write that waits for the reader. */
  #resume: (() => void) | undefined

  constructor(format: unknown, compress: boolean) {
    const name = toText(format)
    const codec = host.newCodec(name, compress)
    if (!codec) {
      const message = `The format '${name}' is not supported. Use 'gzip', 'deflate' or 'deflate-raw'.`
      throw coded(TypeError, "ERR_INVALID_ARG_VALUE", message)
    }
    this.#codec = codec
    this.readable = new ReadableStream<Uint8Array>(
      {
        start: (controller) => void (this.#output = controller),
        pull: () => this.#resume?.(),
        cancel: (reason) => {
          this.#cancelled = { reason }
          this.#input.error(reason)
          this.#resume?.()
        },
      },
      // Programs often await their writes before they read, which works in Node until this much is queued.
      { highWaterMark: 16 * STEP, size: (chunk) => chunk.length },
    )
    this.writable = new WritableStream({
      start: (controller) => {
        this.#input = controller
        // An abort waits for the write in progress, which may itself be waiting for the reader.
        controller.signal.addEventListener("abort", () => {
          this.#cancelled = { reason: controller.signal.reason }
          this.#resume?.()
        })
      },
      write: (chunk) => this.#failTogether(this.#write(chunk)),
      close: () => this.#failTogether(this.#close()),
      abort: (reason) => this.#output.error(reason),
    })
  }

  async #failTogether(work: Promise<void>): Promise<void> {
    try {
      await work
    } catch (error) {
      this.#output.error(error)
      throw error
    }
  }

  /** Runs the codec once, when the reader has room. */
  async #step(input: Uint8Array, finish: boolean): Promise<{ read: number; written: number }> {
    while (!this.#cancelled && (this.#output.desiredSize ?? 1) <= 0) {
      await new Promise<void>((resolve) => (this.#resume = resolve))
    }
    if (this.#cancelled) throw this.#cancelled.reason
    let result
    try {
      result = host.stepCodec(this.#codec, input, finish)
    } catch (error) {
      throw coded(TypeError, "Z_DATA_ERROR", error instanceof Error ? error.message : "Invalid data")
    }
    const [output, read, ended] = result
    this.#ended = ended
    if (output.length > 0) this.#output.enqueue(output)
    return { read, written: output.length }
  }

  async #write(chunk: unknown): Promise<void> {
    const bytes = typeof chunk === "string" ? host.encodeUtf8(chunk) : sourceBytes(chunk)
    if (!bytes) throw wrongType("chunk", "an instance of ArrayBuffer or ArrayBufferView", chunk)
    let offset = 0
    for (let more = bytes.length > 0; more && !this.#ended;) {
      const { read, written } = await this.#step(bytes.subarray(offset, offset + STEP), false)
      offset += read
      more = offset < bytes.length || written === STEP
    }
    if (offset < bytes.length) {
      throw coded(
        TypeError,
        "ERR_TRAILING_JUNK_AFTER_STREAM_END",
        "Trailing junk found after the end of the compressed stream",
      )
    }
  }

  async #close(): Promise<void> {
    while (!this.#ended) {
      const { written } = await this.#step(new Uint8Array(0), true)
      if (written === 0 && !this.#ended) throw coded(TypeError, "Z_BUF_ERROR", "unexpected end of file")
    }
    this.#output.close()
  }
}

const streamClass = (compress: boolean) =>
  class {
    readonly #transformer: Transformer

    constructor(format: unknown) {
      need(arguments.length, "format")
      this.#transformer = new Transformer(format, compress)
    }

    get readable(): object {
      return this.#transformer.readable
    }

    get writable(): object {
      return this.#transformer.writable
    }
  }

const classes = { CompressionStream: streamClass(true), DecompressionStream: streamClass(false) }
for (const Class of Object.values(classes)) inspectAs(Class, ["readable", "writable"])

// The classes have private members, which a declaration cannot describe.
export default interfaces<Record<string, { prototype: object }>>(classes)
