// Reads and makes the built-in objects of structured values. `native/engine/src/codec/classes.rs` is its twin.
import { Buffer } from "node:buffer"
import * as types from "node:util/types"
import { Malformed } from "./protocol.ts"

/** By their number on the wire. */
const ERRORS = [
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  AggregateError,
]

/** By their number on the wire. */
const BYTES_CLASSES = [
  "ArrayBuffer",
  "DataView",
  "Buffer",
  "Int8Array",
  "Uint8Array",
  "Uint8ClampedArray",
  "Int16Array",
  "Uint16Array",
  "Int32Array",
  "Uint32Array",
  "BigInt64Array",
  "BigUint64Array",
  "Float16Array",
  "Float32Array",
  "Float64Array",
]

export type BuiltIn = "date" | "bytes" | "map" | "set" | "error" | "regexp" | "boxed"

/** Which built-in an object is by its internal slots, so that a subclass or another realm's counts too. */
export const builtInOf = (object: object): BuiltIn | undefined => {
  if (ArrayBuffer.isView(object)) return "bytes"
  if (types.isDate(object)) return "date"
  if (types.isMap(object)) return "map"
  if (types.isSet(object)) return "set"
  if (types.isAnyArrayBuffer(object)) return "bytes"
  if (object instanceof Error || types.isNativeError(object)) return "error"
  if (types.isRegExp(object)) return "regexp"
  return types.isBoxedPrimitive(object) && !types.isSymbolObject(object) ? "boxed" : undefined
}

/** Objects that are never copied, whatever fields or `toJSON` they have. */
export const isUncopyable = (object: object): boolean =>
  types.isPromise(object) || types.isWeakMap(object) || types.isWeakSet(object) || object instanceof WeakRef

export const primitiveOf = (boxed: object): unknown => {
  const Class = types.isNumberObject(boxed) ? Number : types.isStringObject(boxed) ? String : undefined
  return Reflect.apply(
    (Class ?? (types.isBooleanObject(boxed) ? Boolean : BigInt)).prototype.valueOf,
    boxed,
    [],
  )
}

const typedArrayPrototype: object = Object.getPrototypeOf(Uint8Array.prototype)

const isDetached = (buffer: ArrayBufferLike): boolean => {
  if (buffer.byteLength > 0) return false
  try {
    // Node 20 has no `detached`.
    return new Uint8Array(buffer).length < 0
  } catch {
    return true
  }
}

/** The class and bytes of a buffer or view, or else a noun phrase for why it has none that can be copied. */
export const bytesOf = (
  object: ArrayBufferLike | ArrayBufferView,
): readonly [number, Uint8Array] | string => {
  const isView = ArrayBuffer.isView(object)
  const buffer = isView ? object.buffer : object
  if (types.isSharedArrayBuffer(buffer)) return `${isView ? "a view of " : ""}a SharedArrayBuffer`
  if (isDetached(buffer)) return `${isView ? "a view of " : ""}a detached ArrayBuffer`
  if (!isView) return [BYTES_CLASSES.indexOf("ArrayBuffer"), new Uint8Array(buffer)]
  const name: string = Buffer.isBuffer(object)
    ? "Buffer"
    : (Reflect.get(typedArrayPrototype, Symbol.toStringTag, object) ?? "DataView")
  return [BYTES_CLASSES.indexOf(name), new Uint8Array(buffer, object.byteOffset, object.byteLength)]
}

/** A buffer or view with a copy of `bytes`, or the name of its class if this Node lacks it. Throws `Malformed`. */
export const makeBytes = (number: number, bytes: Uint8Array): object | string => {
  const name = BYTES_CLASSES[number]
  if (name === undefined) throw new Malformed(`the class of bytes ${number} is unknown`)
  // Never a part of Node's shared pool, which the copy's `buffer` would expose.
  const { buffer } = new Uint8Array(bytes)
  if (name === "ArrayBuffer") return buffer
  if (name === "Buffer") return Buffer.from(buffer)
  const Class: undefined | (DataViewConstructor & { BYTES_PER_ELEMENT?: number }) = Reflect.get(
    globalThis,
    name,
  )
  if (Class === undefined) return name
  if (bytes.length % (Class.BYTES_PER_ELEMENT ?? 1) !== 0)
    throw new Malformed("a typed array ends within an element")
  return new Class(buffer)
}

/** How far up a chain of prototypes a class is looked for. */
const CHAIN_LIMIT = 64
const HIDDEN_FIELDS = ["name", "message", "cause", "errors"]

/** An error's standard class, and the keys that cross. The first `hidden` are not enumerable. `stack` is never one. */
export const describeError = (error: object): { number: number; hidden: number; keys: Array<string> } => {
  const subclasses = [error]
  let number = -1
  for (
    let link: object | null = Object.getPrototypeOf(error);
    link !== null;
    link = Object.getPrototypeOf(link)
  ) {
    // By name, since another realm has classes of its own.
    const name: unknown = Object.getOwnPropertyDescriptor(link, "name")?.value
    number = ERRORS.findIndex((Class) => Class.name === name)
    if (number >= 0 || subclasses.push(link) > CHAIN_LIMIT) break
  }
  const fields = Object.keys(error).filter((key) => key !== "stack")
  const hidden = HIDDEN_FIELDS.filter(
    (key) => !fields.includes(key) && subclasses.some((link) => Object.hasOwn(link, key)),
  )
  return { number: Math.max(0, number), hidden: hidden.length, keys: [...hidden, ...fields] }
}

/** An error that has no fields yet, and no frames of the host's. Throws `Malformed`. */
export const makeError = (number: number): Error => {
  const Class = ERRORS[number]
  if (Class === undefined) throw new Malformed(`the class of error ${number} is unknown`)
  const { stackTraceLimit } = Error
  // Capturing frames would cost far more than the error counts towards the size limit.
  Reflect.set(Error, "stackTraceLimit", 0)
  const error: Error = Reflect.construct(Error, [], Class)
  Reflect.set(Error, "stackTraceLimit", stackTraceLimit)
  Reflect.deleteProperty(error, "stack")
  return error
}

/** Entries are timed in batches, of which an ordinary one takes well under a millisecond. */
const BATCH = 1024
const SLOW_BATCH_MILLIS = 10
const SLOW_BATCHES = 6

/**
 * Adds a Set's items, or a Map's keys and values in turn. V8 hashes numbers, BigInts and long strings with no
 * secret, so a guest can choose keys that collide, and make this quadratic. Gives false if it has.
 */
export const fillCollection = (
  collection: Map<unknown, unknown> | Set<unknown>,
  values: Array<unknown>,
): boolean => {
  let [batchBegan, slowBatches] = [0, 0]
  for (let index = 0; index < values.length;) {
    if (collection instanceof Map) collection.set(values[index++], values[index++])
    else collection.add(values[index++])
    if (index % BATCH !== 0) continue
    const now = performance.now()
    slowBatches = now - batchBegan > SLOW_BATCH_MILLIS ? slowBatches + 1 : 0
    if (slowBatches > SLOW_BATCHES) return false
    batchBegan = now
  }
  return true
}

/** Names an object whose contents are not its enumerable properties, and would be lost in a copy. */
export const describeExotic = (object: object): string | undefined => {
  const prototype: unknown = Object.getPrototypeOf(object)
  if (prototype === Object.prototype || prototype === null) return undefined
  const type = Object.prototype.toString.call(object).slice("[object ".length, -1)
  return type === "Object" ? undefined : `an object of type ${type}`
}
