// `boam eval` and `boam run`: one source, run until the guest has nothing left to do.
import { existsSync, realpathSync, writeFileSync } from "node:fs"
import { dirname, parse, resolve } from "node:path"
import { inspect } from "node:util"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { type GuestError, LimitExceeded, Operations, type Runtime } from "#core"
import { explain } from "./explain.ts"
import { type Failure, failure } from "./failure.ts"
import { type Guest, type GuestFlags, guestStarter, type StartGuest } from "./guest.ts"
import { fileResolver } from "./imports.ts"
import { toJson } from "./json.ts"
import { print } from "./output.ts"
import { watch } from "./watch.ts"

interface Flags extends GuestFlags {
  readonly language: Runtime.Language | undefined
}

interface Script {
  readonly source: Runtime.Source
  /** An absolute path, from which its relative imports start. */
  readonly filename: string
  readonly language: Runtime.Language | undefined
  readonly begin: (guest: Guest, text: string) => Effect.Effect<unknown, Operations.OperationError>
  readonly onFile?: ((path: string) => void) | undefined
  /** The file to write its CPU profile to. */
  readonly profilePath?: string | undefined
}

const untilQuiet = Effect.fnUntraced(function* (guest: Guest, main: ReturnType<Script["begin"]>) {
  const running = yield* Effect.forkChild(main, { startImmediately: true })
  const failed = Effect.andThen(Fiber.join(running), Effect.never)
  const quiet = yield* Effect.raceFirst(failed, Effect.exit(guest.perform(Operations.settle)))
  // Replies come in order, so a script that has ended has been heard from by now.
  if (running.pollUnsafe() !== undefined) yield* Fiber.join(running)
  else if (quiet._tag === "Success")
    yield* failure("guest", "The script awaits a promise that nothing is left to settle")
  yield* quiet
})

const saveProfile = (path: string, profile: Runtime.CpuProfile): Effect.Effect<void, Failure> =>
  Effect.try({
    try: () => writeFileSync(path, JSON.stringify(profile)),
    catch: (cause) => failure("misuse", `Cannot write the profile to ${path}: ${String(cause)}`),
  })

const play = Effect.fnUntraced(function* (
  start: StartGuest,
  { source, filename, language, begin, onFile, profilePath }: Script,
) {
  const uncaught = yield* Deferred.make<never, GuestError>()
  const guest = yield* start({
    resolveModule: fileResolver([process.cwd(), dirname(filename)], onFile),
    // As in Node, an uncaught error is the end, though the guest takes a moment to stop.
    write: (stream, text) => Deferred.isDoneUnsafe(uncaught) || stream.write(`${text}\n`),
    onUncaught: (error) => Deferred.doneUnsafe(uncaught, Effect.fail(error)),
  })
  // Read first, so that a slow pipe and the TypeScript parser's start do not use up the guest's time.
  const text = yield* Effect.mapError(guest.read({ source, language }), explain)
  const profile = profilePath === undefined ? undefined : { path: profilePath, stop: guest.profile() }
  const message = `The guest passed its time limit of ${guest.timeout} ms`
  yield* Effect.raceFirst(Deferred.await(uncaught), untilQuiet(guest, begin(guest, text))).pipe(
    Effect.timeoutOrElse({
      duration: guest.timeout,
      orElse: () => new LimitExceeded({ limit: "time", message }),
    }),
    Effect.mapError(explain),
    Effect.onExit(() => (profile === undefined ? Effect.void : saveProfile(profile.path, profile.stop()))),
  )
}, Effect.scoped)

/** JSON has no way to write a structured value, so it is shown as Node shows it, with nothing left out. */
const inspectWhole = (value: unknown): string =>
  inspect(value, {
    depth: null,
    maxArrayLength: null,
    maxStringLength: null,
    ...(process.stdout.isTTY ? {} : { compact: true, breakLength: Infinity }),
  })

const standardInput = (): Runtime.Source => ({ source: process.stdin, filename: "<stdin>" })

export const evaluate = (flags: Flags & { readonly source: string }): Effect.Effect<void, Failure> => {
  const { source, language } = flags
  const filename = resolve(source === "-" ? "<stdin>" : "<eval>")
  return Effect.flatMap(guestStarter(flags), (start) =>
    play(start, {
      source: source === "-" ? standardInput() : source,
      filename,
      language,
      begin: (guest, text) =>
        Effect.map(guest.perform(Operations.evaluate(text, { filename, language })), (value) =>
          print(flags.values === "structured" ? inspectWhole(value) : toJson(value, process.stdout.isTTY)),
        ),
    }),
  )
}

export const run = Effect.fnUntraced(function* (
  flags: Flags & { readonly file: string; readonly watch: boolean; readonly cpuProf: boolean },
) {
  const { file, language } = flags
  if (flags.watch && file === "-")
    return yield* failure("misuse", "--watch needs a file; standard input cannot change")
  if (flags.watch && !existsSync(file))
    return yield* failure("misuse", `Cannot watch ${file}: there is no such file`)
  const start = yield* guestStarter(flags)
  const once = (onFile?: Script["onFile"]): Effect.Effect<void, Failure> => {
    onFile?.(file)
    const filename = file === "-" ? resolve("<stdin>") : placeOf(file)
    const begin: Script["begin"] = (guest, text) =>
      guest.perform(Operations.main(text, { filename, language }))
    return play(start, {
      source: file === "-" ? standardInput() : { file },
      filename,
      language,
      begin,
      onFile,
      profilePath: flags.cpuProf ? `${file === "-" ? "stdin" : parse(file).name}.cpuprofile` : undefined,
    })
  }
  return yield* flags.watch ? watch(once) : once()
})

/** As in Node, a linked script imports from where it really is. Reading it reports a file that is not there. */
const placeOf = (file: string): string => {
  try {
    return realpathSync(file)
  } catch {
    return resolve(file)
  }
}
