// Buffer's encodings, by any of their names.
import { fromBase64, toBase64 } from "../lib/base64.ts"
import { fromCodeUnits, fromUtf16, toHex, toLatin1, wholeUtf8 } from "../lib/bytes.ts"
import { coded } from "../lib/errors.ts"
import { toText } from "../lib/webidl.ts"

export interface Encoding {
  /** The result owns the whole of its buffer. */
  encode(text: string): Uint8Array
  decode(bytes: Uint8Array): string
  /** How many of the encoded `bytes` to write into `room`, where a character must not be cut. */
  fit?(bytes: Uint8Array, room: number): number
  /** Where Node estimates the size instead of encoding. */
  byteLength?(text: string): number
}

export const utf8: Encoding = {
  encode: (text) => host.encodeUtf8(text),
  decode: (bytes) => host.decodeUtf8(bytes, false),
  fit: wholeUtf8,
}

export const utf16le: Encoding = {
  encode(text) {
    const view = new DataView(new ArrayBuffer(text.length * 2))
    for (let i = 0; i < text.length; i++) view.setUint16(i * 2, text.charCodeAt(i), true)
    return new Uint8Array(view.buffer)
  },
  decode: (bytes) => fromUtf16(bytes, true),
  fit: (bytes, room) => Math.min(bytes.length, room - (room % 2)),
}

const latin1: Encoding = { encode: toLatin1, decode: fromCodeUnits }

const ascii: Encoding = {
  encode: toLatin1,
  decode: (bytes) => fromCodeUnits(bytes.map((byte) => byte & 127)),
}

const hex: Encoding = {
  encode(text) {
    const end = text.search(/[^\da-f]/i)
    const digits = toLatin1(end < 0 ? text : text.slice(0, end))
    const bytes = new Uint8Array(digits.length >>> 1)
    for (let i = 0; i < bytes.length; i++) {
      const high = digits[i * 2]!
      const low = digits[i * 2 + 1]!
      // Letters of either case have bit 6 set, and their low four bits count from 1.
      bytes[i] = (((high & 15) + 9 * (high >> 6)) << 4) | ((low & 15) + 9 * (low >> 6))
    }
    return bytes
  },
  decode: toHex,
  byteLength: (text) => text.length >>> 1,
}

const base64 = (urlSafe: boolean): Encoding => ({
  encode: fromBase64,
  decode: (bytes) => toBase64(bytes, urlSafe),
  byteLength: (text) =>
    Math.floor(((text.length - (text.endsWith("==") ? 2 : text.endsWith("=") ? 1 : 0)) * 3) / 4),
})

const ENCODINGS = new Map(
  Object.entries({
    utf8,
    "utf-8": utf8,
    utf16le,
    "utf-16le": utf16le,
    ucs2: utf16le,
    "ucs-2": utf16le,
    latin1,
    binary: latin1,
    ascii,
    hex,
    base64: base64(false),
    base64url: base64(true),
  }),
)

export const findEncoding = (name: unknown): Encoding | undefined => ENCODINGS.get(toText(name).toLowerCase())

/** UTF-8 when no name is given. */
export function encodingOf(name: unknown): Encoding {
  const found = name === undefined ? utf8 : findEncoding(name)
  if (!found) throw coded(TypeError, "ERR_UNKNOWN_ENCODING", `Unknown encoding: ${toText(name)}`)
  return found
}
