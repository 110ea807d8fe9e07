// Host values to bytes, by the rules in docs/values.md. Iterative, so depth costs no stack.
import { Proc } from "../../process/kernel/proc.ts"
import { describeThrown } from "../../shared/check.ts"
import { builtInOf, describeExotic } from "./classes.ts"
import { EncodeError, type Path } from "./encodeError.ts"
import { StructuredWriter, type Walk } from "./encodeStructured.ts"
import type { PidTable } from "./pidTable.ts"
import { CONTAINER_WEIGHT, KEY_TABLE_SIZE, Problem, Tag, VALUE_WEIGHT, type Writer } from "./protocol.ts"

/** The rules by which values cross. */
export interface ValueLimits {
  readonly valueSize: number
  readonly valueDepth: number
  /** Whether they are those of `values: "structured"`, and not JSON's. */
  readonly structured?: boolean | undefined
}

/** A container whose contents are being written. */
interface Open {
  readonly object: Readonly<Record<string | number, unknown>>
  /** Undefined for an array. */
  readonly keys: ReadonlyArray<string> | undefined
  readonly length: number
  /** How many items have been begun. */
  begun: number
  /** Whether the items are a Map's keys and values in turn. */
  readonly isMap: boolean
}

/** The keys that can be repeated by number, and the number of the last one written. */
interface KeyTable {
  readonly numbers: Map<string, number>
  readonly list: Array<string>
  last: number
}

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null

const toJson = (value: unknown, key: string | number): unknown => {
  if (!isObject(value)) return value
  const method: unknown = Reflect.get(value, "toJSON")
  return typeof method !== "function" || value instanceof Proc ? value : method.call(value, String(key))
}

/** A path names a Map's value by its key if that is a string, and all else by position. */
const stepInto = ({ object, keys, begun, isMap }: Open): string | number => {
  if (!isMap) return keys?.[begun - 1] ?? begun - 1
  const key = begun % 2 === 0 ? object[begun - 2] : undefined
  return typeof key === "string" ? key : (begun - 1) >> 1
}

/** Writes one value, or one list of arguments, which share the size limit and the key table. */
export class Encoder implements Walk {
  private readonly frame: Writer
  private readonly limits: ValueLimits
  private readonly pids: Pick<PidTable, "hand">
  private readonly open: Array<Open> = []
  private keys: KeyTable | undefined = undefined
  private size = 0
  /** Told from what a getter throws by identity, since even `instanceof` can run a proxy's trap. */
  private refused: EncodeError | undefined = undefined
  private structured: StructuredWriter | undefined = undefined
  /** The position of the argument being written, or -1. */
  private argument = -1

  constructor(frame: Writer, limits: ValueLimits, pids: Pick<PidTable, "hand">) {
    this.frame = frame
    this.limits = limits
    this.pids = pids
  }

  /** Writes arguments as an array in which `undefined` stays as it is. Throws `EncodeError`. */
  list(values: ReadonlyArray<unknown>): void {
    const count = values.length
    this.frame.u8(Tag.array).u32(count)
    for (this.argument = 0; this.argument < count; this.argument++) this.value(values[this.argument])
  }

  /** Throws `EncodeError`. */
  value(value: unknown): void {
    try {
      const { open } = this
      if (this.limits.structured) {
        this.begin(value)
        while (open.length > 0) this.advanceStructured(open[open.length - 1]!)
      } else {
        this.begin(toJson(value, ""))
        while (open.length > 0) this.advance(open[open.length - 1]!)
      }
    } catch (cause) {
      if (cause !== undefined && cause === this.refused) throw cause
      const detail = ` (${describeThrown(cause)})`
      throw new EncodeError(Problem.unsupported, `a getter or toJSON that throws${detail}`, this.path(), {
        cause,
      })
    }
  }

  /** Writes items of `parent` until it is finished or one of them has contents of its own. */
  private advance(parent: Open): void {
    const { object, keys, length } = parent
    while (parent.begun < length) {
      const index = parent.begun++
      const key = keys === undefined ? index : keys[index]!
      const member = keys === undefined ? object[index] : object[key]
      const value = typeof member === "object" ? toJson(member, key) : member
      if (typeof key === "string") {
        if (value === undefined) continue
        this.key(key)
      }
      if (this.begin(value ?? null)) return
    }
    if (keys !== undefined) this.frame.u8(Tag.end)
    this.open.pop()
  }

  /** `advance` for a structured value, in which `undefined` is kept. */
  private advanceStructured(parent: Open): void {
    const { object, keys, length } = parent
    while (parent.begun < length) {
      const index = parent.begun++
      if (keys !== undefined) this.key(keys[index]!)
      if (this.begin(keys === undefined ? object[index] : object[keys[index]!])) return
    }
    if (keys !== undefined) this.frame.u8(Tag.end)
    this.open.pop()
  }

  /** Writes a value, or only opens it and returns true if it has contents. */
  private begin(value: unknown): boolean {
    const frame = this.frame
    this.count(VALUE_WEIGHT)
    if (typeof value === "string") this.text(value)
    else if (typeof value === "number") {
      if ((value | 0) === value && !Object.is(value, -0)) frame.u8(Tag.int).u32(value)
      else frame.u8(Tag.float).f64(value)
    } else if (typeof value === "boolean") frame.u8(value ? Tag.true : Tag.false)
    else if (value === undefined) frame.u8(Tag.undefined)
    else if (value === null) frame.u8(Tag.null)
    else return this.beginOther(value, false)
    return false
  }

  private beginOther(value: unknown, isConverted: boolean): boolean {
    const { frame, limits } = this
    if (typeof value === "bigint") {
      if (!limits.structured) this.refuse(Problem.notJson, "a BigInt")
      ;(this.structured ??= new StructuredWriter(frame, this)).bigInt(value)
    } else if (!isObject(value)) this.refuse(Problem.unsupported, `a ${typeof value}`)
    else if (value instanceof Proc) frame.u8(Tag.pid).f64(this.pids.hand(value))
    else if (!limits.structured) return this.openJson(value)
    else return (this.structured ??= new StructuredWriter(frame, this)).begin(value, isConverted)
    return false
  }

  replaceWith(value: unknown): boolean {
    if (isObject(value)) return this.beginOther(value, true)
    this.size -= VALUE_WEIGHT
    return this.begin(value)
  }

  private openJson(object: object): true {
    this.count(CONTAINER_WEIGHT)
    this.checkNesting(object)
    if (Array.isArray(object)) {
      const length = this.lengthOf(object)
      this.frame.u8(Tag.array).u32(length)
      return this.push(object, undefined, length)
    }
    const exotic = describeExotic(object)
    if (exotic !== undefined) this.refuse(builtInOf(object) ? Problem.notJson : Problem.unsupported, exotic)
    this.frame.u8(Tag.object)
    const keys = Object.keys(object)
    return this.push(object, keys, keys.length)
  }

  /** A huge sparse array is refused here, before its holes are walked. */
  lengthOf({ length }: ReadonlyArray<unknown>): number {
    if (this.size + length * VALUE_WEIGHT > this.limits.valueSize) this.count(Infinity)
    return length
  }

  push(container: object, keys: Open["keys"], length: number, isMap = false): true {
    if (this.open.length >= this.limits.valueDepth) this.refuseDepth()
    // Any object can be indexed; the values stay unknown.
    this.open.push({ object: container as Open["object"], keys, length, begun: 0, isMap })
    return true
  }

  /**
   * Finds a cycle as Brent's algorithm does: each object is compared with just one ancestor, the one at
   * the last power of two. Only then is the whole path searched for where the cycle closes.
   */
  private checkNesting(object: object): void {
    const { open, limits } = this
    const repeats = open.length > 0 && open[(1 << (31 - Math.clz32(open.length))) - 1]!.object === object
    if (!repeats && open.length < limits.valueDepth) return
    const seen = new Set<object>()
    const closesAt = [...open.map((parent) => parent.object), object].findIndex(
      (ancestor) => seen.size === seen.add(ancestor).size,
    )
    if (closesAt < 0) this.refuseDepth()
    open.length = closesAt
    this.refuse(Problem.notJson, "a cycle")
  }

  private key(key: string): void {
    const table = (this.keys ??= { numbers: new Map<string, number>(), list: [], last: -1 })
    // Rows repeat their keys in order, so most need no look-up.
    const known = table.list[table.last + 1] === key ? table.last + 1 : table.numbers.get(key)
    table.last = known ?? -1
    if (known !== undefined) this.frame.u8(Tag.key + known)
    else {
      this.text(key)
      if (table.list.length < KEY_TABLE_SIZE) table.numbers.set(key, table.list.push(key) - 1)
    }
  }

  private text(text: string): void {
    this.count(text.length)
    this.frame.text(text)
  }

  count(size: number): void {
    this.size += size
    if (this.size > this.limits.valueSize)
      this.refuse(Problem.tooLarge, `more than ${this.limits.valueSize} bytes`)
  }

  currentKey(): string {
    const parent = this.open.at(-1)
    return parent === undefined ? "" : String(stepInto(parent))
  }

  private path(): Path {
    const steps = this.open.map(stepInto)
    return this.argument < 0 ? steps : [this.argument, ...steps]
  }

  private refuseDepth(): never {
    this.refuse(Problem.tooDeep, `nesting deeper than ${this.limits.valueDepth}`)
  }

  refuse(problem: number, what: string): never {
    throw (this.refused = new EncodeError(problem, what, this.path()))
  }
}
