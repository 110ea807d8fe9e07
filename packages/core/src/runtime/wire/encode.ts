// Host values to bytes, by the rules in docs/values.md. Iterative, so depth costs no stack.
import { Proc } from "../../process/kernel/proc.ts"
import type { PidTable } from "./pidTable.ts"
import { CONTAINER_WEIGHT, KEY_TABLE_SIZE, Problem, Tag, VALUE_WEIGHT, type Writer } from "./protocol.ts"

export interface ValueLimits {
  readonly valueSize: number
  readonly valueDepth: number
}

export type Path = ReadonlyArray<string | number>

/** The steps of a path that are reported. A value that is too deep has thousands. */
const PATH_LIMIT = 32

/** Why a value cannot cross. `message` is a noun phrase, such as "a function". */
export class Refusal extends Error {
  readonly problem: number
  readonly path: Path

  constructor(problem: number, what: string, path: Path, options?: ErrorOptions) {
    super(what, options)
    this.problem = problem
    this.path = path.slice(0, PATH_LIMIT)
  }
}

/** A container whose contents are being written. */
interface Open {
  readonly object: Readonly<Record<string | number, unknown>>
  /** Undefined for an array. */
  readonly keys: ReadonlyArray<string> | undefined
  readonly length: number
  /** How many items have been begun. */
  begun: number
}

const toJson = (value: unknown, key: string | number): unknown => {
  if (typeof value !== "object" || value === null) return value
  const method: unknown = Reflect.get(value, "toJSON")
  return typeof method !== "function" || value instanceof Proc ? value : method.call(value, String(key))
}

/** Names an object whose contents are not its enumerable properties, and would be lost in a copy. */
const describeExotic = (object: object): string | undefined => {
  const prototype: unknown = Object.getPrototypeOf(object)
  if (prototype === Object.prototype || prototype === null) return undefined
  const type = Object.prototype.toString.call(object).slice("[object ".length, -1)
  return type === "Object" ? undefined : `an object of type ${type}`
}

/** Writes one value, or one list of arguments, which share the size limit and the key table. */
export class Encoder {
  private readonly frame: Writer
  private readonly limits: ValueLimits
  private readonly pids: Pick<PidTable, "hand">
  private readonly open: Array<Open> = []
  private keys: Map<string, number> | undefined = undefined
  private size = 0
  /** The position of the argument being written, or -1. */
  private argument = -1

  constructor(frame: Writer, limits: ValueLimits, pids: Pick<PidTable, "hand">) {
    this.frame = frame
    this.limits = limits
    this.pids = pids
  }

  /** Writes arguments as an array in which `undefined` stays as it is. Throws `Refusal`. */
  list(values: ReadonlyArray<unknown>): void {
    const count = values.length
    this.frame.u8(Tag.array).u32(count)
    for (this.argument = 0; this.argument < count; this.argument++) this.value(values[this.argument])
  }

  /** Throws `Refusal`. */
  value(value: unknown): void {
    try {
      this.begin(toJson(value, ""))
      while (this.open.length > 0) this.advance(this.open[this.open.length - 1]!)
    } catch (cause) {
      if (cause instanceof Refusal) throw cause
      const detail = cause instanceof Error ? ` (${cause.message})` : ""
      throw new Refusal(Problem.unsupported, `a getter or toJSON that throws${detail}`, this.path(), {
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
      const value = toJson(keys === undefined ? object[index] : object[key], key)
      if (typeof key === "string") {
        if (value === undefined) continue
        this.key(key)
      }
      if (this.begin(value ?? null)) return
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
    else if (typeof value !== "object") {
      this.refuse(Problem.unsupported, typeof value === "bigint" ? "a BigInt" : `a ${typeof value}`)
    } else if (value instanceof Proc) frame.u8(Tag.pid).f64(this.pids.hand(value))
    else {
      this.openContainer(value)
      return true
    }
    return false
  }

  private openContainer(container: object): void {
    // Any object can be indexed; the values stay unknown.
    const object = container as Open["object"]
    this.count(CONTAINER_WEIGHT)
    this.checkNesting(object)
    if (Array.isArray(container)) {
      const length = container.length
      // A huge sparse array is refused before its holes are walked.
      if (this.size + length * VALUE_WEIGHT > this.limits.valueSize) this.count(Infinity)
      this.frame.u8(Tag.array).u32(length)
      this.open.push({ object, keys: undefined, length, begun: 0 })
      return
    }
    const exotic = describeExotic(container)
    if (exotic !== undefined) this.refuse(Problem.unsupported, exotic)
    const keys = Object.keys(container)
    this.frame.u8(Tag.object)
    this.open.push({ object, keys, length: keys.length, begun: 0 })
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
    if (closesAt < 0) this.refuse(Problem.tooDeep, `nesting deeper than ${limits.valueDepth}`)
    open.length = closesAt
    this.refuse(Problem.unsupported, "a cycle")
  }

  private key(key: string): void {
    const keys = (this.keys ??= new Map<string, number>())
    const known = keys.get(key)
    if (known !== undefined) this.frame.u8(Tag.key + known)
    else {
      this.text(key)
      if (keys.size < KEY_TABLE_SIZE) keys.set(key, keys.size)
    }
  }

  private text(text: string): void {
    this.count(text.length)
    this.frame.text(text)
  }

  private count(size: number): void {
    this.size += size
    if (this.size > this.limits.valueSize)
      this.refuse(Problem.tooLarge, `more than ${this.limits.valueSize} bytes`)
  }

  private path(): Path {
    const steps = this.open.map(({ keys, begun }) => keys?.[begun - 1] ?? begun - 1)
    return this.argument < 0 ? steps : [this.argument, ...steps]
  }

  private refuse(problem: number, what: string): never {
    throw new Refusal(problem, what, this.path())
  }
}
