/**
 * Generates guest source that turns dispatch names into ordinary functions.
 *
 * ```ts
 * const prelude = Shim.exportPrelude({ console: { log: true, error: { dispatch: "logger.error" } } })
 * ```
 *
 * Use it as a runtime's `prelude` when the handlers live elsewhere, in a shared dispatcher or a
 * `fallback`. When you have the handlers at hand, the `expose` option does both jobs.
 *
 * @module
 */
import { type Entry, exposePrelude } from "./prelude.ts"

/** A guest function. `true` and `{}` take every default. */
export type Leaf =
  | true
  | {
      /** The name to dispatch. Default: the function's dotted path. */
      readonly dispatch?: string | undefined
      /** Whether it returns a promise (`beam.callAsync`) instead of blocking (`beam.call`). Default: false. */
      readonly async?: boolean | undefined
      /** The function's `length`. Default: 0. */
      readonly length?: number | undefined
    }

/**
 * Guest objects and their functions, by name.
 *
 * A member may be called `dispatch`, `async` or `length`, since its value tells it from an option:
 * `{ store: { dispatch: true } }` makes `store.dispatch()`. Only `{ async: true }`, alone, could be
 * either. It is a leaf; write `{ async: {} }` for an object whose one function is `async`.
 */
export interface Tree {
  readonly [name: string]: Leaf | Tree
}

type Node = Readonly<Record<string, unknown>>

const FORMS = "Use true, { dispatch?: string, async?: boolean, length?: number }, or an object of those."

function isNode(value: unknown): value is Node {
  return Object.prototype.toString.call(value) === "[object Object]"
}

function describe(value: unknown): string {
  if (typeof value === "string") return `the string ${JSON.stringify(value.slice(0, 60))}`
  if (typeof value === "function") return "a function (handlers go in the `expose` option)"
  if (typeof value !== "object" || value === null) return String(value)
  return `an object of type ${Object.prototype.toString.call(value).slice(8, -1)}`
}

function refuse(path: readonly string[], problem: string): never {
  const place = path.map((key) => (/^[\w$]+$/.test(key) ? key : JSON.stringify(key))).join(".")
  throw new TypeError(`Shim.exportPrelude: ${place || "the tree"} ${problem}`)
}

const isOption = (key: string): boolean => key === "dispatch" || key === "async" || key === "length"

function isLeaf(node: Node): boolean {
  const members = Object.entries(node)
  // A value that cannot be a member marks a leaf even beside a misspelt option, which is then reported.
  if (
    members.some(
      ([key, value]) => isOption(key) && value !== true && typeof value !== "function" && !isNode(value),
    )
  )
    return true
  return members.every(([key, value]) => key === "async" && value === true)
}

function toEntry(path: readonly string[], leaf: Node): Entry {
  const { dispatch = path.join("."), async = false, length = 0 } = leaf
  const unknown = Object.keys(leaf).find((key) => !isOption(key))
  if (unknown !== undefined) {
    refuse(path, `mixes a function's options with the key ${JSON.stringify(unknown)}. ${FORMS}`)
  }
  if (typeof dispatch !== "string") refuse([...path, "dispatch"], `is ${describe(dispatch)}. Use a string.`)
  if (typeof async !== "boolean") refuse([...path, "async"], `is ${describe(async)}. Use true or false.`)
  if (typeof length !== "number" || !Number.isSafeInteger(length) || length < 0) {
    refuse([...path, "length"], `is ${describe(length)}. Use a whole number, 0 or more.`)
  }
  return { kind: "function", path, dispatch, async, length }
}

function toEntries(branch: Node, path: readonly string[], ancestors: readonly Node[]): Entry[] {
  if (ancestors.includes(branch)) refuse(path, "contains itself. Remove the cycle.")
  return Object.entries(branch).flatMap(([key, value]) => {
    const here = [...path, key]
    if (value === true) return toEntry(here, {})
    if (!isNode(value)) refuse(here, `is ${describe(value)}. ${FORMS}`)
    return isLeaf(value) ? toEntry(here, value) : toEntries(value, here, [...ancestors, branch])
  })
}

/**
 * The source of a script that defines a guest function for each leaf of `tree`. It merges into objects
 * that exist, so `{ console: { log: true } }` keeps `console.warn`. Any key is a name, never code.
 *
 * The functions drop trailing `undefined` arguments, and keep working if the guest later replaces
 * built-ins or `beam.call`.
 *
 * @example
 * ```ts
 * import { Boam } from "boam"
 * import { Shim } from "boam/js-shim"
 *
 * const js = await Boam.start({
 *   prelude: Shim.exportPrelude({ db: { find: { async: true } } }),
 *   fallback: (name, args) => ({ name, args }),
 * })
 * console.log(await js.eval("db.find(7)")) // { name: 'db.find', args: [ 7 ] }
 * await js.stop()
 * ```
 *
 * @throws TypeError if the tree is malformed. The message names the place.
 */
export function exportPrelude(tree: Tree): string {
  if (!isNode(tree)) refuse([], `is ${describe(tree)}. Use an object such as { console: { log: true } }.`)
  return exposePrelude(toEntries(tree, [], []))
}
