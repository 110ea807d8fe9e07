import { iterateAsPairs } from "../lib/pairs.ts"
import { CUSTOM_INSPECT, type Inspect, isIterable, isObject } from "../lib/webidl.ts"
import { required, toByteString, TOKEN } from "./checks.ts"

export type HeaderPair = [name: string, value: string]

interface Field {
  /** As it was first written, which is how it is sent. */
  readonly name: string
  readonly values: readonly string[]
}

function toName(method: string, value: unknown): string {
  const name = toByteString(value)
  if (TOKEN.test(name)) return name
  throw new TypeError(`Headers.${method}: "${name}" is an invalid header name.`)
}

const isSpace = (code: number): boolean => code === 32 || code === 9 || code === 10 || code === 13

function toValue(method: string, value: unknown): string {
  const text = toByteString(value)
  let [start, end] = [0, text.length]
  while (start < end && isSpace(text.charCodeAt(start))) start++
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--
  const trimmed = text.slice(start, end)
  if (!/[\0\r\n]/.test(trimmed)) return trimmed
  throw new TypeError(`Headers.${method}: "${trimmed}" is an invalid header value.`)
}

const joined = (key: string, { values }: Field): string => values.join(key === "cookie" ? "; " : ", ")

/** The fields of a `Headers` object. Its methods take names and values that are known to be valid. */
export class HeaderList {
  /** By name in lower case. A field is replaced, never changed, so copies of the list can share it. */
  readonly #fields: Map<string, Field>
  #sorted: HeaderPair[] | undefined
  immutable = false

  constructor(source?: HeaderList) {
    this.#fields = new Map(source && source.#fields)
  }

  /** From names and values in turn, as the host sends them. */
  static from(flat: readonly string[]): HeaderList {
    const list = new HeaderList()
    for (let i = 0; i + 1 < flat.length; i += 2) list.append(flat[i]!, flat[i + 1]!)
    return list
  }

  #change(): void {
    if (this.immutable) throw new TypeError("immutable")
    this.#sorted = undefined
  }

  valuesOf(key: string): readonly string[] {
    return this.#fields.get(key)?.values ?? []
  }

  get(key: string): string | null {
    const field = this.#fields.get(key)
    return field ? joined(key, field) : null
  }

  append(name: string, value: string): void {
    this.#change()
    const key = name.toLowerCase()
    const field = this.#fields.get(key)
    this.#fields.set(
      key,
      field ? { name: field.name, values: [...field.values, value] } : { name, values: [value] },
    )
  }

  set(name: string, value: string): void {
    this.#change()
    this.#fields.set(name.toLowerCase(), { name, values: [value] })
  }

  delete(key: string): void {
    this.#change()
    this.#fields.delete(key)
  }

  /** Each cookie that is set stands alone, and the values of any other name are joined. */
  #pairs(lowerCase: boolean): HeaderPair[] {
    const pairs: HeaderPair[] = []
    this.#fields.forEach((field, key) => {
      for (const value of key === "set-cookie" ? field.values : [joined(key, field)]) {
        pairs.push([lowerCase ? key : field.name, value])
      }
    })
    return pairs
  }

  sorted(): readonly HeaderPair[] {
    return (this.#sorted ??= this.#pairs(true).toSorted((a, b) => (a[0] < b[0] ? -1 : a[0] > b[0] ? 1 : 0)))
  }

  /** Names and values in turn, for the host. */
  flat(): string[] {
    return this.#pairs(false).flat()
  }
}

/** The list behind a `Headers` object, or `undefined` for any other value. */
let listOf: (value: unknown) => HeaderList | undefined

/** A new list with the fields of a `Headers` object, of a list of pairs, or of a record. */
export function toHeaderList(init: unknown): HeaderList {
  const source = listOf(init)
  const list = new HeaderList(source)
  if (init === undefined || source) return list
  if (!isObject(init)) throw new TypeError("Headers constructor: Expected a list of pairs, or an object.")
  for (const pair of isIterable(init) ? init : Object.entries(init)) {
    const items = isIterable(pair) ? [...pair] : []
    if (items.length !== 2)
      throw new TypeError("Headers constructor: expected name/value pair to be length 2.")
    list.append(toName("append", items[0]), toValue("append", items[1]))
  }
  return list
}

export class Headers {
  readonly #list: HeaderList

  static {
    listOf = (value) => (isObject(value) && #list in value ? value.#list : undefined)
    iterateAsPairs(this, "Headers", (headers) => headers.#list.sorted())
  }

  /** A `HeaderList`, which no guest can get hold of, is shared and not copied. */
  constructor(init: unknown = undefined) {
    this.#list = init instanceof HeaderList ? init : toHeaderList(init)
  }

  append(name: unknown, value: unknown): void {
    required("Headers.append", arguments.length, 2)
    this.#list.append(toName("append", name), toValue("append", value))
  }

  delete(name: unknown): void {
    required("Headers.delete", arguments.length, 1)
    this.#list.delete(toName("delete", name).toLowerCase())
  }

  get(name: unknown): string | null {
    required("Headers.get", arguments.length, 1)
    return this.#list.get(toName("get", name).toLowerCase())
  }

  has(name: unknown): boolean {
    required("Headers.has", arguments.length, 1)
    return this.#list.valuesOf(toName("has", name).toLowerCase()).length > 0
  }

  set(name: unknown, value: unknown): void {
    required("Headers.set", arguments.length, 2)
    this.#list.set(toName("set", name), toValue("set", value))
  }

  getSetCookie(): string[] {
    return [...this.#list.valuesOf("set-cookie")]
  }

  [CUSTOM_INSPECT](depth: number, options: object, inspect: Inspect): string {
    const names = this.#list.flat().filter((_, index) => index % 2 === 0)
    const fields = names.map((name) => [name, this.#list.get(name.toLowerCase())])
    return `Headers ${inspect(Object.fromEntries(fields), { ...options, depth })}`
  }
}
