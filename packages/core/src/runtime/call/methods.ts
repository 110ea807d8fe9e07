// The methods of a runtime's handle, written once for the Effect and Promise APIs and for pools.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { Kind, TypeLambda } from "effect/HKT"
import type * as Tracer from "effect/Tracer"
import type { Dispatcher, DispatcherConfigError } from "#dispatcher"
import type { Cancel, Done } from "../../shared/callback.ts"
import { misuse } from "../../shared/check.ts"
import type { CallError, SourceError } from "../errors.ts"
import type { RunReport, RunResult } from "../runReport.ts"
import type { Source } from "../source/Source.ts"
import {
  callOptionKeys,
  type CallOptions,
  makeCall,
  type ResultOptions,
  type SourceOptions,
} from "./callOptions.ts"
import { extend, type ExtendOptions } from "./extend.ts"
import * as Operations from "./operations.ts"
import { profiled } from "./profiled.ts"
import { run, type RunOptions } from "./run.ts"
import { keysAt, type Target } from "./route.ts"
import type { Operation, OperationError } from "./submit.ts"

type AnyOptions = SourceOptions &
  ResultOptions<unknown> & { readonly signal?: AbortSignal | undefined; readonly tenant?: string | undefined }

/** Makes the operation, given the caller's services. Misuse throws a TypeError. */
type MakeOperation<A, E> = (services: Context.Context<never>) => Operation<A, E & OperationError>

/** What a method returns in each API, given its value (`Target`), errors (`Out1`), services (`Out2`) and the
 * fields that all its errors have (`In`). */
interface AsEffect extends TypeLambda {
  readonly type: Effect.Effect<this["Target"], (this["Out1"] | CallError) & this["In"], this["Out2"]>
}
interface AsPromise extends TypeLambda {
  readonly type: Promise<this["Target"]>
}

/** Runs an operation as an Effect or as a Promise. `R` is what the operation takes from the caller's services. */
export type Perform<F extends TypeLambda> = <A, E = never, R = never, Fields = unknown>(
  make: MakeOperation<A, E>,
  options?: AnyOptions,
  keys?: ReadonlyArray<string>,
) => Kind<F, Fields, R, E, A>

const checkString = (what: string, value: string): string => {
  if (typeof value === "string") return value
  throw misuse(what, "a string", value)
}

const noOptions: SourceOptions = {}

/** These methods take `onProfile`, which cannot cross a network or last as long as a stream. */
const optionKeys = {
  eval: [...callOptionKeys.eval, "onProfile"],
  exec: [...callOptionKeys.exec, "onProfile"],
  run: [...callOptionKeys.run, "onProfile"],
  call: [...callOptionKeys.call, "onProfile"],
  loadModule: [...callOptionKeys.loadModule, "onProfile"],
}

export const methodsOf = <F extends TypeLambda>(perform: Perform<F>) => ({
  eval: <A = unknown>(source: Source, options?: SourceOptions & ResultOptions<A>) =>
    perform<A, SourceError>(
      () => Operations.evaluate(source, options ?? noOptions),
      options,
      optionKeys.eval,
    ),
  exec: (source: Source, options?: SourceOptions) =>
    perform<void, SourceError>(
      () => Operations.execute(source, options ?? noOptions),
      options,
      optionKeys.exec,
    ),
  run: <A = unknown>(source: Source, options?: RunOptions & ResultOptions<A>) =>
    perform<RunResult<A>, SourceError, never, RunReport>(
      () => run(source, options ?? noOptions),
      options,
      optionKeys.run,
    ),
  call: <A = unknown>(
    name: string,
    args: ReadonlyArray<unknown> = [],
    options?: CallOptions & ResultOptions<A>,
  ) =>
    perform<A>(
      () => {
        if (!Array.isArray(args)) throw misuse("The arguments of call", "an array", args)
        return Operations.call(checkString("A function's name", name), args)
      },
      options,
      optionKeys.call,
    ),
  loadModule: (name: string, source: Source, options?: SourceOptions) =>
    perform<void, SourceError>(
      () => Operations.loadModule(checkString("A module's name", name), source, options ?? noOptions),
      options,
      optionKeys.loadModule,
    ),
  reset: () => perform<void>(() => Operations.reset),
  extend: <
    E extends Dispatcher.Exports = Dispatcher.Exports,
    X extends Dispatcher.Expose = Dispatcher.Expose,
  >(
    options: ExtendOptions<E, X>,
  ) =>
    perform<void, SourceError | DispatcherConfigError, Dispatcher.Requirements<E | X>>((services) =>
      extend(options, services),
    ),
})

export const asEffect =
  (target: Target): Perform<AsEffect> =>
  <A, E, _R, Fields>(make: MakeOperation<A, E>, options?: AnyOptions, keys: ReadonlyArray<string> = []) =>
    Effect.withFiber(({ context, cache }) => {
      const operation = profiled(make(context), options?.onProfile)
      const perform = (span?: Tracer.AnySpan): Effect.Effect<A, (E | CallError) & Fields> =>
        Effect.callback((resume) => {
          const done: Done<OperationError | TypeError> = (error, value) => {
            // An operation gives the value and the errors that its type declares.
            if (error === undefined) resume(Effect.succeed(value as A))
            else resume("_tag" in error ? Effect.fail(error as (E | CallError) & Fields) : Effect.die(error))
          }
          const cancel = target(
            operation,
            makeCall(operation, options, keysAt(target, keys), done, span),
            context,
          )
          return cancel && Effect.sync(cancel)
        })
      // Without a tracer or a parent span, nobody could ever see the span.
      const traced = cache.tracerEnabled && (cache.tracer !== undefined || cache.span !== undefined)
      return traced
        ? Effect.useSpan(`boam.${operation.name}`, { attributes: operation.attributes }, perform)
        : perform()
    })

/** Ends the call when the signal aborts. */
const abortable = (
  signal: AbortSignal,
  done: Done<unknown>,
  begin: (done: Done<unknown>) => Cancel | undefined,
): void => {
  if (!(signal instanceof AbortSignal)) throw misuse("signal", "an AbortSignal", signal)
  signal.throwIfAborted()
  let ended = false
  const abort = (): void => {
    cancel?.()
    done(signal.reason)
  }
  const cancel = begin((error, value) => {
    ended = true
    signal.removeEventListener("abort", abort)
    done(error, value)
  })
  if (!ended) signal.addEventListener("abort", abort, { once: true })
}

const settling =
  <A>(resolve: (value: A) => void, reject: (error: unknown) => void): Done<unknown> =>
  (error, value) =>
    // An operation gives the value that its type declares.
    error === undefined ? resolve(value as A) : reject(error)

export const asPromise =
  (target: Target, services: Context.Context<never>): Perform<AsPromise> =>
  <A, E>(make: MakeOperation<A, E>, options?: AnyOptions, keys: ReadonlyArray<string> = []) =>
    new Promise<A>((resolve, reject) => {
      const operation = profiled(make(services), options?.onProfile)
      const begin = (done: Done<unknown>): Cancel | undefined =>
        target(
          operation,
          makeCall(operation, options, options ? [...keysAt(target, keys), "signal"] : keys, done),
          services,
        )
      if (options?.signal === undefined) begin(settling(resolve, reject))
      else abortable(options.signal, settling(resolve, reject), begin)
    })
