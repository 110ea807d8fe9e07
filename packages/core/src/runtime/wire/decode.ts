// Bytes to host values. The bytes may come from a hostile child process, so the limits hold here too.
import { fillCollection, makeBytes, makeError } from "./classes.ts"
import type { ValueLimits } from "./encode.ts"
import { EncodeError } from "./encodeError.ts"
import type { PidTable } from "./pidTable.ts"
import {
  BUILT_IN_WEIGHT,
  CONTAINER_WEIGHT,
  KEY_TABLE_SIZE,
  Malformed,
  Problem,
  type Reader,
  regExpWeight,
  Tag,
  VALUE_WEIGHT,
} from "./protocol.ts"

/** What the engine may add to a value that is within the limit: the description of an error. */
export const SIZE_ALLOWANCE = 4 * 2 ** 20

type Fields = Record<string, unknown>

/** A container whose contents are being read: either `length` items, or fields. */
interface Open {
  readonly items: Array<unknown> | undefined
  readonly length: number
  readonly fields: Fields | undefined
  /** The key of the field being read, for the path in an `EncodeError`. */
  key: string
  /** For a container other than a plain array or object: makes it from the contents that have been read. */
  readonly finish: (() => void) | undefined
}

interface Key {
  readonly name: string
  /** If so it cannot be assigned: that would run the `__proto__` setter, or fail on a frozen `Object.prototype`. */
  readonly isInherited: boolean
}

const define = (object: object, key: string, value: unknown, enumerable: boolean): void =>
  void Object.defineProperty(object, key, { value, writable: true, enumerable, configurable: true })

const fillSparse = (array: Array<unknown>, length: number, fields: Fields): void => {
  if (Object.hasOwn(fields, "length")) throw new Malformed("an array has a field named length")
  for (const key of Object.keys(fields)) define(array, key, fields[key], true)
  if (array.length > length) throw new Malformed("an array has an item past its end")
  array.length = length
}

const isHideable = (key: string): boolean => ["stack", "name", "message", "cause", "errors"].includes(key)

/** `hidden` counts the fields that came first. Integer keys are listed before them, but are never hidden. */
const fillError = (error: Error, hidden: number, fields: Fields): void => {
  for (const key of Object.keys(fields)) define(error, key, fields[key], !(isHideable(key) && hidden-- > 0))
  if (Object.hasOwn(error, "stack")) return
  const parts: Array<unknown> = [error.name, error.message]
  define(error, "stack", parts.filter((part) => typeof part === "string" && part !== "").join(": "), false)
}

/** Reads one value, or one list of arguments. Its methods throw `Malformed`. */
export class Decoder {
  /** Set if a well-formed part could not be made in this Node. A note in brackets stands in its place. */
  failure: EncodeError | undefined = undefined
  private readonly reader: Reader
  private readonly pids: Pick<PidTable, "get">
  private readonly isStructured: boolean
  private readonly keys: Array<Key> = []
  private readonly open: Array<Open> = []
  private readonly depthLimit: number
  private room: number
  /** The objects marked as shared, by how many bytes were unread at their tag. */
  private shared: Map<number, unknown> | undefined = undefined
  private makeCallback: ((number: number) => unknown) | undefined = undefined

  constructor(reader: Reader, limits: ValueLimits, pids: Pick<PidTable, "get">) {
    this.reader = reader
    this.pids = pids
    this.isStructured = limits.structured === true
    // A list of arguments, an error's fields, and its list of errors are levels that the guest does not count.
    this.depthLimit = limits.valueDepth + 3
    this.room = limits.valueSize + SIZE_ALLOWANCE
  }

  /** `makeCallback` gives what stands for an item that is a guest function. Without it, none may be. */
  list(makeCallback?: (number: number) => unknown): Array<unknown> {
    this.makeCallback = makeCallback
    if (this.reader.u8() !== Tag.array) throw new Malformed("a list is not an array")
    const list = this.openItems(this.reader.u32(), undefined)
    this.readContents()
    return list
  }

  value(): unknown {
    const root = this.begin()
    this.readContents()
    return root
  }

  private readContents(): void {
    const { open } = this
    while (open.length > 0) {
      const container = open[open.length - 1]!
      const isWhole = container.items === undefined ? this.readFields(container) : this.readItems(container)
      if (isWhole) open.pop()!.finish?.()
    }
  }

  /** Reads until the container ends, which gives true, or until one of its items has contents of its own. */
  private readItems({ items, length }: Open): boolean {
    const depth = this.open.length
    while (items!.length < length) {
      items!.push(this.begin())
      if (this.open.length > depth) return false
    }
    return true
  }

  /** `readItems` for fields. */
  private readFields(container: Open): boolean {
    const fields = container.fields!
    const depth = this.open.length
    for (let tag = this.reader.u8(); tag !== Tag.end; tag = this.reader.u8()) {
      const { name, isInherited } = this.key(tag)
      container.key = name
      if (isInherited) define(fields, name, this.begin(), true)
      else fields[name] = this.begin()
      if (this.open.length > depth) return false
    }
    return true
  }

  /** Reads a value. A container comes back empty, and is filled in afterwards. */
  private begin(): unknown {
    const reader = this.reader
    const tag = reader.u8()
    this.count(VALUE_WEIGHT)
    switch (tag) {
      case Tag.undefined:
        return undefined
      case Tag.null:
        return null
      case Tag.false:
        return false
      case Tag.true:
        return true
      case Tag.int:
        return reader.u32() | 0
      case Tag.float:
        return reader.f64()
      case Tag.pid:
        return this.pids.get(reader.f64()).pid
      case Tag.array:
        return this.openItems(reader.u32(), undefined)
      case Tag.object:
        return this.openFields(undefined)
      case Tag.callback:
        if (this.makeCallback === undefined || this.open.length > 1)
          throw new Malformed("a function is no argument")
        this.count(CONTAINER_WEIGHT)
        return this.makeCallback(reader.f64())
      default:
        return tag >= Tag.reference && this.isStructured ? this.beginStructured(tag) : this.text(tag)
    }
  }

  private beginStructured(tag: number): unknown {
    const { reader } = this
    const unread = reader.remaining + 1
    if (tag === Tag.bigInt64 || tag === Tag.bigInt) return this.bigInt(tag)
    if (tag === Tag.reference) {
      const target = this.shared?.get(unread + reader.u32())
      if (target === undefined) throw new Malformed("a reference names no object before it")
      return target
    }
    const object = this.beginObject(tag & ~Tag.shared)
    if (tag & Tag.shared) (this.shared ??= new Map()).set(unread, object)
    return object
  }

  private bigInt(tag: number): bigint {
    const { reader } = this
    if (tag === Tag.bigInt64) return (this.count(8), reader.i64())
    const [isNegative, bytes] = [reader.u8() !== 0, reader.raw()]
    this.count(bytes.length)
    const magnitude = BigInt(`0x0${bytes.toString("hex")}`)
    return isNegative ? -magnitude : magnitude
  }

  private beginObject(tag: number): unknown {
    const { reader } = this
    switch (tag) {
      case Tag.array:
        return this.openItems(reader.u32(), undefined)
      case Tag.object:
        return this.openFields(undefined)
      case Tag.date:
        this.count(CONTAINER_WEIGHT)
        return new Date(reader.f64())
      case Tag.boxed:
        return this.boxed()
      case Tag.sparseArray: {
        const [array, length] = [new Array<unknown>(), reader.u32()]
        this.count(length * VALUE_WEIGHT)
        const fields: Fields = this.openFields(() => fillSparse(array, length, fields))
        return array
      }
      case Tag.error: {
        this.count(BUILT_IN_WEIGHT)
        const [error, hidden] = [makeError(reader.u8()), reader.u8()]
        const fields: Fields = this.openFields(() => fillError(error, hidden, fields))
        return error
      }
      case Tag.map:
        return this.openCollection(new Map(), reader.u32() * 2)
      case Tag.set:
        return this.openCollection(new Set(), reader.u32())
      case Tag.regExp:
        return this.regExp(reader.text(), reader.text())
      case Tag.bytes: {
        const [number, bytes] = [reader.u8(), reader.raw()]
        this.count(CONTAINER_WEIGHT + BUILT_IN_WEIGHT + bytes.length)
        const made = makeBytes(number, bytes)
        return typeof made === "string" ? this.fail(`a ${made}, which this Node does not have`) : made
      }
      default:
        throw new Malformed(`the tag ${tag} is unknown`)
    }
  }

  private boxed(): object {
    const { reader } = this
    this.count(CONTAINER_WEIGHT)
    const tag = reader.u8()
    if (tag === Tag.true || tag === Tag.false) return Object(tag === Tag.true)
    if (tag === Tag.int || tag === Tag.float) return Object(tag === Tag.int ? reader.u32() | 0 : reader.f64())
    return Object(tag === Tag.bigInt64 || tag === Tag.bigInt ? this.bigInt(tag) : this.text(tag))
  }

  private regExp(source: string, flags: string): RegExp | string {
    this.count(CONTAINER_WEIGHT + BUILT_IN_WEIGHT + regExpWeight(source, flags))
    try {
      return new RegExp(source, flags)
    } catch {
      return this.fail("a RegExp that this Node cannot compile")
    }
  }

  private openCollection(collection: Map<unknown, unknown> | Set<unknown>, length: number): object {
    this.count(BUILT_IN_WEIGHT)
    const values: Array<unknown> = this.openItems(length, () => {
      if (this.failure === undefined && !fillCollection(collection, values))
        this.fail(`a ${collection[Symbol.toStringTag]} whose keys have colliding hashes`)
    })
    return collection
  }

  private openItems(length: number, finish: Open["finish"]): Array<unknown> {
    const items: Array<unknown> = []
    this.push({ items, length, fields: undefined, key: "", finish })
    return items
  }

  private openFields(finish: Open["finish"]): Fields {
    const fields = {}
    this.push({ items: undefined, length: 0, fields, key: "", finish })
    return fields
  }

  private push(container: Open): void {
    this.count(CONTAINER_WEIGHT)
    if (this.open.push(container) > this.depthLimit) throw new Malformed("a value is nested too deeply")
  }

  private key(tag: number): Key {
    if (tag >= Tag.key) {
      const known = this.keys[tag - Tag.key]
      if (known === undefined) throw new Malformed("a key refers to none before it")
      return known
    }
    const name = this.text(tag)
    const key = { name, isInherited: name in Object.prototype }
    if (this.keys.length < KEY_TABLE_SIZE) this.keys.push(key)
    return key
  }

  private text(tag: number): string {
    const text = this.reader.text(tag)
    this.count(text.length)
    return text
  }

  private count(size: number): void {
    if ((this.room -= size) < 0) throw new Malformed("a value is too large")
  }

  /** Records the first part that cannot be made, and gives the note for its place. */
  private fail(what: string): string {
    // An outer array has its open item already, and the innermost is yet to get the one that failed.
    const innermost = this.open.length - 1
    const step = ({ items, key }: Open, depth: number) =>
      items ? items.length - Number(depth < innermost) : key
    this.failure ??= new EncodeError(Problem.unsupported, what, this.open.map(step))
    return `[${what}]`
  }
}

/** Reads one value. Throws `Malformed`, or `EncodeError` for a structured value that this Node cannot make. */
export const decode = (reader: Reader, limits: ValueLimits, pids: Pick<PidTable, "get">): unknown => {
  const decoder = new Decoder(reader, limits, pids)
  const value = decoder.value()
  if (decoder.failure !== undefined) throw decoder.failure
  return value
}
