// Writes a value as Node's util.inspect does, without colours.
import { CUSTOM_INSPECT, isObject } from "../lib/webidl.ts"
import { fitOneLine, inColumns } from "./layout.ts"
import { nameOf, title } from "./names.ts"
import { type Shape, shapeOf } from "./shapes.ts"
import { count, keyLabel, plain, type Primitive, stringLiteral } from "./text.ts"

const DEFAULTS = {
  depth: 2,
  breakLength: 80,
  /** How many inner levels may share a line. */
  compact: 3,
  maxArrayLength: 100,
  maxStringLength: 10_000,
  showHidden: false,
  sorted: false,
  customInspect: true,
}

export type Options = typeof DEFAULTS

/** Values that one call prints, counting an object or a long string as several. The rest is "... n more". */
const BUDGET = 20_000
/** Keeps `depth: null` from overflowing the stack. */
const DEEPEST = 200

/** Shared with the calls that custom inspect methods make, or each would begin with a full budget. */
let budget = 0
let active = 0

export function inspect(value: unknown, given?: object): string {
  const options = { ...DEFAULTS }
  for (const [key, setting] of Object.entries(given ?? {})) {
    if (Object.hasOwn(DEFAULTS, key) && setting !== undefined) Reflect.set(options, key, setting ?? Infinity)
  }
  if (active++ === 0) budget = BUDGET
  try {
    return new Printer(options).print(value)
  } finally {
    active--
  }
}

export class Printer {
  readonly options: Options
  /** The objects being printed, outermost first. Its length is the depth. */
  readonly #path: object[] = []
  readonly #cycles = new Map<object, number>()
  /** The depth of the object that was opened last. */
  #lastOpened = 0

  constructor(options: Options) {
    this.options = options
  }

  get #indent(): number {
    return this.#path.length * 2
  }

  hasRoom(shown: number): boolean {
    return budget > 0 && shown < this.options.maxArrayLength
  }

  indented(text: string): string {
    return this.#indent === 0 ? text : text.replaceAll("\n", `\n${" ".repeat(this.#indent)}`)
  }

  /** Getters are named, not run. */
  member(descriptor: PropertyDescriptor): string {
    if (Object.hasOwn(descriptor, "value")) return this.print(descriptor.value)
    if (descriptor.get === undefined) return descriptor.set === undefined ? "undefined" : "[Setter]"
    return descriptor.set === undefined ? "[Getter]" : "[Getter/Setter]"
  }

  print(value: unknown): string {
    budget--
    if (typeof value === "string") {
      const { maxStringLength, breakLength } = this.options
      budget -= Math.min(value.length, maxStringLength) >> 6
      return stringLiteral(value, maxStringLength, breakLength - this.#indent - 4, this.#indent)
    }
    if (!isObject(value)) return plain(value as Primitive) // All that is left.
    if (isRevoked(value)) return "<Revoked Proxy>"
    const custom = this.#custom(value)
    if (custom !== value) return isObject(custom) ? this.print(custom) : this.indented(String(custom))
    if (!this.#path.includes(value)) return this.#object(value)
    if (!this.#cycles.has(value)) this.#cycles.set(value, this.#cycles.size + 1)
    return `[Circular *${this.#cycles.get(value)}]`
  }

  /** What the object asks to be printed as, or the object itself. */
  #custom(value: object): unknown {
    const method: unknown = this.options.customInspect && budget > 0 && Reflect.get(value, CUSTOM_INSPECT)
    // A prototype holds the method, but lacks the state that it reads.
    if (typeof method !== "function" || value.constructor?.prototype === value) return value
    const depth = this.options.depth - this.#path.length
    const options = { ...this.options, depth, colors: false, stylize: (text: string) => text }
    return Reflect.apply(method, value, [depth, options, inspect])
  }

  #object(value: object): string {
    const name = nameOf(value)
    const shape = shapeOf(value, name, this)
    const { heading, label } = shape
    const open = ((heading ?? label) ? `${heading ?? label} ` : "") + (shape.list ? "[" : "{")
    const close = shape.list ? "]" : "}"
    budget -= 4 + (shape.keys.length >> 6)
    if (!shape.items && shape.keys.length === 0) return heading ?? open + close

    const depth = this.#path.length
    if (depth > Math.min(this.options.depth, DEEPEST)) {
      return name.className === null ? title(name, shape.kind) : `[${title(name, shape.kind)}]`
    }
    this.#lastOpened = depth
    this.#path.push(value)
    const items = this.#contents(value, shape)
    this.#path.pop()

    const reference = this.#cycles.has(value) ? `<ref *${this.#cycles.get(value)}> ` : ""
    const start = reference + open
    const { breakLength, compact } = this.options
    const rows = shape.list && items.length > 6 && compact >= 1 ? this.#rows(value, items) : items
    // The space after a heading or a reference is not counted.
    const used = this.#indent + start.length - (heading !== undefined || reference ? 1 : 0)
    if (
      rows === items &&
      this.#lastOpened - depth < compact &&
      !start.includes("\n") &&
      fitOneLine(items, used, breakLength)
    ) {
      return `${start} ${items.join(", ")} ${close}`
    }
    const newline = `\n${" ".repeat(this.#indent)}`
    return `${start}${newline}  ${rows.join(`,${newline}  `)}${newline}${close}`
  }

  #contents(value: object, { items, keys, list }: Shape): string[] {
    const contents = items?.() ?? []
    const properties: string[] = []
    for (const key of keys) {
      if (budget <= 0) break
      const descriptor = Object.getOwnPropertyDescriptor(value, key) ?? { value: undefined }
      const label = keyLabel(key, descriptor.enumerable !== false)
      budget -= label.length >> 6
      properties.push(`${label}: ${this.member(descriptor)}`)
    }
    const left = keys.length - properties.length
    const rest = left > 0 ? [`... ${count(left, "more key")}`] : []
    if (!this.options.sorted) return contents.concat(properties, rest)
    return (list ? contents.concat(properties.toSorted()) : contents.concat(properties).toSorted()).concat(
      rest,
    )
  }

  #rows(list: object, items: readonly string[]): readonly string[] {
    const { breakLength, compact, maxArrayLength } = this.options
    return inColumns(items, {
      truncated: items.length > maxArrayLength,
      alignRight: items.every((_, index) => {
        const type = typeof Object.getOwnPropertyDescriptor(list, index)?.value
        return type === "number" || type === "bigint"
      }),
      room: breakLength - this.#indent,
      mostColumns: Math.min(compact * 4, 15),
    })
  }
}

function isRevoked(value: object): boolean {
  try {
    // It throws for a revoked proxy, and runs no trap.
    Array.isArray(value)
    return false
  } catch {
    return true
  }
}
