// Decides what a guest's `import` means. Nothing here reads a file unless the user's resolver names one.
import { posix } from "node:path"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { abridge, describeValue, isThenable } from "#dispatcher"
import { GuestError } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"
import type { ModuleResolver } from "../options.ts"
import { isSource, type Resolved, type Source } from "../source/index.ts"

const RELATIVE = /^\.\.?(\/|$)/
const NAME_LIMIT = 4096

/** "./a.js" and "a.js" are one name. */
export const moduleName = (specifier: string, importer = ""): string => {
  if (!RELATIVE.test(specifier)) return specifier
  if (URL.canParse(specifier, importer)) return new URL(specifier, importer).href
  return posix.join(posix.dirname(importer), specifier)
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
  private readonly runtime: Instance
  /** The engine knows an importer by its file name, and relative imports go by its module name. */
  private readonly names = new Map<string, string>()

  constructor(runtime: Instance) {
    this.runtime = runtime
  }

  /** Notes that a module is about to be run, and gives its file name. */
  introduce(name: string, source: Resolved): string {
    const filename = source.filename ?? name
    if (filename !== name) this.names.set(filename, name)
    this.runtime.sourceMaps.note(filename, source)
    return filename
  }

  nameOf(specifier: string, importer: string): string {
    if (specifier.length > NAME_LIMIT || importer.length > NAME_LIMIT)
      throw new TypeError(`A module's name is longer than ${NAME_LIMIT} characters`)
    return moduleName(specifier, this.names.get(importer) ?? importer)
  }

  sourceOf(name: string, importerFile: string): Effect.Effect<{ filename: string; text: string }, Error> {
    const { settings, config } = this.runtime
    const importer = this.names.get(importerFile) ?? importerFile
    const subject = `${JSON.stringify(abridge(name))}${importer && `, imported by ${abridge(importer)}`}`
    return Effect.suspend(() => {
      const listed = config.modules.get(name)
      if (listed !== undefined || settings.resolveModule === undefined) return Effect.succeed(listed)
      return Effect.flatMap(ask(settings.resolveModule, name, importer), (source) =>
        source === undefined ? Effect.undefined : this.runtime.read(source, { moduleName: name }),
      )
    }).pipe(
      Effect.timeout(settings.dispatchTimeout),
      Effect.catchCause((cause) => {
        const error = Cause.squash(cause)
        if (error instanceof GuestError)
          return Effect.fail(new SyntaxError(error.toString().replace(/^\w+: /, "")))
        const detail = Cause.isTimeoutError(error)
          ? "dispatchTimeout passed"
          : error instanceof Error
            ? error.message
            : String(error)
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
