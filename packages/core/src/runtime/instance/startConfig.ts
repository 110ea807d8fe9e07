// What a runtime is started from. It is prepared once, since a stream can only be read once, and then
// serves every restart, reset and pool worker.
import type { Buffer } from "node:buffer"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { type Dispatcher, makeUnsafe } from "#dispatcher"
import type { Proc } from "../../process/kernel/proc.ts"
import type { Name } from "../../process/types.ts"
import { type StartError, startError } from "../errors.ts"
import { valueFailure } from "../host/guestErrors.ts"
import { moduleName } from "../host/moduleName.ts"
import { readPreludes, readSource } from "../host/readSource.ts"
import { checkOptions, hasHandlers, type Options, type Settings } from "../options.ts"
import { checkPackageOptions } from "../packages/packageOptions.ts"
import type { Packages } from "../packages/packages.ts"
import type { LoadedSource } from "../source/load.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"

export interface StartConfig {
  readonly settings: Settings
  /** Set for the workers of a pool that may have more jobs open than may compute. */
  readonly takesTurns?: boolean
  readonly preludes: ReadonlyArray<LoadedSource>
  readonly modules: ReadonlyMap<string, LoadedSource>
  readonly packages: Packages | undefined
  /** The encoded `globals` option, and the pids in it. */
  readonly globals: { readonly bytes: Buffer; readonly pids: ReadonlyArray<Proc> } | undefined
}

const encodeGlobals = ({ globals, limits, values }: Settings): StartConfig["globals"] => {
  if (globals === undefined) return undefined
  const pids = new Array<Proc>()
  try {
    const bytes = Frames.encodeValue(globals, {
      limits: { ...limits, structured: values === "structured" },
      pids: { hand: (proc) => (pids.push(proc), proc.id) },
    })
    return { bytes, pids }
  } catch (error) {
    throw error instanceof EncodeError ? valueFailure("globals", error) : error
  }
}

const findPackages = ({ packages, limits }: Settings): Effect.Effect<Packages | undefined, StartError> =>
  packages === undefined
    ? Effect.undefined
    : Effect.tryPromise({
        try: async () => {
          const checked = checkPackageOptions(packages)
          // Imported late, so that a program without packages does not load the resolver.
          const { Packages } = await import("../packages/packages.ts")
          return new Packages(checked, limits.sourceSize)
        },
        catch: (cause) => startError("The packages cannot be used", cause),
      })

/** Checks the options and reads their sources. `otherKeys` are options that the caller deals with. */
export const makeStartConfig = (
  options: Options,
  otherKeys?: ReadonlyArray<string>,
): Effect.Effect<StartConfig, StartError> =>
  Effect.gen(function* () {
    const { settings, globals } = yield* Effect.try({
      try: () => {
        const checked = checkOptions(options, otherKeys)
        return { settings: checked, globals: encodeGlobals(checked) }
      },
      catch: (cause) => startError("Invalid options", cause),
    })
    const packages = yield* findPackages(settings)
    const modules = new Map<string, LoadedSource>()
    for (const [name, source] of Object.entries(settings.modules ?? {})) {
      const read = readSource(settings, source, { moduleName: name })
      modules.set(
        moduleName(name),
        yield* Effect.mapError(read, (cause) => startError(`The module ${name} cannot be loaded`, cause)),
      )
    }
    const preludes = yield* Effect.mapError(readPreludes(settings, settings.prelude), (cause) =>
      startError("The prelude cannot be loaded", cause),
    )
    return { settings, preludes, modules, packages, globals }
  })

/** For a child spec: the first start that succeeds in making its config keeps it for the later ones. */
export const makeOnce = <A>(make: Effect.Effect<A, StartError>): Effect.Effect<A, StartError> => {
  let config: A | undefined
  const first = Effect.map(make, (made) => (config ??= made))
  return Effect.suspend(() => (config === undefined ? first : Effect.succeed(config)))
}

/** The runtime's own handlers, or else the dispatcher that it was given or that its services hold. */
export const chooseDispatcher = (
  settings: Settings,
  services: Context.Context<never>,
  provided: Dispatcher.Dispatcher | undefined,
): Dispatcher.Dispatcher | Name => {
  const { dispatcher, exports, expose, fallback } = settings
  return (
    dispatcher ??
    (hasHandlers(settings) ? undefined : provided) ??
    makeUnsafe({ exports, expose, fallback }, services)
  )
}
