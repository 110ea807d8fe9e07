// The methods of Buffer.prototype, other than those for numbers.
import { bytesOf, toHex } from "../lib/bytes.ts"
import { coded, outOfRange, wrongType } from "../lib/errors.ts"
import { CUSTOM_INSPECT } from "../lib/webidl.ts"
import { checkBytes, integer, isBytes, outOfBounds, truncate } from "./checks.ts"
import { encodingOf, utf16le } from "./encodings.ts"

const plain = Uint8Array.prototype

/** A part as a plain array, whose `slice` and `fill` are the standard ones. */
const part = (bytes: Uint8Array, start: number, end: number) => bytesOf(bytes).subarray(start, end)

export function compare(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length)
  for (let i = 0; i < shared; i++) if (a[i] !== b[i]) return a[i]! < b[i]! ? -1 : 1
  return Math.sign(a.length - b.length)
}

function search(bytes: Uint8Array, value: unknown, from: unknown, name: unknown, step: 1 | -1): number {
  if (typeof from === "string") return search(bytes, value, undefined, from, step)
  const encoding = typeof value === "string" ? encodingOf(name) : undefined
  const needle =
    typeof value === "string"
      ? encoding?.encode(value)
      : typeof value === "number"
        ? Uint8Array.of(value)
        : value
  if (!isBytes(needle)) throw wrongType("value", "a number, a string, a Buffer or a Uint8Array", value)
  let at = Math.trunc(Number(from))
  if (Number.isNaN(at)) at = step > 0 ? 0 : bytes.length
  else if (at < 0) at += bytes.length
  if (needle.length === 0) return Math.min(Math.max(at, 0), bytes.length)
  const last = bytes.length - needle.length
  for (at = step > 0 ? Math.max(at, 0) : Math.min(at, last); at >= 0 && at <= last; at += step) {
    at = plain[step > 0 ? "indexOf" : "lastIndexOf"].call(bytes, needle[0]!, at)
    if (at < 0 || at > last) break
    let same = 1
    while (same < needle.length && bytes[at + same] === needle[same]) same++
    if (same === needle.length && (encoding !== utf16le || at % 2 === 0)) return at
  }
  return -1
}

export function fill(
  bytes: Uint8Array,
  value: unknown,
  start?: unknown,
  end?: unknown,
  name?: unknown,
): void {
  if (typeof value === "string" && typeof start === "string") return fill(bytes, value, 0, undefined, start)
  if (typeof value === "string" && typeof end === "string") return fill(bytes, value, start, undefined, end)
  const pattern =
    typeof value === "string"
      ? encodingOf(name || undefined).encode(value)
      : ArrayBuffer.isView(value) && bytesOf(value)
  const target = part(
    bytes,
    start === undefined ? 0 : integer(start, "offset"),
    start === undefined || end === undefined ? bytes.length : integer(end, "end", bytes.length),
  )
  if (!pattern || value === "") return void target.fill(Number(value))
  if (pattern.length === 0 && target.length > 0) {
    throw coded(
      TypeError,
      "ERR_INVALID_ARG_VALUE",
      "The argument 'value' is invalid: it gives no bytes to fill with.",
    )
  }
  target.set(pattern.subarray(0, target.length))
  for (let done = pattern.length; done < target.length; done *= 2) target.copyWithin(done, 0, done)
}

function swap(bytes: Uint8Array, size: number): Uint8Array {
  if (bytes.length % size !== 0) {
    throw coded(RangeError, "ERR_INVALID_BUFFER_SIZE", `Buffer size must be a multiple of ${size * 8}-bits`)
  }
  const all = bytesOf(bytes)
  for (let i = 0; i < all.length; i += size) all.subarray(i, i + size).reverse()
  return bytes
}

function write(bytes: Uint8Array, text: unknown, offset: unknown, length: unknown, name: unknown): number {
  if (typeof offset === "string" && length === undefined) return write(bytes, text, 0, undefined, offset)
  if (typeof length === "string") return write(bytes, text, offset, undefined, length)
  const start = offset === undefined ? 0 : integer(offset, "offset", bytes.length)
  const most =
    offset === undefined || length === undefined ? Infinity : integer(length, "length", bytes.length)
  const room = Math.min(most, bytes.length - start)
  const encoding = encodingOf(name || undefined)
  if (typeof text !== "string") throw wrongType("string", "of type string", text)
  const encoded = encoding.encode(text)
  const size = encoding.fit?.(encoded, room) ?? Math.min(encoded.length, room)
  bytes.set(encoded.subarray(0, size), start)
  return size
}

function position(value: unknown, name: string, most = Infinity): number {
  const at = Math.floor(Number(value)) || 0
  if (at < 0 || at > most) throw outOfRange(name, most === Infinity ? ">= 0" : `>= 0 && <= ${most}`, at)
  return at
}

function toString(this: Uint8Array, name?: unknown, start?: unknown, end?: unknown): string {
  const bytes = part(
    this,
    Math.max(truncate(start), 0),
    end === undefined ? this.length : Math.max(truncate(end), 0),
  )
  return bytes.length === 0 ? "" : encodingOf(name).decode(bytes)
}

export const methods = {
  toString,
  toLocaleString: toString,

  toJSON(this: Uint8Array) {
    return { type: "Buffer", data: Array.from(this) }
  },

  equals(this: Uint8Array, other: unknown): boolean {
    checkBytes(other, "otherBuffer")
    return this.length === other.length && compare(this, other) === 0
  },

  compare(
    this: Uint8Array,
    target: unknown,
    targetStart: unknown = 0,
    targetEnd?: unknown,
    sourceStart: unknown = 0,
    sourceEnd: unknown = this.length,
  ): number {
    checkBytes(target, "target")
    return compare(
      part(this, integer(sourceStart, "sourceStart"), integer(sourceEnd, "sourceEnd", this.length)),
      part(
        target,
        integer(targetStart, "targetStart"),
        integer(targetEnd ?? target.length, "targetEnd", target.length),
      ),
    )
  },

  copy(
    this: Uint8Array,
    target: unknown,
    targetStart?: unknown,
    sourceStart?: unknown,
    sourceEnd: unknown = this.length,
  ): number {
    if (!ArrayBuffer.isView(target)) throw wrongType("target", "an instance of Buffer or Uint8Array", target)
    const room = bytesOf(target).subarray(position(targetStart, "targetStart"))
    const source = part(
      this,
      position(sourceStart, "sourceStart", this.length),
      position(sourceEnd, "sourceEnd"),
    )
    room.set(source.subarray(0, room.length))
    return Math.min(source.length, room.length)
  },

  /** Shares memory, unlike a typed array's. */
  slice(this: Uint8Array, start?: number, end?: number): Uint8Array {
    return this.subarray(start, end)
  },

  fill(this: Uint8Array, value: unknown, start?: unknown, end?: unknown, name?: unknown): Uint8Array {
    fill(this, value, start, end, name)
    return this
  },

  write(this: Uint8Array, text: unknown, offset?: unknown, length?: unknown, name?: unknown): number {
    return write(this, text, offset, length, name)
  },

  indexOf(this: Uint8Array, value: unknown, from?: unknown, name?: unknown): number {
    return search(this, value, from, name, 1)
  },

  lastIndexOf(this: Uint8Array, value: unknown, from?: unknown, name?: unknown): number {
    return search(this, value, from, name, -1)
  },

  includes(this: Uint8Array, value: unknown, from?: unknown, name?: unknown): boolean {
    return search(this, value, from, name, 1) >= 0
  },

  swap16(this: Uint8Array): Uint8Array {
    return swap(this, 2)
  },

  swap32(this: Uint8Array): Uint8Array {
    return swap(this, 4)
  },

  swap64(this: Uint8Array): Uint8Array {
    return swap(this, 8)
  },

  [CUSTOM_INSPECT](this: Uint8Array): string {
    const more = this.length - 50
    const shown = toHex(part(this, 0, 50)).replace(/..(?=.)/g, "$& ")
    return `<Buffer ${shown}${more > 0 ? ` ... ${more} more byte${more > 1 ? "s" : ""}` : ""}>`
  },
}

// Undocumented, but packages call them whenever they see a Buffer: utf8Slice, latin1Write and so on.
for (const name of ["ascii", "base64", "base64url", "hex", "latin1", "ucs2", "utf8"]) {
  Object.assign(methods, {
    [`${name}Slice`](this: Uint8Array, start = 0, end = this.length): string {
      if (start < 0 || end > this.length) throw outOfBounds()
      return toString.call(this, name, start, end)
    },
    [`${name}Write`](this: Uint8Array, text: unknown, offset = 0, length = this.length): number {
      return write(this, text, offset, Math.min(length, this.length), name)
    },
  })
}
