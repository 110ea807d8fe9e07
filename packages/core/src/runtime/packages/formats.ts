// Prepares a package's file to run as CommonJS or as an ES module.
import { extname } from "node:path"
import type { LoadedSource } from "../source/load.ts"

/** "either" is tried as CommonJS, and is an ES module if that does not parse, as in Node. */
export type Format = "module" | "commonjs" | "either" | "json"

/** The module that has the names which a package's files see as globals, and a guest's own code does not. */
export const GLOBALS_MODULE = "boam:globals"

const MODULE_SYNTAX =
  /\bimport\s*[{*"'.]|\bimport\s+[\w$]+\s*(?:,|from\b)|\bexport\s*[{*]|\bexport\s+(?:default|const|let|var|function|class|async)\b/

/** Each export of `GLOBALS_MODULE`, and how a file uses it as a global rather than as a variable of its own. */
const GLOBALS = Object.entries({
  process: /(?<![\w$.])process\??\.(?:env|nextTick|cwd|platform|versions?|argv|browser)\b/,
  self: /\btypeof self\b|(?<![\w$.])self\??\.(?:crypto|fetch|performance|setTimeout|[A-Z])/,
  global: /\btypeof global\b|(?<![\w$.])global\??\.(?:crypto|fetch|performance|setTimeout|[A-Z])/,
}).map(([name, use]) => ({
  name,
  use,
  declaration: new RegExp(
    String.raw`\b(?:import|as|const|let|var|function|class) +${name}\b|[{[,]\s*${name}\s*(?:[,}\];]|=[^=])`,
  ),
}))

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

/**
 * A module cannot be wrapped in a function, so it imports the globals that it uses and does not declare. An
 * import is hoisted, so adding it at the end keeps every line and column.
 */
export const asModule = (text: string): string => {
  const wanted = GLOBALS.filter(({ use, declaration }) => use.test(text) && !declaration.test(text))
  return wanted.length === 0
    ? text
    : `${text}\n;import { ${wanted.map(({ name }) => name).join(", ")} } from "${GLOBALS_MODULE}"`
}

export const asCommonJs = (filename: string, original: string): LoadedSource => ({
  filename,
  text: `${WRAPPER}${original.startsWith("#!") ? `//${original.slice(2)}` : original}\n}})`,
  original,
  mapPosition: (line, column) => ({
    line,
    column: line === 1 ? Math.max(1, column - WRAPPER.length) : column,
  }),
})
