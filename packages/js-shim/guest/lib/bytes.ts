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

/** The bytes of an ArrayBuffer or a view, without a copy, or `undefined` for any other value. */
export function sourceBytes(value: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(value)) return value.byteLength === 0 ? new Uint8Array(0) : bytesOf(value)
  if (isArrayBuffer(value)) return value.byteLength === 0 ? new Uint8Array(0) : new Uint8Array(value)
  return undefined
}

/** A copy of the chunks, joined. */
export function concat(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const all = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0))
  let offset = 0
  for (const chunk of chunks) {
    all.set(chunk, offset)
    offset += chunk.length
  }
  return all
}

export const toHex = (bytes: Uint8Array): string => host.decode(bytes, "hex")

/** How many of the first `room` bytes of valid UTF-8 hold whole characters. */
export function wholeUtf8(bytes: Uint8Array, room: number): number {
  if (bytes.length <= room) return bytes.length
  let end = room
  while (end > 0 && (bytes[end]! & 0xc0) === 0x80) end--
  return end
}
