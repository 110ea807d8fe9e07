// Prepares a package's file to run as CommonJS or as an ES module.
import { extname } from "node:path"
import type { LoadedSource } from "../source/load.ts"

/** "either" is tried as CommonJS, and is an ES module if that does not parse, as in Node. */
export type Format = "module" | "commonjs" | "either" | "json"

/** The module that stands in for `process` in a package's files. A guest's own code has no `process`. */
export const PROCESS_MODULE = "boam:process"

const MODULE_SYNTAX =
  /\bimport\s*[{*"'.]|\bimport\s+[\w$]+\s*(?:,|from\b)|\bexport\s*[{*]|\bexport\s+(?:default|const|let|var|function|class|async)\b/
const USES_PROCESS = /(?<![\w$.])process\??\.(?:env|nextTick|cwd|platform|versions?|argv|browser)\b/
const DECLARES_PROCESS =
  /\b(?:import|as|const|let|var|function|class) +process\b|[{,]\s*process\s*(?:[,};]|=[^=])/

/** The outer function has the names that a file may declare again. `guest/units/require.ts` calls both. */
const WRAPPER = "(function(process,global,self){return function(exports,require,module,__filename,__dirname){"

export const isScriptOrJson = (path: string): boolean => /\.(?:[mc]?js|json)$/.test(path)

export const formatOf = (path: string, typeIsModule: boolean, text: string): Format => {
  const extension = extname(path)
  if (extension === ".json") return "json"
  if (extension === ".cjs") return "commonjs"
  if (extension === ".mjs" || typeIsModule) return "module"
  return MODULE_SYNTAX.test(text) ? "either" : "commonjs"
}

/** An import is hoisted, so adding it at the end keeps every line and column. */
export const asModule = (text: string): string =>
  USES_PROCESS.test(text) && !DECLARES_PROCESS.test(text)
    ? `${text}\n;import process from "${PROCESS_MODULE}"`
    : text

export const asCommonJs = (filename: string, original: string): LoadedSource => ({
  filename,
  text: `${WRAPPER}${original.startsWith("#!") ? `//${original.slice(2)}` : original}\n}})`,
  original,
  mapPosition: (line, column) => ({
    line,
    column: line === 1 ? Math.max(1, column - WRAPPER.length) : column,
  }),
})
