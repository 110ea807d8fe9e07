// Decides which files of the installed packages a guest can reach, and caches them for a runtime or a pool.
//
// A guest shares its realm with the packages, so it may get hold of a package's own `require`. The bound
// is therefore on files, whoever asks: scripts and JSON whose real path is within an allowed package, or within
// a package that such a one declares as a dependency.
import { isBuiltin } from "node:module"
import { dirname } from "node:path"
import * as Effect from "effect/Effect"
import { abridge } from "#dispatcher"
import { nodeModules } from "#js-shim"
import { load, type LoadedSource } from "../source/load.ts"
import { asCommonJs, asModule, type Format, formatOf, isScriptOrJson, GLOBALS_MODULE } from "./formats.ts"
import { findRoot, type InstalledPackage, pathWithin, readPackage } from "./installed.ts"
import { type CheckedPackageOptions, packageNameOf } from "./packageOptions.ts"
import { type ImportKind, makeResolve } from "./resolver.ts"

/** A file's text in each form that its format allows. For JSON, both are the text itself. */
export interface PackageSource {
  readonly format: Format
  readonly module: string | undefined
  readonly commonJs: LoadedSource | undefined
}

interface PackageFile {
  readonly owner: InstalledPackage
  readonly path: string
  readonly typeIsModule: boolean
  source?: PackageSource
}

/** What a `browser` field's `false` gives. */
const EMPTY_MODULE = "boam:empty"
/** A guest chooses the specifiers, so the cache of their resolutions is bounded. */
const CACHED_RESOLUTIONS = 20_000
const CACHED_KEY_LENGTH = 512

const quoted = (specifier: string): string => JSON.stringify(abridge(specifier))

/** The `node:` name of a built-in module that guests have. */
const nodeName = (specifier: string): string | undefined => {
  const name = specifier.replace(/^node:/, "")
  return nodeModules.includes(name) ? `node:${name}` : undefined
}

const lackedByGuests = (specifier: string): string =>
  `guests do not have node:${abridge(specifier.replace(/^node:/, ""))}. Of Node's modules they have ` +
  nodeModules.filter((name) => !name.includes("/")).join(", ")

export class Packages {
  private readonly maxBytes: number
  private readonly from: string
  private readonly resolve = makeResolve()
  private readonly allowed = new Map<string, InstalledPackage>()
  /** By root. */
  private readonly installed = new Map<string, InstalledPackage>()
  /** How the module names of each package's files begin. They show no host path. */
  private readonly prefixes = new Map<InstalledPackage, string>()
  /** The files that have been resolved, by module name. No other file can be read. */
  private readonly files = new Map<string, PackageFile>()
  private readonly resolutions = new Map<string, string>()

  /** Throws if an allowed package is not installed. */
  constructor({ allow, from }: CheckedPackageOptions, maxBytes: number) {
    this.maxBytes = maxBytes
    this.from = from
    for (const name of allow) {
      const found = this.find(name, from)
      if (found !== undefined) this.allowed.set(name, found)
      else if (nodeName(name) === undefined) throw new Error(`${name} is not installed in ${from}`)
    }
  }

  /** Whether a module name is that of a package's file. */
  has(name: string): boolean {
    return this.files.has(name)
  }

  /** Whether a module is made by boam's own guest code, and so has no source. */
  isBuiltIn(name: string): boolean {
    return name === GLOBALS_MODULE || name === EMPTY_MODULE || nodeName(name) === name
  }

  /** Whether a specifier in a guest's own code names an allowed package or one of the `node:` modules. */
  provides(specifier: string): boolean {
    return this.allowed.has(packageNameOf(specifier) ?? "") || nodeName(specifier) !== undefined
  }

  /** Why a specifier in a guest's own code is not provided, if it looks like a package or a `node:` module. */
  whyNot(specifier: string): string | undefined {
    if (specifier.startsWith("node:") || isBuiltin(specifier)) return lackedByGuests(specifier)
    if (packageNameOf(specifier) === undefined) return undefined
    const names = [...this.allowed.keys()].join(", ")
    return `it is not in packages.allow, which has ${names === "" ? "no package" : names}`
  }

  /** The module name for a specifier that `provides` accepts, or for any in a package's file. Throws if refused. */
  nameOf(specifier: string, importer: string, kind: ImportKind): string {
    const file = this.files.get(importer)
    const key = `${kind}\0${file === undefined ? "" : importer}\0${specifier}`
    let name = this.resolutions.get(key)
    if (name !== undefined) return name
    name =
      file === undefined ? this.forGuest(specifier, kind) : this.forPackage(specifier, importer, file, kind)
    if (this.resolutions.size >= CACHED_RESOLUTIONS) this.resolutions.clear()
    if (key.length <= CACHED_KEY_LENGTH) this.resolutions.set(key, name)
    return name
  }

  /** Reads the file of a name that `has` accepts. */
  sourceOf(name: string): Effect.Effect<PackageSource, Error> {
    const file = this.files.get(name)!
    if (file.source !== undefined) return Effect.succeed(file.source)
    const options = {
      filename: name,
      language: "javascript",
      maxBytes: this.maxBytes,
      ignoreMap: true,
    } as const
    return load({ file: file.path }, options).pipe(
      Effect.map(({ text }) => {
        const format = formatOf(file.path, file.typeIsModule, text)
        const source: PackageSource =
          format === "json"
            ? { format, module: text, commonJs: { filename: name, text } }
            : {
                format,
                module: format === "commonjs" ? undefined : asModule(text),
                commonJs: format === "module" ? undefined : asCommonJs(name, text),
              }
        return (file.source = source)
      }),
      Effect.mapError((error) => {
        const hint = error._tag === "SourceTooLarge" ? " (limits.sourceSize)" : ""
        return new Error(error.message.replaceAll(file.path, name) + hint)
      }),
    )
  }

  private find(name: string, folder: string): InstalledPackage | undefined {
    const root = findRoot(name, folder)
    if (root === undefined) return undefined
    let found = this.installed.get(root)
    if (found === undefined) {
      found = readPackage(name, root)
      const { version } = found
      const copies = [...this.installed.values()].filter((it) => it.name === name && it.version === version)
      this.prefixes.set(found, `npm:${name}@${version}${copies.length > 0 ? `~${copies.length + 1}` : ""}/`)
      this.installed.set(root, found)
    }
    return found
  }

  private forGuest(specifier: string, kind: ImportKind): string {
    const target = this.allowed.get(packageNameOf(specifier) ?? "")
    if (target === undefined) return nodeName(specifier)!
    const climbs = specifier.split(/[/\\]/).includes("..")
    const name = climbs ? undefined : this.resolveWithin(target, specifier, this.from, kind)
    if (name !== undefined) return name
    throw new TypeError(
      `Cannot find module ${quoted(specifier)}; the package ${target.name} exports no such script or JSON file for ${kind}`,
    )
  }

  private forPackage(specifier: string, importer: string, file: PackageFile, kind: ImportKind): string {
    const { owner, path } = file
    if (specifier === GLOBALS_MODULE) return specifier
    // The resolver reads only the nearest package.json, which in a subfolder may give no more than a `type`.
    if (!specifier.startsWith(".") && owner.replaced.get(specifier) === false) return EMPTY_MODULE
    const refuse = (reason: string): TypeError =>
      new TypeError(`Cannot find module ${quoted(specifier)}, imported by ${importer}; ${reason}`)
    if (!owner.replaced.has(specifier) && (specifier.startsWith("node:") || isBuiltin(specifier))) {
      const name = nodeName(specifier)
      if (name !== undefined) return name
      if (!owner.dependencies.has(specifier)) throw refuse(lackedByGuests(specifier))
    }
    const name = this.resolveWithin(owner, specifier, dirname(path), kind)
    if (name !== undefined) return name
    // The words are the same whether or not a file outside exists.
    throw refuse(
      `it is not a script or JSON file of ${owner.name}, or of an installed package that it depends on`,
    )
  }

  /** Resolves, and accepts only a file of `start`, of its dependencies, or of an allowed package. */
  private resolveWithin(
    start: InstalledPackage,
    specifier: string,
    folder: string,
    kind: ImportKind,
  ): string | undefined {
    // An ES module with no `require` condition can still be required.
    const found =
      this.resolve(specifier, folder, kind) ??
      (kind === "require" ? this.resolve(specifier, folder, "import") : undefined)
    if (found === undefined) return undefined
    const { path, typeIsModule } = found
    if (path === false) return EMPTY_MODULE
    if (!isScriptOrJson(path)) return undefined
    for (const owner of this.reachableFrom(start)) {
      const inner = pathWithin(owner, path)
      if (inner === undefined) continue
      const name = this.prefixes.get(owner)! + inner
      if (!this.files.has(name)) this.files.set(name, { owner, path, typeIsModule })
      return name
    }
    return undefined
  }

  private *reachableFrom(start: InstalledPackage): Generator<InstalledPackage> {
    yield start
    yield* this.allowed.values()
    for (const name of start.dependencies) {
      const dependency = this.find(name, start.root)
      if (dependency !== undefined) yield dependency
    }
  }
}
