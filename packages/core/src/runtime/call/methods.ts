// The methods of a runtime's handle, written once for the Effect and Promise APIs and for pools.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Tracer from "effect/Tracer"
import type { Dispatcher } from "#dispatcher"
import { misuse, onlyKeys } from "../../shared/check.ts"
import { type Done, resumeWith } from "../transport/inFlight.ts"
import * as Operations from "./operations.ts"
import { type BaseOptions, checkRecord, toSources } from "../options.ts"
import type { Source } from "../source/index.ts"
import {
  callOptionKeys,
  type CallOptions,
  makeCall,
  type ResultOptions,
  type SourceOptions,
  type Target,
} from "./route.ts"

/** What `extend` adds to a live runtime. */
export interface ExtendOptions<
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
>
  extends Pick<Dispatcher.Options<E, X>, "exports" | "expose">, Pick<BaseOptions, "prelude"> {}

type AnyOptions = SourceOptions & ResultOptions<unknown> & { readonly signal?: AbortSignal | undefined }

/** Makes the operation, given the caller's services. Misuse throws a TypeError. */
type MakeOperation = (services: Context.Context<never>) => Operations.Operation

/** Runs an operation as an Effect or as a Promise. */
export type Perform<Out> = (make: MakeOperation, options?: AnyOptions, keys?: ReadonlyArray<string>) => Out

const checkString = (what: string, value: string): string => {
  if (typeof value === "string") return value
  throw misuse(what, "a string", value)
}

const extension = (options: ExtendOptions, services: Context.Context<never>): Operations.Operation => {
  checkRecord("The options of extend", options)
  onlyKeys("extend", options, ["exports", "expose", "prelude"])
  const { exports, expose, prelude } = options
  return Operations.extend({ exports, expose }, toSources("prelude", prelude), services)
}

const noOptions: SourceOptions = {}

/** The results are untyped here. The public interfaces give each method its own result and errors. */
export const methodsOf = <Out>(perform: Perform<Out>) => ({
  eval: (source: Source, options?: SourceOptions): Out =>
    perform(() => Operations.evaluate(source, options ?? noOptions), options, callOptionKeys.eval),
  exec: (source: Source, options?: SourceOptions): Out =>
    perform(() => Operations.execute(source, options ?? noOptions), options, callOptionKeys.exec),
  call: (name: string, args: ReadonlyArray<unknown> = [], options?: CallOptions): Out =>
    perform(
      () => {
        if (!Array.isArray(args)) throw misuse("The arguments of call", "an array", args)
        return Operations.call(checkString("A function's name", name), args)
      },
      options,
      callOptionKeys.call,
    ),
  loadModule: (name: string, source: Source, options?: SourceOptions): Out =>
    perform(
      () => Operations.loadModule(checkString("A module's name", name), source, options ?? noOptions),
      options,
      callOptionKeys.loadModule,
    ),
  reset: (): Out => perform(() => Operations.reset),
  extend: (options: ExtendOptions): Out => perform((services) => extension(options, services)),
})

export const asEffect =
  (target: Target): Perform<Effect.Effect<unknown, Operations.OperationError>> =>
  (make, options, keys = []) =>
    Effect.withFiber(({ context, cache }) => {
      const operation = make(context)
      const run = (span?: Tracer.AnySpan): Effect.Effect<unknown, Operations.OperationError> =>
        Effect.callback((resume) => {
          const cancel = target(
            operation,
            makeCall(operation, options, keys, resumeWith(resume), span),
            context,
          )
          return cancel && Effect.sync(cancel)
        })
      // Without a tracer or a parent span, nobody could ever see the span.
      const traced = cache.tracerEnabled && (cache.tracer !== undefined || cache.span !== undefined)
      return traced
        ? Effect.useSpan(`boam.${operation.name}`, { attributes: operation.attributes }, run)
        : run()
    })

/** Ends the call when the signal aborts. */
const abortable = (
  signal: AbortSignal,
  done: Done<unknown>,
  begin: (done: Done<unknown>) => Operations.Cancel | undefined,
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
  (resolve: (value: unknown) => void, reject: (error: unknown) => void): Done<unknown> =>
  (error, value) =>
    error === undefined ? resolve(value) : reject(error)

export const asPromise =
  (target: Target, services: Context.Context<never>): Perform<Promise<unknown>> =>
  (make, options, keys = []) =>
    new Promise((resolve, reject) => {
      const operation = make(services)
      const begin = (done: Done<unknown>): Operations.Cancel | undefined =>
        target(operation, makeCall(operation, options, options ? [...keys, "signal"] : keys, done), services)
      if (options?.signal === undefined) begin(settling(resolve, reject))
      else abortable(options.signal, settling(resolve, reject), begin)
    })
