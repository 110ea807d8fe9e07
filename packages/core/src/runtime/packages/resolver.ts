// Node's resolution algorithm, with the conditions of an edge runtime. It decides nothing about what is allowed.
import * as fs from "node:fs"
import { posix } from "node:path"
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

const folderOf = (path: string): string => posix.dirname(posix.normalize(path))

/**
 * `main` comes before `module`, as in Node. But some packages, such as the AWS SDK's clients, replace their
 * Node code only in the folder of `module`, so their `main` cannot run in a guest.
 */
const needsModuleField = ({ main, module, browser }: Readonly<Record<string, unknown>> = {}): boolean => {
  if (typeof main !== "string" || typeof module !== "string") return false
  if (typeof browser !== "object" || browser === null) return false
  const replacesBeside = (entry: string): boolean =>
    Object.keys(browser).some((file) => file.startsWith(".") && folderOf(file) === folderOf(entry))
  return replacesBeside(module) && !replacesBeside(main)
}

export const makeResolve = (): Resolve => {
  const fileSystem = new enhancedResolve.CachedInputFileSystem(fs, FILE_CACHE_MILLIS)
  const make = (kind: ImportKind, mainFields: Array<string>) => {
    const resolver = enhancedResolve.ResolverFactory.createResolver({
      fileSystem,
      useSyncFileSystemCalls: true,
      conditionNames: ["worker", "browser", "production", kind],
      mainFields,
      aliasFields: ["browser"],
      extensions: [".js", ".json", ".mjs", ".cjs"],
    })
    return (specifier: string, folder: string): enhancedResolve.ResolveRequest | undefined => {
      let found: enhancedResolve.ResolveRequest | undefined
      // With synchronous file calls, the callback runs before `resolve` returns.
      resolver.resolve({}, folder, specifier, {}, (error, _, request) => {
        if (error === null) found = request
      })
      return found
    }
  }
  const makeBoth = (kind: ImportKind) => ({
    byMain: make(kind, ["browser", "main", "module"]),
    byModule: make(kind, ["browser", "module", "main"]),
  })
  const resolvers = { import: makeBoth("import"), require: makeBoth("require") }
  return (specifier, folder, kind) => {
    // The library takes this character for an escape, and no file's name has it.
    if (specifier.includes("\0")) return undefined
    const { byMain, byModule } = resolvers[kind]
    const usual = byMain(specifier, folder)
    const found = needsModuleField(usual?.descriptionFileData) ? byModule(specifier, folder) : usual
    return found && { path: found.path, typeIsModule: found.descriptionFileData?.["type"] === "module" }
  }
}
