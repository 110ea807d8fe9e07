// Reads the guest code that scripts/build-guest.mjs leaves in this package's dist.
import { readdirSync, readFileSync } from "node:fs"
import { installedFile } from "./installation.ts"

const built = (path: string): string => installedFile(`packages/js-shim/dist/${path}`)

const sources = new Map<string, string>()
let unitFiles: ReadonlySet<string> | undefined

function read(path: string): string {
  let source = sources.get(path)
  if (source === undefined) {
    source = readFileSync(built(path), "utf8")
    sources.set(path, source)
  }
  return source
}

/** A unit's script, or `undefined` if there is none. `name` may be hostile: only a listed file is read. */
export function unitSource(name: string): string | undefined {
  unitFiles ??= new Set(readdirSync(built("units")))
  return unitFiles.has(`${name}.js`) ? read(`units/${name}.js`) : undefined
}

/** An expression whose value is the default export of a file in guest/preludes. */
export function preludeSource(name: "alias" | "expose"): string {
  return read(`preludes/${name}.js`)
}
