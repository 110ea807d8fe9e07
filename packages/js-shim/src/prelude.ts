// Scripts that shape the guest's global object. Names reach them as data, never as code.
import { preludeSource } from "./built.ts"

/** One guest function or property. `dispatch`, `get` and `set` are dispatch names. */
export type Entry =
  | {
      readonly kind: "function"
      readonly path: readonly string[]
      readonly dispatch: string
      readonly length: number
      readonly async: boolean
    }
  | {
      readonly kind: "property"
      readonly path: readonly string[]
      readonly get?: string | undefined
      readonly set?: string | undefined
    }

/** Printable ASCII without "<", so that it survives any encoding and any page it is put in. */
function literal(data: readonly unknown[]): string {
  return JSON.stringify(data).replace(
    /[^ -;=-~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  )
}

// The semicolons let a prelude be joined to any other source.
const script = (name: "alias" | "expose", data: readonly unknown[]): string =>
  data.length === 0 ? "" : `;${preludeSource(name)}(${literal(data)});\n`

/**
 * A script that installs `entries` in order, merging into the objects and functions that are already
 * there. So a function must come before its own members.
 */
export function exposePrelude(entries: readonly Entry[]): string {
  // The layout is `Row` in guest/preludes/expose.ts.
  const rows = entries.map((entry) =>
    entry.kind === "function"
      ? [entry.async ? "callAsync" : "call", entry.path, entry.dispatch, entry.length]
      : ["property", entry.path, entry.get ?? null, entry.set ?? null],
  )
  return script("expose", rows)
}

/** A script that gives `globalThis` further names. */
export function aliasPrelude(names: readonly string[]): string {
  return script("alias", names)
}
