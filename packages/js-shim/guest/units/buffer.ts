import { checkBytes, integer, outOfBounds, truncate } from "../buffer/checks.ts"
import { encodingOf, findEncoding, utf8 } from "../buffer/encodings.ts"
import { compare, fill, methods } from "../buffer/methods.ts"
import { numberMethods } from "../buffer/numbers.ts"
import { bytesOf, isArrayBuffer, typedArrayName } from "../lib/bytes.ts"
import { outOfRange, wrongType } from "../lib/errors.ts"
import { named } from "../lib/webidl.ts"

/** Makes the instances. `Buffer` shares its prototype, but is a function: old code calls it without `new`. */
class Bytes extends Uint8Array<ArrayBufferLike> {}

const FORMS = "of type string or an instance of Buffer, ArrayBuffer, or Array or an Array-like Object"

const adopt = (bytes: Uint8Array) => new Bytes(bytes.buffer, bytes.byteOffset, bytes.length)

function allocate(size: unknown): Bytes {
  if (typeof size !== "number") throw wrongType("size", "of type number", size)
  if (!(size >= 0 && size <= Number.MAX_SAFE_INTEGER))
    throw outOfRange("size", ">= 0 && <= 9007199254740991", size)
  return adopt(new Uint8Array(size))
}

function share(buffer: ArrayBuffer, offset: unknown, length: unknown): Bytes {
  const start = truncate(offset)
  if (start > buffer.byteLength) throw outOfBounds("offset")
  const size = length === undefined ? buffer.byteLength - start : Math.max(truncate(length), 0)
  if (start + size > buffer.byteLength) throw outOfBounds("length")
  return new Bytes(buffer, start, size)
}

function copyOf(items: ArrayLike<number>): Bytes {
  const bytes = allocate(typeof items.length === "number" && items.length > 0 ? items.length : 0)
  if (bytes.length > 0) bytes.set(items)
  return bytes
}

function from(value: unknown, encodingOrOffset?: unknown, length?: unknown): Bytes {
  if (typeof value === "string") {
    const name =
      typeof encodingOrOffset === "string" && encodingOrOffset !== "" ? encodingOrOffset : undefined
    return adopt(encodingOf(name).encode(value))
  }
  if (isArrayBuffer(value)) return share(value, encodingOrOffset, length)
  if (typeof value === "object" && value !== null) {
    const inner: unknown = value.valueOf?.()
    if (inner && inner !== value && (typeof inner === "string" || typeof inner === "object")) {
      return from(inner, encodingOrOffset, length)
    }
    // `copyOf` checks the length, and the elements are coerced.
    if ("length" in value || ArrayBuffer.isView(value)) return copyOf(value as ArrayLike<number>)
    if ("type" in value && value.type === "Buffer" && "data" in value && Array.isArray(value.data)) {
      return copyOf(value.data)
    }
    const text: unknown = Reflect.get(value, Symbol.toPrimitive)?.call(value, "string")
    if (typeof text === "string") return from(text, encodingOrOffset)
  }
  throw wrongType("value", FORMS, value)
}

function alloc(size: unknown, value?: unknown, encoding?: unknown): Bytes {
  const bytes = allocate(size)
  if (value !== undefined && bytes.length > 0) fill(bytes, value, 0, bytes.length, encoding)
  return bytes
}

function concat(list: unknown, length?: unknown): Bytes {
  if (!Array.isArray(list)) throw wrongType("list", "an instance of Array", list)
  if (list.length === 0) return allocate(0)
  const parts = Array.from(list, (item: unknown, index) => {
    checkBytes(item, `list[${index}]`)
    return item
  })
  const bytes = allocate(integer(length ?? parts.reduce((sum, item) => sum + item.length, 0), "length"))
  let at = 0
  for (const item of parts) {
    const fitting = at + item.length > bytes.length ? item.subarray(0, bytes.length - at) : item
    bytes.set(fitting, at)
    at += fitting.length
  }
  return bytes
}

function copyBytesFrom(
  view: Uint8Array,
  offset: unknown = 0,
  length: unknown = Number.MAX_SAFE_INTEGER,
): Bytes {
  if (!typedArrayName(view)) throw wrongType("view", "an instance of TypedArray", view)
  const start = integer(offset, "offset")
  return copyOf(bytesOf(view.subarray(start, start + integer(length, "length"))))
}

function allocUnsafe(size: unknown): Bytes {
  return allocate(size)
}

function Buffer(value: unknown, encodingOrOffset?: unknown, length?: unknown): Bytes {
  return typeof value === "number" ? allocate(value) : from(value, encodingOrOffset, length)
}

Buffer.prototype = Object.assign(Bytes.prototype, methods, numberMethods, { constructor: Buffer })

// Before the inheritance below, so that `from` and `of` are plainly its own.
Object.assign(Buffer, {
  // As in Node these are plain functions, which packages call with `new` too.
  ...named({ from, alloc, allocUnsafe, allocUnsafeSlow: allocate, concat, copyBytesFrom }),
  poolSize: 8192,
  of: (...items: number[]) => copyOf(items),
  isBuffer: (value: unknown) => value instanceof Bytes,
  isEncoding: (name: unknown) => typeof name === "string" && findEncoding(name) !== undefined,

  byteLength(value: unknown, name?: unknown): number {
    if (ArrayBuffer.isView(value) || isArrayBuffer(value)) return value.byteLength
    if (typeof value !== "string") throw wrongType("string", "a string, a Buffer or an ArrayBuffer", value)
    const encoding = (name ? findEncoding(name) : undefined) ?? utf8
    return encoding.byteLength?.(value) ?? encoding.encode(value).length
  },

  compare(a: unknown, b: unknown): number {
    checkBytes(a, "buf1")
    checkBytes(b, "buf2")
    return compare(a, b)
  },
})

Object.setPrototypeOf(Buffer, Uint8Array)
Object.defineProperty(Buffer, Symbol.species, { value: Bytes, configurable: true })

export default named({ Buffer })
