// Measures values that have come from a guest, and that the host will keep or may print.
import { isBoxedPrimitive } from "node:util/types"
import { BUILT_IN_WEIGHT, CONTAINER_WEIGHT, regExpWeight, VALUE_WEIGHT } from "./protocol.ts"

const LARGEST_SMALL_BIGINT = 2n ** 63n

/** Adds an object's contents to `left`, and gives what it counts besides them. */
const expand = (object: object, left: Array<unknown>): number => {
  if (object instanceof ArrayBuffer || ArrayBuffer.isView(object)) return BUILT_IN_WEIGHT + object.byteLength
  if (object instanceof RegExp) return BUILT_IN_WEIGHT + regExpWeight(object.source, object.flags)
  if (object instanceof Map || object instanceof Set) {
    object.forEach((value, key) => (object instanceof Map ? left.push(key, value) : left.push(value)))
    return BUILT_IN_WEIGHT
  }
  if (object instanceof Error) {
    for (const key of Object.getOwnPropertyNames(object)) left.push(key, Reflect.get(object, key))
    return BUILT_IN_WEIGHT
  }
  if (Array.isArray(object) || Object.getPrototypeOf(object) === Object.prototype) {
    // An array's indices take no room, but the names of any other fields that it has do.
    for (const [key, field] of Object.entries(object))
      if (Array.isArray(object) && key.length <= 10) left.push(field)
      else left.push(key, field)
  } else if (isBoxedPrimitive(object)) left.push(object.valueOf())
  return 0
}

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null

const sizeOfPrimitive = (value: unknown): number => {
  if (typeof value !== "bigint") return typeof value === "string" ? value.length : 0
  return value < LARGEST_SMALL_BIGINT && value > -LARGEST_SMALL_BIGINT ? 8 : value.toString(16).length >> 1
}

const measure = (root: unknown): { readonly size: number; readonly isTree: boolean } => {
  const seen = new Set<object>()
  let [size, isTree] = [0, true]
  for (const left = [root]; left.length > 0; size += VALUE_WEIGHT) {
    const value = left.pop()
    if (!isObject(value)) size += sizeOfPrimitive(value)
    else if (seen.size < seen.add(value).size) size += CONTAINER_WEIGHT + expand(value, left)
    else isTree = false
  }
  return { size, isTree }
}

/** Marks, among the values left to walk, where an object's contents end. */
const LEAVE = Symbol()
/** How much the objects that a value reaches more than once may add, when it is written out. */
const UNFOLDING_LIMIT = 16 * 2 ** 20

const unfoldsWithin = (root: unknown, limit: number): boolean => {
  const ancestors = new Set<unknown>()
  let size = 0
  for (const left = [root]; left.length > 0 && size <= limit;) {
    const value = left.pop()
    if (value === LEAVE) ancestors.delete(left.pop())
    else if (!isObject(value) || ancestors.has(value)) size += VALUE_WEIGHT + sizeOfPrimitive(value)
    else {
      ancestors.add(value)
      left.push(value, LEAVE)
      size += VALUE_WEIGHT + CONTAINER_WEIGHT + expand(value, left)
    }
  }
  return size <= limit
}

/**
 * About what a decoded value counts towards `limits.valueSize`. It is undefined if printing the value, which
 * follows every path to each object, would go through more than `UNFOLDING_LIMIT` besides. A few hundred bytes can
 * have more paths than the host could ever print.
 */
export const printableSize = (root: unknown): number | undefined => {
  const { size, isTree } = measure(root)
  return isTree || unfoldsWithin(root, size + UNFOLDING_LIMIT) ? size : undefined
}
