import { bytesOf, fromCodeUnits, fromUtf16, isArrayBuffer, typedArrayName, wholeUtf8 } from "../lib/bytes.ts"
import { coded, wrongType } from "../lib/errors.ts"
import { inspectAs, interfaces, toText } from "../lib/webidl.ts"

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

interface Codec {
  readonly labels: string
  /** How many bytes at the end begin a character that the next chunk may complete. */
  unfinished(bytes: Uint8Array): number
  decode(bytes: Uint8Array, fatal: boolean): string | undefined
}

function unfinishedUtf8(bytes: Uint8Array): number {
  for (let count = 1; count <= 3 && count <= bytes.length; count++) {
    const lead = bytes[bytes.length - count]!
    if ((lead & 0xc0) === 0x80) continue
    if (lead < 0xc2 || lead > 0xf4 || count >= (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4)) return 0
    // A beginning that nothing can complete is an error now, not in the next chunk.
    const second = bytes[bytes.length - count + 1]
    const least = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80
    const most = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf
    return second === undefined || (second >= least && second <= most) ? count : 0
  }
  return 0
}

function utf16(labels: string, littleEndian: boolean): Codec {
  const unfinished = (bytes: Uint8Array) => {
    const odd = bytes.length % 2
    const high = bytes[bytes.length - odd - (littleEndian ? 1 : 2)] ?? 0
    return (high & 0xfc) === 0xd8 ? odd + 2 : odd
  }
  return {
    labels,
    unfinished,
    decode(bytes, fatal) {
      const rest = unfinished(bytes)
      const text = fromUtf16(bytes.subarray(0, bytes.length - rest), littleEndian)
      if (rest === 0 && text.isWellFormed()) return text
      return fatal ? undefined : text.toWellFormed() + (rest > 0 ? "\ufffd" : "")
    },
  }
}

/** Where windows-1252 departs from ISO 8859-1: the bytes from 0x80. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ"

const CODECS: Readonly<Record<string, Codec>> = {
  "utf-8": {
    labels: "utf8 unicode-1-1-utf-8 unicode11utf8 unicode20utf8 x-unicode20utf8",
    unfinished: unfinishedUtf8,
    decode: (bytes, fatal) => host.decodeUtf8(bytes, fatal),
  },
  "utf-16le": utf16("utf-16 ucs-2 unicode unicodefeff csunicode iso-10646-ucs-2", true),
  "utf-16be": utf16("unicodefffe", false),
  "windows-1252": {
    labels:
      "latin1 l1 ascii us-ascii iso-8859-1 iso8859-1 iso88591 iso_8859-1 iso_8859-1:1987 iso-ir-100 " +
      "cp1252 x-cp1252 cp819 ibm819 csisolatin1 ansi_x3.4-1968",
    unfinished: () => 0,
    decode: (bytes) =>
      fromCodeUnits(bytes).replace(/[\x80-\x9f]/g, (unit) => WINDOWS_1252.charAt(unit.charCodeAt(0) - 0x80)),
  },
}

function flag(options: unknown, name: string): boolean {
  if (options === null || options === undefined) return false
  if (typeof options !== "object") throw wrongType("options", "of type object", options)
  return Boolean(Reflect.get(options, name))
}

function inputBytes(input: unknown): Uint8Array {
  if (ArrayBuffer.isView(input)) return bytesOf(input)
  if (isArrayBuffer(input)) return new Uint8Array(input)
  throw wrongType("input", "an instance of ArrayBuffer or ArrayBufferView", input)
}

class TextDecoder {
  readonly #encoding: string
  readonly #codec: Codec
  readonly #fatal: boolean
  readonly #ignoreBOM: boolean
  #carried: Uint8Array | undefined
  #begun = false

  constructor(label: unknown = "utf-8", options?: unknown) {
    const wanted = toText(label).trim().toLowerCase()
    const found = Object.entries(CODECS).find(
      ([name, { labels }]) => name === wanted || labels.split(" ").includes(wanted),
    )
    if (!found) {
      const message = `The "${wanted}" encoding is not supported. Use ${Object.keys(CODECS).join(", ")}.`
      throw coded(RangeError, "ERR_ENCODING_NOT_SUPPORTED", message)
    }
    this.#encoding = found[0]
    this.#codec = found[1]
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
    let bytes = inputBytes(input)
    const stream = flag(options, "stream")
    if (this.#carried) {
      const joined = new Uint8Array(this.#carried.length + bytes.length)
      joined.set(this.#carried)
      joined.set(bytes, this.#carried.length)
      bytes = joined
    }
    const end = bytes.length - (stream ? this.#codec.unfinished(bytes) : 0)
    const text = this.#codec.decode(bytes.subarray(0, end), this.#fatal)
    const begun = this.#begun
    this.#carried = text !== undefined && end < bytes.length ? bytes.slice(end) : undefined
    this.#begun = stream && (begun || end > 0)
    if (text === undefined) {
      const message = `The encoded data was not valid for encoding ${this.#encoding}`
      throw coded(TypeError, "ERR_ENCODING_INVALID_ENCODED_DATA", message)
    }
    return !begun && !this.#ignoreBOM && text.startsWith("\ufeff") ? text.slice(1) : text
  }
}

inspectAs(TextDecoder, ["encoding", "fatal", "ignoreBOM"])

export default interfaces({ TextEncoder, TextDecoder })
