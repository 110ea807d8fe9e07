import { sourceBytes, typedArrayName, wholeUtf8 } from "../lib/bytes.ts"
import { coded, wrongType } from "../lib/errors.ts"
import { inspectAs, interfaces, toText } from "../lib/webidl.ts"
import type { Handle } from "../webNatives.ts"

class TextEncoder {
  get encoding(): string {
    return "utf-8"
  }

  encode(input: unknown = ""): Uint8Array {
    return host.encodeUtf8(toText(input))
  }

  encodeInto(source: unknown, target: Uint8Array): { read: number; written: number } {
    if (typeof source !== "string") throw wrongType("src", "of type string", source)
    if (typedArrayName(target) !== "Uint8Array") throw wrongType("dest", "an instance of Uint8Array", target)
    // A character takes at least a byte; one more keeps the last surrogate pair whole.
    const bytes = host.encodeUtf8(source.slice(0, target.length + 1))
    const written = wholeUtf8(bytes, target.length)
    const fitting = bytes.subarray(0, written)
    target.set(fitting)
    return {
      read: written === bytes.length ? source.length : host.decodeUtf8(fitting, false).length,
      written,
    }
  }
}

function flag(options: unknown, name: string): boolean {
  if (options === null || options === undefined) return false
  if (typeof options !== "object") throw wrongType("options", "of type object", options)
  return Boolean(Reflect.get(options, name))
}

class TextDecoder {
  readonly #encoding: string
  readonly #fatal: boolean
  readonly #ignoreBOM: boolean
  /** Made on first need. UTF-8 that comes in one piece needs none. */
  #decoder: Handle<"decoder"> | undefined
  /** Whether the current stream has given any text. */
  #begun = false

  constructor(label: unknown = "utf-8", options?: unknown) {
    const wanted = toText(label)
    const encoding = host.encodingName(wanted)
    if (encoding === undefined) {
      throw coded(RangeError, "ERR_ENCODING_NOT_SUPPORTED", `The "${wanted}" encoding is not supported`)
    }
    this.#encoding = encoding
    this.#fatal = flag(options, "fatal")
    this.#ignoreBOM = flag(options, "ignoreBOM")
  }

  get encoding(): string {
    return this.#encoding
  }

  get fatal(): boolean {
    return this.#fatal
  }

  get ignoreBOM(): boolean {
    return this.#ignoreBOM
  }

  decode(input: unknown = new Uint8Array(), options?: unknown): string {
    const bytes = sourceBytes(input)
    if (!bytes) throw wrongType("input", "an instance of ArrayBuffer or ArrayBufferView", input)
    const stream = flag(options, "stream")
    if (stream || this.#encoding !== "utf-8") this.#decoder ??= host.newDecoder(this.#encoding, this.#fatal)
    const text = this.#decoder
      ? host.decodeChunk(this.#decoder, bytes, !stream)
      : host.decodeUtf8(bytes, this.#fatal)
    const begun = this.#begun
    this.#begun = stream && text !== undefined && (begun || text !== "")
    if (text === undefined) {
      const message = `The encoded data was not valid for encoding ${this.#encoding}`
      throw coded(TypeError, "ERR_ENCODING_INVALID_ENCODED_DATA", message)
    }
    const hasMark = !begun && text.charCodeAt(0) === 0xfeff && this.#encoding.startsWith("utf-")
    return hasMark && !this.#ignoreBOM ? text.slice(1) : text
  }
}

inspectAs(TextDecoder, ["encoding", "fatal", "ignoreBOM"])

export default interfaces({ TextEncoder, TextDecoder })
