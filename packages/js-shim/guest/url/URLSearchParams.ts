import { coded, need, wrongType } from "../lib/errors.ts"
import { CUSTOM_INSPECT, type Inspect, isIterable, isObject, wellFormed } from "../lib/webidl.ts"
import { type Pair, parse, serialize } from "./form.ts"

function toPairs(init: unknown): Pair[] {
  if (!isObject(init)) return parse(wellFormed(init))
  if (!isIterable(init))
    return Object.entries(init).map(([name, value]) => [wellFormed(name), wellFormed(value)])
  return Array.from(init, (item) => {
    const pair = isIterable(item) ? Array.from(item) : []
    if (pair.length === 2) return [wellFormed(pair[0]), wellFormed(pair[1])]
    throw coded(TypeError, "ERR_INVALID_TUPLE", "Each query pair must be an iterable [name, value] tuple")
  })
}

/** A test for pairs with `name`, and with `value` too if there is one. */
function matcher(name: unknown, value?: unknown): (pair: Pair) => boolean {
  const wantedName = wellFormed(name)
  const wantedValue = value === undefined ? undefined : wellFormed(value)
  return (pair) => pair[0] === wantedName && (wantedValue === undefined || pair[1] === wantedValue)
}

const ITERATOR: object = Object.create(Object.getPrototypeOf(Object.getPrototypeOf([].values())), {
  [Symbol.toStringTag]: { value: "URLSearchParams Iterator", configurable: true },
})

/** Gives `params` the pairs of a URL's query, and has it call `onChange` when the guest changes them. */
export let link: (params: URLSearchParams, query: string, onChange: () => void) => void
export let queryOf: (params: URLSearchParams) => string

export class URLSearchParams {
  #pairs: Pair[]
  #onChange: (() => void) | undefined

  static {
    link = (params, query, onChange) => {
      params.#pairs = parse(query)
      params.#onChange = onChange
    }
    queryOf = (params) => serialize(params.#pairs)
  }

  constructor(init: unknown = "") {
    this.#pairs = toPairs(init ?? "")
  }

  #replace(pairs: Pair[]): void {
    this.#pairs = pairs
    this.#onChange?.()
  }

  /** Live, so it sees changes made while iterating. */
  #iterate<Item>(pick: (pair: Pair) => Item): IterableIterator<Item> {
    let index = 0
    const next = () => {
      const pair = this.#pairs[index]
      if (!pair) return { value: undefined, done: true }
      index++
      return { value: pick(pair), done: false }
    }
    return Object.create(ITERATOR, { next: { value: next, writable: true, configurable: true } })
  }

  get size(): number {
    return this.#pairs.length
  }

  append(name: unknown, value: unknown): void {
    need(arguments.length, "name", "value")
    this.#pairs.push([wellFormed(name), wellFormed(value)])
    this.#onChange?.()
  }

  delete(name: unknown, value?: unknown): void {
    need(arguments.length, "name")
    const matches = matcher(name, value)
    this.#replace(this.#pairs.filter((pair) => !matches(pair)))
  }

  get(name: unknown): string | null {
    need(arguments.length, "name")
    return this.#pairs.find(matcher(name))?.[1] ?? null
  }

  getAll(name: unknown): string[] {
    need(arguments.length, "name")
    return this.#pairs.filter(matcher(name)).map((pair) => pair[1])
  }

  has(name: unknown, value?: unknown): boolean {
    need(arguments.length, "name")
    return this.#pairs.some(matcher(name, value))
  }

  set(name: unknown, value: unknown): void {
    need(arguments.length, "name", "value")
    const pair: Pair = [wellFormed(name), wellFormed(value)]
    const first = this.#pairs.findIndex(([other]) => other === pair[0])
    const others = this.#pairs.filter(([other]) => other !== pair[0])
    this.#replace(others.toSpliced(first < 0 ? others.length : first, 0, pair))
  }

  sort(): void {
    this.#replace(this.#pairs.toSorted(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0)))
  }

  forEach(callback: unknown, self?: unknown): void {
    if (typeof callback !== "function") throw wrongType("callback", "of type function", callback)
    for (const [name, value] of this.#iterate((pair) => pair))
      Reflect.apply(callback, self, [value, name, this])
  }

  keys(): IterableIterator<string> {
    return this.#iterate((pair) => pair[0])
  }

  values(): IterableIterator<string> {
    return this.#iterate((pair) => pair[1])
  }

  entries(): IterableIterator<Pair> {
    return this.#iterate((pair) => [pair[0], pair[1]])
  }

  toString(): string {
    return serialize(this.#pairs)
  }

  [CUSTOM_INSPECT](depth: number, options: { breakLength: number }, inspect: Inspect): string {
    if (depth < 0) return "[Object]"
    const items = this.#pairs.map((pair) => `${inspect(pair[0], options)} => ${inspect(pair[1], options)}`)
    const line = items.join(", ")
    const body = line.length > options.breakLength ? `\n  ${items.join(",\n  ")} ` : line && ` ${line} `
    return `${this.constructor.name} {${body}}`
  }
}

Object.defineProperty(URLSearchParams.prototype, Symbol.iterator, {
  ...Object.getOwnPropertyDescriptor(URLSearchParams.prototype, "entries"),
})
