// structuredClone, and the copying behind MessagePort.
import { typedArrayName } from "../lib/bytes.ts"
import { domException, need, wrongType } from "../lib/errors.ts"
import { CLONE, isIterable, isObject, toText } from "../lib/webidl.ts"

type Copies = Map<unknown, unknown>

/** Objects that can be moved but not copied. `heir` makes the successor, and `move` hands over to it. */
const movable = new WeakMap<object, () => { heir: object; move: () => void }>()

const ERRORS = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError]

const refusal = (message: string) => domException(message, "DataCloneError")

function copyBuffer(buffer: ArrayBuffer): ArrayBuffer {
  let bytes: Uint8Array
  try {
    bytes = new Uint8Array(buffer)
  } catch {
    throw refusal("An ArrayBuffer is detached and could not be cloned.")
  }
  const result = new ArrayBuffer(
    bytes.length,
    buffer.resizable ? { maxByteLength: buffer.maxByteLength } : {},
  )
  new Uint8Array(result).set(bytes)
  return result
}

function copyError(error: Error): Error {
  const { name, stack } = error
  let result: Error
  if (Reflect.get(error, Symbol.toStringTag) === "DOMException") result = domException(error.message, name)
  else {
    const Class = ERRORS.find((candidate) => candidate.name === name) ?? Error
    result = new Class(Object.hasOwn(error, "message") ? toText(error.message) : undefined)
  }
  return Object.defineProperty(result, "stack", { value: stack, writable: true, configurable: true })
}

const VIEWS: Readonly<Record<string, new (buffer: ArrayBuffer, offset: number, length: number) => object>> = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float16Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
}

/** The copy without its members, which may lead back to it. Each cast follows from the brand. */
function shell(value: object, brand: string, copies: Copies): object {
  switch (brand) {
    case "Object":
      if (movable.has(value)) throw refusal("An object that needs transfer is not in the transfer list.")
      return CLONE in value && typeof value[CLONE] === "function" ? value[CLONE]() : {}
    case "Array":
      return Object.assign([], { length: (value as unknown[]).length })
    case "Map":
      return new Map()
    case "Set":
      return new Set()
    case "Date":
      return new Date(value as Date)
    case "RegExp":
      return new RegExp(value as RegExp)
    case "Error":
      return copyError(value as Error)
    case "Boolean":
      return Object(Boolean.prototype.valueOf.call(value))
    case "Number":
      return Object(Number.prototype.valueOf.call(value))
    case "String":
      return Object(String.prototype.valueOf.call(value))
    case "BigInt":
      return Object(BigInt.prototype.valueOf.call(value))
    case "ArrayBuffer":
      return copyBuffer(value as ArrayBuffer)
    case "SharedArrayBuffer":
    case "Pid":
      return value
    case "DataView":
    case "TypedArray": {
      const view = value as Uint8Array<ArrayBuffer>
      const buffer = copy(view.buffer, copies) as ArrayBuffer
      const View = VIEWS[typedArrayName(view) ?? "DataView"]
      return View
        ? new View(buffer, view.byteOffset, view.length)
        : new DataView(buffer, view.byteOffset, view.byteLength)
    }
    case "Function":
      throw refusal(`${toText(value).slice(0, 100)} could not be cloned.`)
    default: {
      const kind = brand === "Other" ? Object.prototype.toString.call(value).slice(8, -1) : brand
      throw refusal(`#<${kind}> could not be cloned.`)
    }
  }
}

function copy(value: unknown, copies: Copies): unknown {
  if (typeof value === "symbol") throw refusal(`${String(value)} could not be cloned.`)
  if (!isObject(value)) return value
  const known = copies.get(value)
  if (known) return known
  const brand = host.brand(value)
  const result = shell(value, brand, copies)
  copies.set(value, result)
  const define = (key: string, enumerable: boolean) => {
    if (!Object.hasOwn(value, key)) return
    const member = copy(Reflect.get(value, key), copies)
    Object.defineProperty(result, key, { value: member, enumerable, writable: true, configurable: true })
  }
  if (brand === "Object" || brand === "Array") {
    for (const key of Object.keys(value)) define(key, true)
  } else if (result instanceof Map) {
    for (const [key, member] of Array.from(Map.prototype.entries.call(value))) {
      result.set(copy(key, copies), copy(member, copies))
    }
  } else if (result instanceof Set) {
    for (const member of Array.from(Set.prototype.values.call(value))) result.add(copy(member, copies))
  } else if (brand === "Error") define("cause", false)
  return result
}

/** The items of an options object's `transfer`. */
function transferList(options: unknown): unknown[] {
  if (options === undefined || options === null) return []
  if (!isObject(options)) throw wrongType("options", "of type object", options)
  const list: unknown = Reflect.get(options, "transfer") ?? []
  if (!isIterable(list)) throw wrongType("options.transfer", "an iterable", list)
  return Array.from(list)
}

/** Copies `value`, and only if that succeeds gives up the items of `transfer`. */
function clone(value: unknown, transfer: readonly unknown[]): { data: unknown; moved: unknown[] } {
  const copies: Copies = new Map()
  const moves = transfer.map((item) => {
    if (copies.has(item)) throw refusal("The transfer list holds a duplicate.")
    if (isObject(item) && host.brand(item) === "ArrayBuffer") {
      copy(item, copies)
      return () => host.detach(item)
    }
    const plan = isObject(item) ? movable.get(item)?.() : undefined
    if (!plan) throw refusal("Only an ArrayBuffer or a MessagePort can be transferred.")
    copies.set(item, plan.heir)
    return plan.move
  })
  const data = copy(value, copies)
  for (const move of moves) move()
  return { data, moved: transfer.map((item) => copies.get(item)) }
}

export default {
  structuredClone(value: unknown, options?: unknown): unknown {
    need(arguments.length, "value")
    return clone(value, transferList(options)).data
  },
  clone,
  movable,
  transferList,
}
