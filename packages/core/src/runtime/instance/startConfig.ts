// What a runtime is started from. It is prepared once, since a stream can only be read once, and then
// serves every restart, reset and pool worker.
import type { Buffer } from "node:buffer"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { type Dispatcher, makeUnsafe } from "#dispatcher"
import { actorBindings, type Binding, browserBindings, webBindings } from "#js-shim"
import type { Proc } from "../../process/kernel/proc.ts"
import type { Name } from "../../process/types.ts"
import { Encoder, Refusal } from "../wire/encode.ts"
import { ToGuest, Writer } from "../wire/protocol.ts"
import { type GuestError, type LimitExceeded, type StartError, startError } from "../errors.ts"
import { sourceFailure, valueFailure } from "../host/guestErrors.ts"
import { moduleName } from "../host/moduleLoader.ts"
import { checkOptions, hasHandlers, type Options, type Settings } from "../options.ts"
import { type Language, resolve, type Resolved, type Source, SourceError } from "../source/index.ts"

export interface StartConfig {
  readonly settings: Settings
  readonly preludes: ReadonlyArray<Resolved>
  readonly modules: ReadonlyMap<string, Resolved>
  /** The encoded `globals` option, and the pids in it. */
  readonly globals: { readonly bytes: Buffer; readonly pids: ReadonlyArray<Proc> } | undefined
}

export interface ReadOptions {
  readonly filename?: string | undefined
  readonly language?: Language | undefined
  /** Its extension tells the language of a source that has no name of its own. */
  readonly moduleName?: string | undefined
  readonly timeout?: number | undefined
}

export type ReadError = SourceError | LimitExceeded | GuestError

export const ANONYMOUS = "<eval>"
/** Reading is the host's work, so a tight limit on the guest does not cut it short. */
const LEAST_READ_MILLIS = 10_000
const FRAME_HEAD = 9

export const readSource = (
  settings: Settings,
  source: Source,
  options: ReadOptions,
): Effect.Effect<Resolved, ReadError> => {
  const timeout = Math.max(LEAST_READ_MILLIS, options.timeout ?? settings.limits.timeout)
  const isFile =
    source instanceof URL || (typeof source === "object" && ("file" in source || "filename" in source))
  const filename = options.filename ?? (isFile ? undefined : options.moduleName)
  const late = (): SourceError =>
    new SourceError({ message: `${filename ?? "The source"} was not read within ${timeout} ms`, filename })
  return resolve(source, {
    filename,
    language: options.language,
    maxBytes: settings.limits.sourceSize,
  }).pipe(
    Effect.mapError((error) => sourceFailure(error, ANONYMOUS)),
    Effect.timeoutOrElse({ duration: timeout, orElse: () => Effect.fail(late()) }),
  )
}

export const readPreludes = (
  settings: Settings,
  sources: ReadonlyArray<Source>,
): Effect.Effect<Array<Resolved>, ReadError> =>
  Effect.forEach(sources, (source, index) =>
    Effect.map(readSource(settings, source, {}), (resolved) => ({
      ...resolved,
      filename: resolved.filename ?? (sources.length === 1 ? "<prelude>" : `<prelude ${index + 1}>`),
    })),
  )

const encodeGlobals = ({ globals, limits }: Settings): StartConfig["globals"] => {
  if (globals === undefined) return undefined
  const [frame, pids] = [Writer.begin(0, 0), new Array<Proc>()]
  try {
    new Encoder(frame, limits, { hand: (proc) => (pids.push(proc), proc.id) }).value(globals)
  } catch (error) {
    throw error instanceof Refusal ? valueFailure("globals", error) : error
  }
  return { bytes: frame.take().subarray(FRAME_HEAD), pids }
}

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
    const modules = new Map<string, Resolved>()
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
    return { settings, preludes, modules, globals }
  })

/** For a child spec: the first start that succeeds in making the config keeps it for the others. */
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

const encodedBindings = new Map<number, Buffer>()

const bindingsFor = ({ webGlobals = true, browserStubs = false }: Settings): Buffer => {
  const key = Number(webGlobals) + 2 * Number(browserStubs)
  const cached = encodedBindings.get(key)
  if (cached !== undefined) return cached
  const listed: Array<Binding> = [
    ...actorBindings,
    ...(webGlobals ? webBindings : []),
    ...(browserStubs ? browserBindings : []),
  ]
  const bindings = new Map(listed.map(({ path, unit }) => [path, unit]))
  const frame = Writer.begin(0, 0).u32(bindings.size)
  bindings.forEach((unit, path) => frame.text(unit).text(path))
  const bytes = frame.take().subarray(FRAME_HEAD)
  encodedBindings.set(key, bytes)
  return bytes
}

export const startFrame = (settings: Settings, id: number): Buffer => {
  const { timeout, memory, valueSize, valueDepth, hostCalls, timers, consoleOutput } = settings.limits
  const frame = Writer.begin(ToGuest.start, id)
  for (const limit of [timeout, memory, valueSize, valueDepth, hostCalls, timers, consoleOutput])
    frame.f64(limit)
  return frame.raw(bindingsFor(settings)).take()
}
