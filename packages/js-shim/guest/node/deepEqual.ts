// The deep comparison of node:assert and util.isDeepStrictEqual, by the rules in Node's documentation.
import { bytesOf, isArrayBuffer } from "../lib/bytes.ts"
import { brandOf, isBoxed } from "./types.ts"

const isComposite = (value: unknown): value is object => typeof value === "object" && value !== null
const tagOf = (value: object): string => Object.prototype.toString.call(value)
const isEnumerable = (owner: object, key: PropertyKey): boolean =>
  Object.prototype.propertyIsEnumerable.call(owner, key)

export const looselyEqual = (a: unknown, b: unknown): boolean =>
  // oxlint-disable-next-line eqeqeq -- this is the meaning of assert.equal
  a == b || (Number.isNaN(a) && Number.isNaN(b))

const sameBytes = (a: Uint8Array, b: Uint8Array): boolean =>
  a.length === b.length && a.every((byte, index) => byte === b[index])

class Comparison {
  readonly #strict: boolean
  /** The pairs being compared. Meeting one again is a cycle, which so far has shown no difference. */
  readonly #open = new Map<object, Set<object>>()

  constructor(strict: boolean) {
    this.#strict = strict
  }

  equal(a: unknown, b: unknown): boolean {
    if (!isComposite(a) || !isComposite(b))
      return this.#strict ? Object.is(a, b) : !isComposite(a) && !isComposite(b) && looselyEqual(a, b)
    if (a === b) return true
    if (tagOf(a) !== tagOf(b) || Array.isArray(a) !== Array.isArray(b)) return false
    if (this.#strict && Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false
    const partners = this.#open.get(a) ?? new Set()
    if (partners.has(b)) return true
    this.#open.set(a, partners.add(b))
    const same = this.#sameContents(a, b) && this.#sameProperties(a, b)
    partners.delete(b)
    return same
  }

  /** Compares what enumerable properties do not show. */
  #sameContents(a: object, b: object): boolean {
    const fields = (...keys: string[]) =>
      keys.every((key) => this.equal(Reflect.get(a, key), Reflect.get(b, key)))
    if (Array.isArray(a)) return fields("length")
    if (a instanceof Error) return b instanceof Error && fields("name", "message", "cause", "errors")
    if (ArrayBuffer.isView(a)) {
      // Loosely, the elements are compared as properties, so that 0 equals -0.
      const byBytes = this.#strict || brandOf(a) === "DataView"
      return ArrayBuffer.isView(b) && (!byBytes || sameBytes(bytesOf(a), bytesOf(b)))
    }
    if (isArrayBuffer(a)) return isArrayBuffer(b) && sameBytes(new Uint8Array(a), new Uint8Array(b))
    if (a instanceof Set) return b instanceof Set && this.#sameEntries(a, b)
    if (a instanceof Map) return b instanceof Map && this.#sameEntries(a, b)
    const brand = brandOf(a)
    if (brand === "Date" || isBoxed(a)) return Object.is(a.valueOf(), b.valueOf())
    if (brand === "RegExp") return fields("source", "flags", "lastIndex")
    if (tagOf(a) === "[object URL]") return fields("href")
    return brand !== "WeakMap" && brand !== "WeakSet"
  }

  #sameProperties(a: object, b: object): boolean {
    const keysOf = (owner: object): PropertyKey[] =>
      this.#strict ? Reflect.ownKeys(owner).filter((key) => isEnumerable(owner, key)) : Object.keys(owner)
    const keys = keysOf(a)
    return (
      keys.length === keysOf(b).length &&
      keys.every((key) => isEnumerable(b, key) && this.equal(Reflect.get(a, key), Reflect.get(b, key)))
    )
  }

  /** Pairs each entry of one collection with an equal entry of the other, in any order. */
  #sameEntries(a: Set<unknown> | Map<unknown, unknown>, b: typeof a): boolean {
    if (a.size !== b.size) return false
    const isSet = a instanceof Set
    const unpaired = new Map(b.entries())
    const others: Array<[unknown, unknown]> = []
    for (const [key, value] of a.entries()) {
      if (unpaired.has(key) && (isSet || this.equal(value, unpaired.get(key)))) unpaired.delete(key)
      else others.push([key, value])
    }
    return others.every(([key, value]) => {
      for (const [otherKey, otherValue] of unpaired) {
        if (this.equal(key, otherKey) && (isSet || this.equal(value, otherValue)))
          return unpaired.delete(otherKey)
      }
      return false
    })
  }
}

export const deepEqual = (a: unknown, b: unknown, strict: boolean): boolean =>
  new Comparison(strict).equal(a, b)
