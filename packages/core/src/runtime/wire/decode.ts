// Bytes to host values. The bytes may come from a hostile child process, so the limits hold here too.
import type { ValueLimits } from "./encode.ts"
import type { PidTable } from "./pidTable.ts"
import { CONTAINER_WEIGHT, KEY_TABLE_SIZE, Malformed, type Reader, Tag, VALUE_WEIGHT } from "./protocol.ts"

/** What the engine may add to a value that is within the limit: the description of an error. */
export const SIZE_ALLOWANCE = 4 * 2 ** 20

/** A container whose contents are being read. */
type Open =
  | { readonly items: Array<unknown>; readonly length: number; readonly fields: undefined }
  | { readonly items: undefined; readonly length: 0; readonly fields: Record<string, unknown> }

const setField = (fields: Record<string, unknown>, key: string, value: unknown): void => {
  // Assignment would run the `__proto__` setter, or fail on a frozen `Object.prototype`.
  if (!(key in Object.prototype)) fields[key] = value
  else Object.defineProperty(fields, key, { value, writable: true, enumerable: true, configurable: true })
}

class Decoder {
  private readonly reader: Reader
  private readonly pids: Pick<PidTable, "get">
  private readonly keys: Array<string> = []
  private readonly open: Array<Open> = []
  private readonly depthLimit: number
  private room: number

  constructor(reader: Reader, limits: ValueLimits, pids: Pick<PidTable, "get">) {
    this.reader = reader
    this.pids = pids
    // A list of arguments, and the fields of an error, are each one level that the guest does not count.
    this.depthLimit = limits.valueDepth + 2
    this.room = limits.valueSize + SIZE_ALLOWANCE
  }

  value(): unknown {
    const { open } = this
    const root = this.begin()
    while (open.length > 0) {
      const { items, length, fields } = open[open.length - 1]!
      if (items !== undefined) {
        if (items.length < length) items.push(this.begin())
        else open.pop()
        continue
      }
      const tag = this.reader.u8()
      if (tag === Tag.end) open.pop()
      else setField(fields, this.key(tag), this.begin())
    }
    return root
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
        return this.push({ items: [], length: reader.u32(), fields: undefined }).items
      case Tag.object:
        return this.push({ items: undefined, length: 0, fields: {} }).fields
      default:
        return this.text(tag)
    }
  }

  private push(container: Open): Open {
    this.count(CONTAINER_WEIGHT)
    if (this.open.push(container) > this.depthLimit) throw new Malformed("a value is nested too deeply")
    return container
  }

  private key(tag: number): string {
    const key = tag < Tag.key ? this.text(tag) : this.keys[tag - Tag.key]
    if (key === undefined) throw new Malformed("a key refers to none before it")
    if (tag < Tag.key && this.keys.length < KEY_TABLE_SIZE) this.keys.push(key)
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
}

/** Reads one value. Throws `Malformed`. */
export const decode = (reader: Reader, limits: ValueLimits, pids: Pick<PidTable, "get">): unknown =>
  new Decoder(reader, limits, pids).value()

/** Reads an array. Throws `Malformed`. */
export const decodeList = (reader: Reader, limits: ValueLimits, pids: PidTable): Array<unknown> => {
  const list = decode(reader, limits, pids)
  if (!Array.isArray(list)) throw new Malformed("a list is not an array")
  return list
}
