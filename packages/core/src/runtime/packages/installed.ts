// One installed copy of a package: where it is, which files are its own, and what it depends on.
import { existsSync, readFileSync, realpathSync } from "node:fs"
import { dirname, isAbsolute, join, relative, sep } from "node:path"
import { isRecord } from "../../shared/check.ts"
import { packageNameOf } from "./packageOptions.ts"

export interface InstalledPackage {
  readonly name: string
  readonly version: string
  /** The real path of its folder. */
  readonly root: string
  /** The names of its dependencies, peers and optional dependencies. */
  readonly dependencies: ReadonlySet<string>
  /** The specifiers that its `browser` field replaces, each with another or with false. */
  readonly replaced: ReadonlyMap<string, unknown>
}

const keysOf = (value: unknown): Array<string> => (isRecord(value) ? Object.keys(value) : [])

/** The real path of the package that Node would find by that name from `folder`. It may be behind a link. */
export const findRoot = (name: string, folder: string): string | undefined => {
  const candidate = join(folder, "node_modules", name)
  if (existsSync(join(candidate, "package.json"))) return realpathSync(candidate)
  return dirname(folder) === folder ? undefined : findRoot(name, dirname(folder))
}

export const readPackage = (name: string, root: string): InstalledPackage => {
  let manifest: Readonly<Record<string, unknown>>
  try {
    manifest = Object(JSON.parse(readFileSync(join(root, "package.json"), "utf8").trimStart()))
  } catch {
    // The cause is left out, as a guest may see this error and the cause has a host path.
    throw new Error(`The package.json of ${name} cannot be read as JSON`)
  }
  const { version, dependencies, peerDependencies, optionalDependencies, browser } = manifest
  const needed = [dependencies, peerDependencies, optionalDependencies].flatMap(keysOf)
  return {
    name,
    version: typeof version === "string" && /^[\w.+-]+$/.test(version) ? version : "0.0.0",
    root,
    dependencies: new Set(needed.filter((each) => packageNameOf(each) === each)),
    replaced: new Map(isRecord(browser) ? Object.entries(browser) : []),
  }
}

/** The path of a file within the package, with forward slashes. Undefined if the file is not the package's own. */
export const pathWithin = ({ root }: InstalledPackage, realPath: string): string | undefined => {
  const path = relative(root, realPath)
  const parts = path.split(sep)
  // Bundlers leave folders such as dist/node_modules in a package. Only the top one holds other packages.
  const isOwn = !isAbsolute(path) && parts[0] !== ".." && parts[0] !== "node_modules"
  return isOwn ? parts.join("/") : undefined
}
