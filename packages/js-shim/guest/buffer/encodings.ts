// Buffer's encodings, by any of their names.
import { toHex, wholeUtf8 } from "../lib/bytes.ts"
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
  encode: (text) => host.encode(text, "utf16le"),
  decode: (bytes) => host.decode(bytes, "utf16le"),
  fit: (bytes, room) => Math.min(bytes.length, room - (room % 2)),
}

const oneByte = (name: "latin1" | "ascii"): Encoding => ({
  encode: (text) => host.encode(text, "latin1"),
  decode: (bytes) => host.decode(bytes, name),
})

const latin1 = oneByte("latin1")

const hex: Encoding = {
  encode: (text) => host.encode(text, "hex"),
  decode: toHex,
  byteLength: (text) => text.length >>> 1,
}

const base64 = (name: "base64" | "base64url"): Encoding => ({
  encode: (text) => host.encode(text, "base64"),
  decode: (bytes) => host.decode(bytes, name),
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
    ascii: oneByte("ascii"),
    hex,
    base64: base64("base64"),
    base64url: base64("base64url"),
  }),
)

export const findEncoding = (name: unknown): Encoding | undefined => ENCODINGS.get(toText(name).toLowerCase())

/** UTF-8 when no name is given. */
export function encodingOf(name: unknown): Encoding {
  const found = name === undefined ? utf8 : findEncoding(name)
  if (!found) throw coded(TypeError, "ERR_UNKNOWN_ENCODING", `Unknown encoding: ${toText(name)}`)
  return found
}
