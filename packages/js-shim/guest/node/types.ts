// util.types, by an object's internal class.
import type { Brand } from "../host.ts"
import { typedArrayName } from "../lib/bytes.ts"
import { isObject } from "../lib/webidl.ts"

type Test = (value: unknown) => boolean

export const brandOf = (value: unknown): Brand | undefined =>
  isObject(value) ? host.brand(value) : undefined

const branded =
  (...brands: Array<Brand | undefined>): Test =>
  (value) =>
    brands.includes(brandOf(value))

const tagged =
  (...tags: string[]): Test =>
  (value) =>
    isObject(value) && tags.includes(Object.prototype.toString.call(value).slice(8, -1))

const BOXES = ["Boolean", "Number", "String", "Symbol", "BigInt"] as const
const CLASSES =
  "Date RegExp Map Set WeakMap WeakSet Promise Proxy ArrayBuffer SharedArrayBuffer DataView TypedArray"
const ELEMENTS =
  "Int8 Uint8 Uint8Clamped Int16 Uint16 Int32 Uint32 Float16 Float32 Float64 BigInt64 BigUint64"

export const isBoxed = branded(...BOXES)

export const types: Record<string, Test> = {
  ...Object.fromEntries([
    ...CLASSES.split(" ").map((name) => [`is${name}`, (value: unknown) => brandOf(value) === name]),
    ...BOXES.map((name) => [`is${name}Object`, branded(name)]),
    ...ELEMENTS.split(" ").map((name) => [
      `is${name}Array`,
      (value: unknown) => typedArrayName(value) === `${name}Array`,
    ]),
  ]),
  isAnyArrayBuffer: branded("ArrayBuffer", "SharedArrayBuffer"),
  isArrayBufferView: branded("DataView", "TypedArray"),
  isBoxedPrimitive: isBoxed,
  isNativeError: branded("Error"),
  isArgumentsObject: tagged("Arguments"),
  isAsyncFunction: tagged("AsyncFunction", "AsyncGeneratorFunction"),
  isGeneratorFunction: tagged("GeneratorFunction", "AsyncGeneratorFunction"),
  isGeneratorObject: tagged("Generator", "AsyncGenerator"),
  isMapIterator: tagged("Map Iterator"),
  isSetIterator: tagged("Set Iterator"),
  isModuleNamespaceObject: tagged("Module"),
}
