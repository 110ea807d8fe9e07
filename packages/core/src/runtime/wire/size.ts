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
  } else if (object instanceof String || object instanceof BigInt) left.push(object.valueOf())
  return 0
}

/** About what a value that was decoded counts towards `limits.valueSize`. An object reached twice counts once. */
export const sizeOf = (root: unknown): number => {
  const seen = new Set<object>()
  let size = 0
  for (const left = [root]; left.length > 0; size += VALUE_WEIGHT) {
    const value = left.pop()
    if (typeof value === "string") size += value.length
    else if (typeof value === "bigint")
      size +=
        value < LARGEST_SMALL_BIGINT && value > -LARGEST_SMALL_BIGINT ? 8 : value.toString(16).length >> 1
    else if (typeof value === "object" && value !== null && seen.size < seen.add(value).size)
      size += CONTAINER_WEIGHT + expand(value, left)
  }
  return size
}
