/**
 * An isolated JavaScript engine, as a process.
 *
 * ```ts
 * const js = yield* Runtime.make({ exports: { sum: (a: number, b: number) => a + b } })
 * yield* js.eval("beam.call('sum', 2, 3)", { schema: z.number() })
 * ```
 *
 * A runtime that passes its time or memory limit exits. One from `make` or `layer` then stays gone, so a
 * service that must keep answering puts a `childSpec` under a supervisor and calls it by name. For many short
 * jobs that must not see each other, use `RuntimePool`. This is not Effect's own `Runtime` module.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"
import type { Dispatcher, DispatcherConfigError } from "#dispatcher"
import {
  type ChildOptions,
  childOptionKeys,
  childOptions,
  type ChildSpec,
} from "../otp/supervisor/childSpec.ts"
import { start, startScoped } from "../process/kernel/start.ts"
import { stop } from "../process/kernel/stop.ts"
import { checkName } from "../process/kernel/names.ts"
import { procOf } from "../process/kernel/proc.ts"
import type { Name, Pid } from "../process/types.ts"
import type { CallError, SourceError, StartError } from "./errors.ts"
import { asChildError, asStartError, runGuest } from "./instance/runtimeProcess.ts"
import type { ExtendOptions } from "./call/extend.ts"
import { asEffect, methodsOf } from "./call/methods.ts"
import { fetchAsEffect, type FetchOptions } from "./fetch/serve.ts"
import { streamAsEffect } from "./call/stream.ts"
import type { RunOptions } from "./call/run.ts"
import type { RunReport, RunResult } from "./runReport.ts"
import type { Options } from "./options.ts"
import { makeStartConfig, makeOnce } from "./instance/startConfig.ts"
import type { Source } from "./source/Source.ts"
import type { CallOptions, ResultOptions, SourceOptions } from "./call/callOptions.ts"
import { nameTarget, type Target, toProcess } from "./call/route.ts"

export type { CallError, GuestLocation } from "./errors.ts"
export type { CpuProfile, CpuProfileNode } from "./cpuProfile.ts"
export type { ExtendOptions } from "./call/extend.ts"
export type { FetchAllow, FetchFunction } from "./fetch/fetchOption.ts"
export type { FetchOptions } from "./fetch/serve.ts"
export type { RunOptions } from "./call/run.ts"
export type { ConsoleLevel, LogLine, RunReport, RunResult, Usage } from "./runReport.ts"
export type { Limits, ModuleResolver, Options } from "./options.ts"
export type { PackageOptions } from "./packages/packageOptions.ts"
export type { Language, Source, SourceMap } from "./source/Source.ts"
export type { CallOptions, ResultOptions, SourceOptions } from "./call/callOptions.ts"

declare module "#dispatcher" {
  interface Host {
    readonly pid: Pid<unknown>
  }
}

/** What `run` can fail with. */
export type RunError = (CallError | SourceError) & RunReport

/**
 * The ways to run guest code. Calls begin in the order in which they were made, and overlap where they await.
 * Interrupting the caller drops a queued call, or a running call's reply, and never kills the runtime.
 * `Extra` is the options that every call takes besides its own, as a pool's take `tenant`.
 */
export interface Handle<Extra = unknown> {
  /** Runs a script, awaits a promise result, and gives the completion value. Globals persist. */
  readonly eval: <A = unknown>(
    source: Source,
    options?: SourceOptions & ResultOptions<A> & Extra,
  ) => Effect.Effect<NoInfer<A>, CallError | SourceError>
  /** As `eval`, but ignores the value, so it may be one that cannot cross. */
  readonly exec: (
    source: Source,
    options?: SourceOptions & Extra,
  ) => Effect.Effect<void, CallError | SourceError>
  /**
   * Runs a source as the body of an async function, until its timers and host calls have ended. Gives its value,
   * console lines and usage. Its errors have `logs` and `usage` too. docs/jobs.md has the forms that it takes.
   */
  readonly run: <A = unknown>(
    source: Source,
    options?: RunOptions & ResultOptions<A> & Extra,
  ) => Effect.Effect<RunResult<NoInfer<A>>, RunError>
  /** Calls a global function or a dotted path, whose owner is `this`, and awaits it. A name is never code. */
  readonly call: <A = unknown>(
    name: string,
    args?: ReadonlyArray<unknown>,
    options?: CallOptions & ResultOptions<A> & Extra,
  ) => Effect.Effect<NoInfer<A>, CallError>
  /**
   * Calls a function as `call` does, and gives what its async iterable or `ReadableStream` yields. `timeout` bounds
   * the wait for each item, and `schema` checks each. Ending early cancels the guest's producer.
   */
  readonly stream: <A = unknown>(
    name: string,
    args?: ReadonlyArray<unknown>,
    options?: CallOptions & ResultOptions<A> & Extra,
  ) => Stream.Stream<NoInfer<A>, CallError>
  /**
   * Gives a web `Request` to the guest's `default.fetch`, or to `handler`, and gives its `Response`. Bodies stream,
   * and `timeout` bounds the wait for the headers and for each chunk. Read or cancel the body.
   */
  readonly fetch: (request: Request, options?: FetchOptions & Extra) => Effect.Effect<Response, CallError>
  /** Evaluates an ES module. Its exports become globals, and other modules can import it by `name`. */
  readonly loadModule: (
    name: string,
    source: Source,
    options?: SourceOptions & Extra,
  ) => Effect.Effect<void, CallError | SourceError>
  /** Returns to the state just after start, and keeps the pid. Calls that are awaiting fail with `RuntimeExited`. */
  readonly reset: () => Effect.Effect<void, CallError>
  /** Adds handlers, guest functions or a prelude to the live runtime. They outlast its resets and restarts. */
  readonly extend: <
    E extends Dispatcher.Exports = Dispatcher.Exports,
    X extends Dispatcher.Expose = Dispatcher.Expose,
  >(
    options: ExtendOptions<E, X>,
  ) => Effect.Effect<void, CallError | SourceError | DispatcherConfigError, Dispatcher.Requirements<E | X>>
}

/** One runtime, for as long as it lives. */
export interface Runtime extends Handle {
  /** For links, monitors, signals and messages. */
  readonly pid: Pid<unknown>
  /** Ends the guest at once, whatever it is doing, and waits until it has gone. */
  readonly stop: () => Effect.Effect<void>
}

/** The service that `Runtime.layer` provides. */
export const Runtime: Context.Service<Runtime, Runtime> = Context.Service("boam/Runtime")

const handleOf = (target: Target): Handle => ({
  ...methodsOf(asEffect(target)),
  stream: streamAsEffect(target),
  fetch: fetchAsEffect(target),
})

/** The runtime behind a pid, such as one that a supervisor started. It does not follow restarts. */
export const fromPid = (pid: Pid): Runtime => {
  const proc = procOf(pid)
  const handle = handleOf((operation, call) => toProcess(proc, operation, call))
  return { ...handle, pid: proc.pid, stop: () => stop(proc) }
}

/**
 * Whichever runtime has the name when a call is made. A call during a restart waits for the replacement.
 * If nothing has the name or is restarting it, the call fails with `RuntimeExited` and the reason noproc.
 */
export const named = (name: Name): Handle => handleOf(nameTarget(checkName(name)))

/**
 * Starts a runtime that lives until the scope closes. Nothing restarts it.
 *
 * @example
 * ```ts
 * import { Runtime } from "boam"
 * import { Effect } from "effect"
 *
 * const program = Effect.gen(function* () {
 *   const js = yield* Runtime.make({ expose: { rate: () => Effect.succeed(0.2) } })
 *   return yield* js.eval("50 * rate()")
 * })
 * console.log(await Effect.runPromise(Effect.scoped(program))) // 10
 * ```
 */
export const make = <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Options<E, X, F> = {},
): Effect.Effect<Runtime, StartError, Scope.Scope | Dispatcher.Requirements<E | X | F>> =>
  Effect.flatMap(makeStartConfig(options), (config) =>
    startScoped({ kind: "runtime", name: options.name }, (proc, ack: (pid: Pid) => void) =>
      runGuest(proc, config, () => ack(proc.pid)),
    ).pipe(Effect.mapBoth({ onFailure: asStartError, onSuccess: (pid) => fromPid(pid!) })),
  )

/** `make` as a layer. With no handlers of its own, it uses the `Dispatcher` service if one is provided. */
export const layer = <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Options<E, X, F> = {},
): Layer.Layer<Runtime, StartError, Dispatcher.Requirements<E | X | F>> =>
  Layer.effect(Runtime, make(options))

/** A runtime under a supervisor. Give it a `name` and call it with `Runtime.named`. */
export const childSpec = <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Options<E, X, F> & ChildOptions = {},
): ChildSpec<Dispatcher.Requirements<E | X | F>, Pid<unknown>> => {
  const configured = makeOnce(makeStartConfig(options, childOptionKeys))
  return {
    ...childOptions(options),
    start: start(
      { kind: "runtime", name: options.name, link: true },
      (proc, ack: (pid: Pid<unknown>) => void) =>
        Effect.flatMap(configured, (config) => runGuest(proc, config, () => ack(proc.pid))),
    ).pipe(Effect.mapError(asChildError)),
  }
}
