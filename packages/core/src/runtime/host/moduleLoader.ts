// Decides what a guest's `import` means. Nothing here reads a file unless the user's resolver names one.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { abridge, describeValue, isThenable } from "#dispatcher"
import { describeThrown } from "../../shared/check.ts"
import { GuestError } from "../errors.ts"
import type { Environment } from "../instance/environment.ts"
import type { ModuleResolver } from "../options.ts"
import { isSource } from "../source/classify.ts"
import type { LoadedSource } from "../source/load.ts"
import type { Source } from "../source/Source.ts"
import { moduleName } from "./moduleName.ts"
import { readSource } from "./readSource.ts"
import type { SourceMaps } from "./sourceMaps.ts"

const NAME_LIMIT = 4096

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

  constructor(environment: Environment, sourceMaps: SourceMaps) {
    this.environment = environment
    this.sourceMaps = sourceMaps
  }

  /** Notes that a module is about to be run, and gives its file name. */
  introduce(name: string, source: LoadedSource): string {
    const filename = source.filename ?? name
    if (filename === name) this.names.delete(filename)
    else this.names.set(filename, name)
    this.sourceMaps.note(filename, source)
    return filename
  }

  nameOf(specifier: string, importer: string): string {
    if (specifier.length > NAME_LIMIT || importer.length > NAME_LIMIT)
      throw new TypeError(`A module's name is longer than ${NAME_LIMIT} characters`)
    return moduleName(specifier, this.names.get(importer) ?? importer)
  }

  sourceOf(name: string, importerFile: string): Effect.Effect<{ filename: string; text: string }, Error> {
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
          ? Effect.fail(
              new TypeError(
                `Cannot find module ${subject}; the host provides modules by loadModule, modules or resolveModule`,
              ),
            )
          : Effect.succeed({ filename: this.introduce(name, source), text: source.text }),
      ),
    )
  }
}
