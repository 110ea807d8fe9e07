// The runtime that the command's flags describe.
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import {
  asEffect,
  type GuestError,
  instanceOf,
  readSource,
  Operations,
  Process,
  procOf,
  Runtime,
  RuntimeExited,
} from "#core"
import { explain } from "./explain.ts"
import type { Failure } from "./failure.ts"
import { loadHandlers } from "./handlers.ts"

export interface GuestFlags {
  /** Milliseconds. */
  readonly timeout: number | undefined
  readonly cpu: number | undefined
  readonly memory: number | undefined
  readonly isolation: "thread" | "process" | undefined
  readonly values: "json" | "structured" | undefined
  readonly browserStubs: boolean
  readonly allowNet: ReadonlyArray<string>
  readonly packages: ReadonlyArray<string>
  readonly expose: string | undefined
}

interface Hooks {
  readonly resolveModule: Runtime.ModuleResolver
  readonly write: (stream: NodeJS.WriteStream, text: string) => void
  readonly onUncaught: (error: GuestError) => void
}

export interface Guest {
  readonly perform: (operation: Operations.Operation) => Effect.Effect<unknown, Operations.OperationError>
  /** The text of a source, as its author wrote it. Its stripped form is then cached. */
  readonly read: (source: Runtime.Source) => Effect.Effect<string, Operations.OperationError>
  /** Samples the guest until the result is called. */
  readonly profile: () => () => Runtime.CpuProfile
  /** Fails when the runtime exits. */
  readonly exited: Effect.Effect<never, RuntimeExited>
  /** Milliseconds. */
  readonly timeout: number
}

/** Gives the way to start guests. The module of handlers is loaded once for all of them. */
export const guestStarter = Effect.fnUntraced(function* (flags: GuestFlags) {
  const dispatcher = flags.expose === undefined ? undefined : yield* loadHandlers(flags.expose)
  return Effect.fnUntraced(function* (hooks: Hooks): Effect.fn.Return<Guest, Failure, Scope.Scope> {
    const { pid } = yield* Runtime.make({
      dispatcher,
      isolation: flags.isolation,
      values: flags.values,
      browserStubs: flags.browserStubs,
      fetch: flags.allowNet.length === 0 ? undefined : { allow: flags.allowNet },
      // Printing is what a script is for here, and its reader sets the pace.
      limits: { timeout: flags.timeout, cpu: flags.cpu, memory: flags.memory, consoleOutput: Infinity },
      resolveModule: hooks.resolveModule,
      packages: flags.packages.length === 0 ? undefined : { allow: flags.packages },
      onUncaught: hooks.onUncaught,
      console: (level, text) =>
        hooks.write(level === "warn" || level === "error" ? process.stderr : process.stdout, text),
    }).pipe(Effect.mapError(explain))
    const runtime = instanceOf(procOf(pid))!
    // The command reports a crash in its own words.
    runtime.proc.quiet = true
    const perform = asEffect((operation, call) => Operations.submit(runtime, operation, call))
    return {
      perform: (operation) => perform(() => operation),
      read: (source) =>
        Effect.map(
          readSource(runtime.settings, source, { timeout: Infinity }),
          ({ original, text }) => original ?? text,
        ),
      profile: () => runtime.profiler.start(),
      exited: Effect.flatMap(Process.awaitExit(pid), (reason) => new RuntimeExited({ reason })),
      timeout: runtime.settings.limits.timeout,
    }
  })
})

export type StartGuest = Effect.Success<ReturnType<typeof guestStarter>>
