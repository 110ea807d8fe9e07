// Conversions between bytes and text.
import { isObject } from "./webidl.ts"

export function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return isObject(value) && host.brand(value).endsWith("ArrayBuffer")
}

/** A typed array's real class, whatever its prototype is, or `undefined` for any other value. */
export function typedArrayName(value: unknown): string | undefined {
  return Reflect.get(Object.getPrototypeOf(Uint8Array.prototype), Symbol.toStringTag, value)
}

export const bytesOf = (view: ArrayBufferView): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset, view.byteLength)

/** One character for each element. */
export function fromCodeUnits(units: Uint8Array | Uint16Array): string {
  const pieces: string[] = []
  // In pieces, since every element becomes an argument.
  for (let start = 0; start < units.length; start += 4096) {
    pieces.push(Reflect.apply(String.fromCharCode, undefined, units.subarray(start, start + 4096)))
  }
  return pieces.join("")
}

/** The low byte of each character. */
export function toLatin1(text: string): Uint8Array {
  const utf8 = host.encodeUtf8(text)
  const { length } = text
  if (utf8.length === length) return utf8
  const bytes = new Uint8Array(length)
  for (let i = 0; i < length; i++) bytes[i] = text.charCodeAt(i)
  return bytes
}

/** Keeps lone surrogates, and ignores an odd last byte. */
export function fromUtf16(bytes: Uint8Array, littleEndian: boolean): string {
  const units = new Uint16Array(bytes.length >>> 1)
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  for (let i = 0; i < units.length; i++) units[i] = view.getUint16(i * 2, littleEndian)
  return fromCodeUnits(units)
}

export function toHex(bytes: Uint8Array): string {
  const digits = host.encodeUtf8("0123456789abcdef")
  const { length } = bytes
  const text = new Uint8Array(length * 2)
  for (let i = 0; i < length; i++) {
    const byte = bytes[i]!
    text[i * 2] = digits[byte >> 4]!
    text[i * 2 + 1] = digits[byte & 15]!
  }
  return host.decodeUtf8(text, false)
}

/** How many of the first `room` bytes of valid UTF-8 hold whole characters. */
export function wholeUtf8(bytes: Uint8Array, room: number): number {
  if (bytes.length <= room) return bytes.length
  let end = room
  while (end > 0 && (bytes[end]! & 0xc0) === 0x80) end--
  return end
}
