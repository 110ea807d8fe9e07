// Node's resolution algorithm, with the conditions of an edge runtime. It decides nothing about what is allowed.
import * as fs from "node:fs"
import enhancedResolve from "enhanced-resolve"

/** Packages give different files to `import` and to `require`. */
export type ImportKind = "import" | "require"

export interface Resolution {
  /** A real path, or false where the `browser` field replaces the module with nothing. */
  readonly path: string | false
  /** Whether the nearest package.json has `"type": "module"`. */
  readonly typeIsModule: boolean
}

/** Undefined if there is no such file, or the package's `exports` leave it out. */
export type Resolve = (specifier: string, folder: string, kind: ImportKind) => Resolution | undefined

const FILE_CACHE_MILLIS = 4000

export const makeResolve = (): Resolve => {
  const fileSystem = new enhancedResolve.CachedInputFileSystem(fs, FILE_CACHE_MILLIS)
  const make = (kind: ImportKind) =>
    enhancedResolve.ResolverFactory.createResolver({
      fileSystem,
      useSyncFileSystemCalls: true,
      conditionNames: ["worker", "browser", "production", kind],
      mainFields: ["browser", "main", "module"],
      aliasFields: ["browser"],
      extensions: [".js", ".json", ".mjs", ".cjs"],
    })
  const resolvers = { import: make("import"), require: make("require") }
  return (specifier, folder, kind) => {
    // The library takes this character for an escape, and no file's name has it.
    if (specifier.includes("\0")) return undefined
    let found: Resolution | undefined
    // With synchronous file calls, the callback runs before `resolve` returns.
    resolvers[kind].resolve({}, folder, specifier, {}, (error, _, request) => {
      if (error === null && request !== undefined)
        found = { path: request.path, typeIsModule: request.descriptionFileData?.["type"] === "module" }
    })
    return found
  }
}
