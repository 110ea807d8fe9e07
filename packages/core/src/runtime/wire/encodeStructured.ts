// The objects and BigInts of `values: "structured"`. The encoder walks a value, and asks here how to write each.
import { Buffer } from "node:buffer"
import {
  type BuiltIn,
  builtInOf,
  bytesOf,
  describeError,
  describeExotic,
  isUncopyable,
  primitiveOf,
} from "./classes.ts"
import {
  BUILT_IN_WEIGHT,
  CONTAINER_WEIGHT,
  Problem,
  regExpWeight,
  Tag,
  VALUE_WEIGHT,
  type Writer,
} from "./protocol.ts"

/** The steps of the encoder's walk. Each throws `EncodeError` for a value that is refused. */
export interface Walk {
  /** Adds to the value's size. */
  count(size: number): void
  /** An array's length, if that many items could fit. */
  lengthOf(array: ReadonlyArray<unknown>): number
  /** Has a container's contents written next: the fields that have these keys, or else `length` items. */
  push(container: object, keys: ReadonlyArray<string> | undefined, length: number, isMap?: boolean): true
  /** Writes `value` in place of the object that was just counted. Its own `toJSON` is not called. */
  replaceWith(value: unknown): boolean
  /** The key of the value being written, as `toJSON` is given it. */
  currentKey(): string
  refuse(problem: number, what: string): never
}

/** Up to this length, listing an array's keys is the quickest way to see that it has nothing but its items. */
const SHORT_ARRAY = 64

/** The keys of an array that has holes, or fields besides its items. Undefined for any other. */
const sparseKeys = (array: ReadonlyArray<unknown>, length: number): Array<string> | undefined => {
  if (
    length > SHORT_ARRAY &&
    Object.values(array).length === length &&
    !Array.prototype.includes.call(array, undefined)
  )
    return undefined
  const keys = Object.keys(array)
  return keys.length === length && (length === 0 || keys[length - 1] === String(length - 1))
    ? undefined
    : keys
}

export class StructuredWriter {
  private readonly frame: Writer
  private readonly walk: Walk
  /** The position in the frame of each object's tag. */
  private readonly written = new Map<object, number>()

  constructor(frame: Writer, walk: Walk) {
    this.frame = frame
    this.walk = walk
  }

  bigInt(value: bigint): void {
    if (BigInt.asIntN(64, value) === value) {
      this.walk.count(8)
      this.frame.u8(Tag.bigInt64).i64(value)
      return
    }
    const digits = (value < 0n ? -value : value).toString(16)
    this.walk.count(Math.ceil(digits.length / 2))
    const magnitude = Buffer.from(digits.length % 2 === 0 ? digits : `0${digits}`, "hex")
    this.frame
      .u8(Tag.bigInt)
      .u8(Number(value < 0n))
      .u32(magnitude.length)
      .raw(magnitude)
  }

  /** Writes an object, or only opens it and returns true if it has contents. `isConverted` skips its `toJSON`. */
  begin(object: object, isConverted: boolean): boolean {
    const { frame, written } = this
    const target = written.get(object)
    if (target !== undefined) {
      const distance = frame.length - target
      frame.bytes[target]! |= Tag.shared
      frame.u8(Tag.reference).u32(distance)
      return false
    }
    const prototype: unknown = Object.getPrototypeOf(object)
    const isArray = Array.isArray(object)
    const isPlain = prototype === Object.prototype || prototype === null
    const builtIn = isArray || isPlain ? undefined : builtInOf(object)
    const isInstance = !isArray && !isPlain && builtIn === undefined
    if (isInstance && isUncopyable(object))
      this.walk.refuse(Problem.unsupported, describeExotic(object) ?? "a promise")
    const method: unknown =
      !isConverted &&
      (isInstance || (isPlain && Object.hasOwn(object, "toJSON"))) &&
      Reflect.get(object, "toJSON")
    if (typeof method === "function")
      return this.walk.replaceWith(method.call(object, this.walk.currentKey()))

    this.walk.count(CONTAINER_WEIGHT)
    written.set(object, frame.length)
    if (Array.isArray(object)) return this.openArray(object)
    if (builtIn !== undefined) return this.beginBuiltIn(object, builtIn)
    const keys = Object.keys(object)
    // One with a `Symbol.toStringTag` and no fields keeps its contents elsewhere, so its copy would be empty.
    const exotic = isInstance && keys.length === 0 ? describeExotic(object) : undefined
    if (exotic !== undefined) this.walk.refuse(Problem.unsupported, exotic)
    frame.u8(Tag.object)
    return this.walk.push(object, keys, keys.length)
  }

  private openArray(array: ReadonlyArray<unknown>): true {
    const length = this.walk.lengthOf(array)
    const keys = sparseKeys(array, length)
    if (keys !== undefined) this.walk.count(length * VALUE_WEIGHT)
    this.frame.u8(keys === undefined ? Tag.array : Tag.sparseArray).u32(length)
    return this.walk.push(array, keys, keys?.length ?? length)
  }

  /** Each cast follows from `builtIn`. The classes' own methods are used, since a subclass may replace them. */
  private beginBuiltIn(object: object, builtIn: BuiltIn): boolean {
    const { frame } = this
    if (builtIn === "date") {
      frame.u8(Tag.date).f64(Date.prototype.getTime.call(object))
      return false
    }
    if (builtIn === "boxed") {
      frame.u8(Tag.boxed)
      return this.walk.replaceWith(primitiveOf(object))
    }
    this.walk.count(BUILT_IN_WEIGHT)
    switch (builtIn) {
      case "map": {
        const values: Array<unknown> = []
        Map.prototype.forEach.call(object, (value, key) => values.push(key, value))
        frame.u8(Tag.map).u32(values.length / 2)
        return this.walk.push(values, undefined, values.length, true)
      }
      case "set": {
        const values = [...Set.prototype.values.call(object)]
        frame.u8(Tag.set).u32(values.length)
        return this.walk.push(values, undefined, values.length)
      }
      case "error": {
        const { number, hidden, keys } = describeError(object)
        frame.u8(Tag.error).u8(number).u8(hidden)
        return this.walk.push(object, keys, keys.length)
      }
      case "regexp": {
        const { source, flags } = object as RegExp
        this.walk.count(regExpWeight(source, flags))
        frame.u8(Tag.regExp).text(source).text(flags)
        return false
      }
      case "bytes": {
        const found = bytesOf(object as ArrayBufferLike | ArrayBufferView)
        if (typeof found === "string") return this.walk.refuse(Problem.unsupported, found)
        const [number, bytes] = found
        this.walk.count(bytes.length)
        frame.u8(Tag.bytes).u8(number).u32(bytes.length).raw(bytes)
        return false
      }
    }
  }
}
