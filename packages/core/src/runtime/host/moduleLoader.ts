// Decides what a guest's `import` or `require` means. In order, a name is one that the host has loaded or listed,
// one that the `packages` option provides, or one for the user's resolver. Only the last two can read a file.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { abridge, describeValue, isThenable } from "#dispatcher"
import { describeThrown } from "../../shared/check.ts"
import { GuestError } from "../errors.ts"
import type { Environment } from "../instance/environment.ts"
import type { ModuleResolver } from "../options.ts"
import { packageNameOf } from "../packages/packageOptions.ts"
import type { Packages } from "../packages/packages.ts"
import type { ImportKind } from "../packages/resolver.ts"
import { isSource } from "../source/classify.ts"
import type { LoadedSource } from "../source/load.ts"
import type { Source } from "../source/Source.ts"
import { moduleName } from "./moduleName.ts"
import { readSource } from "./readSource.ts"
import type { SourceMaps } from "./sourceMaps.ts"

const NAME_LIMIT = 4096

/** What the engine gets for an import. With `mayBeCommonJs` it first asks the guest's `require` for the exports. */
interface ImportedSource {
  readonly filename: string
  readonly text: string
  readonly mayBeCommonJs?: boolean
}

const ask = (
  resolver: ModuleResolver,
  name: string,
  importer: string,
): Effect.Effect<Source | undefined, unknown> =>
  Effect.suspend(() => {
    const found: unknown = resolver(name, importer)
    // The resolver's type allows no requirements.
    if (Effect.isEffect(found)) return found as Effect.Effect<unknown, unknown>
    return isThenable(found) ? Effect.promise(() => found) : Effect.succeed(found)
  }).pipe(
    Effect.flatMap((found) =>
      found === undefined || isSource(found)
        ? Effect.succeed(found)
        : Effect.fail(
            new Error(`resolveModule must give a source or undefined, but gave ${describeValue(found)}`),
          ),
    ),
  )

export class ModuleLoader {
  private readonly environment: Environment
  private readonly sourceMaps: SourceMaps
  /** Module names by file name. The engine names an importer by its file, but imports are relative to its module name. */
  private readonly names = new Map<string, string>()
  /** The names given to `loadModule` that `packages` would otherwise provide. */
  private readonly shadowing = new Set<string>()

  constructor(environment: Environment, sourceMaps: SourceMaps) {
    this.environment = environment
    this.sourceMaps = sourceMaps
  }

  /** For a fork, which has the modules that its template had. */
  inherit(template: ModuleLoader): void {
    for (const [filename, name] of template.names) this.names.set(filename, name)
    for (const name of template.shadowing) this.shadowing.add(name)
  }

  /** Notes that a module is about to be run, and gives its file name. */
  introduce(name: string, source: LoadedSource): string {
    const filename = source.filename ?? name
    if (this.environment.config.packages?.provides(name) === true) this.shadowing.add(name)
    if (filename === name) this.names.delete(filename)
    else this.names.set(filename, name)
    this.sourceMaps.note(filename, source)
    return filename
  }

  nameOf(specifier: string, importer: string, kind: ImportKind = "import"): string {
    if (specifier.length > NAME_LIMIT || importer.length > NAME_LIMIT)
      throw new TypeError(`A module's name is longer than ${NAME_LIMIT} characters`)
    const { packages, modules } = this.environment.config
    if (packages?.has(importer) === true) return packages.nameOf(specifier, importer, kind)
    const name = moduleName(specifier, this.names.get(importer) ?? importer)
    if (packages === undefined || modules.has(name) || this.shadowing.has(name)) return name
    if (name === specifier && packages.provides(name)) return packages.nameOf(name, "", kind)
    // These names are not for a guest to spell, or it could import a dependency that is not allowed.
    if (/^(?:npm|boam):/.test(name))
      throw new TypeError(
        `Cannot find module ${JSON.stringify(abridge(name))}; name a package without a prefix`,
      )
    return name
  }

  /** What the guest's `require` runs. For "module", it has the engine import the name instead. */
  commonJsSourceOf(name: string): Effect.Effect<{ format: string; text?: string }, Error> {
    const packages = this.packagesWith(name)
    if (packages === undefined) return Effect.succeed({ format: "module" })
    if (packages.isBuiltIn(name)) return Effect.succeed({ format: "builtIn" })
    return Effect.map(packages.sourceOf(name), ({ format, commonJs }) => {
      if (commonJs === undefined) return { format }
      this.sourceMaps.pin(name, commonJs)
      return { format, text: commonJs.text }
    })
  }

  sourceOf(name: string, importerFile: string): Effect.Effect<ImportedSource, Error> {
    const packages = this.packagesWith(name)
    if (packages === undefined) return this.hostSourceOf(name, importerFile)
    if (packages.isBuiltIn(name)) return Effect.succeed({ filename: name, text: "", mayBeCommonJs: true })
    return Effect.map(packages.sourceOf(name), ({ format, module = "" }) => ({
      filename: name,
      text: module,
      mayBeCommonJs: format === "commonjs" || format === "either",
    }))
  }

  /** The `packages` option, if this module comes from there. */
  private packagesWith(name: string): Packages | undefined {
    const { packages, modules } = this.environment.config
    if (packages === undefined || modules.has(name) || this.shadowing.has(name)) return undefined
    return packages.has(name) || packages.isBuiltIn(name) ? packages : undefined
  }

  private hintFor(name: string): string {
    const { packages } = this.environment.config
    const others = "the host provides modules by loadModule, modules or resolveModule"
    if (packages !== undefined) return packages.whyNot(name) ?? others
    const isBare = name.startsWith("node:") || packageNameOf(name) !== undefined
    return isBare ? `${others}, and npm packages and node: modules by its packages option` : others
  }

  private hostSourceOf(name: string, importerFile: string): Effect.Effect<ImportedSource, Error> {
    const { settings, config } = this.environment
    const importer = this.names.get(importerFile) ?? importerFile
    const subject = `${JSON.stringify(abridge(name))}${importer && `, imported by ${abridge(importer)}`}`
    return Effect.suspend(() => {
      const listed = config.modules.get(name)
      if (listed !== undefined || settings.resolveModule === undefined) return Effect.succeed(listed)
      return Effect.flatMap(ask(settings.resolveModule, name, importer), (source) =>
        source === undefined ? Effect.undefined : readSource(settings, source, { moduleName: name }),
      )
    }).pipe(
      Effect.timeout(settings.dispatchTimeout),
      Effect.catchCause((cause) => {
        const error = Cause.squash(cause)
        if (error instanceof GuestError)
          return Effect.fail(new SyntaxError(error.toString().replace(/^\w+: /, "")))
        const detail = Cause.isTimeoutError(error) ? "dispatchTimeout passed" : describeThrown(error)
        return Effect.fail(new Error(`Cannot load module ${subject}: ${detail}`))
      }),
      Effect.flatMap((source) =>
        source === undefined
          ? Effect.fail(new TypeError(`Cannot find module ${subject}; ${this.hintFor(name)}`))
          : Effect.succeed({ filename: this.introduce(name, source), text: source.text }),
      ),
    )
  }
}
