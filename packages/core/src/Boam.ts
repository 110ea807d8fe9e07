/**
 * boam without Effect: the same options, methods and errors, as Promises.
 *
 * ```ts
 * const js = await Boam.start({ exports: { sum: (a: number, b: number) => a + b } })
 * await js.eval("beam.call('sum', 2, 3)")
 * await js.stop()
 * ```
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import type { Dispatcher } from "#dispatcher"
import type { ExitReason } from "./process/ExitReason.ts"
import { procOf } from "./process/kernel/proc.ts"
import { AutoRestart } from "./runtime/instance/autoRestart.ts"
import type { ExtendOptions } from "./runtime/call/extend.ts"
import { asPromise, methodsOf } from "./runtime/call/methods.ts"
import { fetchAsPromise, type FetchOptions } from "./runtime/fetch/serve.ts"
import { streamAsIterable } from "./runtime/call/stream.ts"
import { startError } from "./runtime/errors.ts"
import { misuse } from "./shared/check.ts"
import type { RunOptions } from "./runtime/call/run.ts"
import type { RunResult } from "./runtime/runReport.ts"
import type { Options } from "./runtime/options.ts"
import { makeStartConfig } from "./runtime/instance/startConfig.ts"
import { Lease as LeaseJob } from "./runtime/pool/lease.ts"
import { toPool, withTenants } from "./runtime/pool/poolProcess.ts"
import * as RuntimePool from "./runtime/RuntimePool.ts"
import type { Source } from "./runtime/source/Source.ts"
import type { CallOptions, ResultOptions, SourceOptions } from "./runtime/call/callOptions.ts"

/** The option that the Promise API adds to every call. */
export interface Abortable {
  /** Aborting drops a queued call, or a running call's reply. It never kills the runtime. */
  readonly signal?: AbortSignal | undefined
}

/** Makes handlers that need Effect services a compile error, since nothing here could provide them. */
type WithoutServices<R> = [R] extends [never]
  ? unknown
  : { readonly "Handlers need services; use Runtime.make": R }

/** The ways to run guest code, as in `Runtime.Handle`. A failure is a rejection with the same tagged error. */
export interface Handle<Extra = unknown> {
  /** Runs a script, awaits a promise result, and gives the completion value. Globals persist. */
  readonly eval: <A = unknown>(
    source: Source,
    options?: SourceOptions & ResultOptions<A> & Abortable & Extra,
  ) => Promise<NoInfer<A>>
  /** As `eval`, but ignores the value, so it may be one that cannot cross. */
  readonly exec: (source: Source, options?: SourceOptions & Abortable & Extra) => Promise<void>
  /**
   * Runs a source as the body of an async function, until its timers and host calls have ended. Gives its value,
   * console lines and usage. Its errors have `logs` and `usage` too. docs/jobs.md has the forms that it takes.
   */
  readonly run: <A = unknown>(
    source: Source,
    options?: RunOptions & ResultOptions<A> & Abortable & Extra,
  ) => Promise<RunResult<NoInfer<A>>>
  /** Calls a global function or a dotted path, whose owner is `this`, and awaits it. A name is never code. */
  readonly call: <A = unknown>(
    name: string,
    args?: ReadonlyArray<unknown>,
    options?: CallOptions & ResultOptions<A> & Abortable & Extra,
  ) => Promise<NoInfer<A>>
  /**
   * Calls a function as `call` does, and gives what its async iterable or `ReadableStream` yields. It starts at the
   * first `next`. `timeout` bounds the wait for each item, and `schema` checks each. Ending early cancels the producer.
   */
  readonly stream: <A = unknown>(
    name: string,
    args?: ReadonlyArray<unknown>,
    options?: CallOptions & ResultOptions<A> & Abortable & Extra,
  ) => AsyncIterableIterator<NoInfer<A>>
  /**
   * Gives a web `Request` to the guest's `default.fetch`, or to `handler`, and gives its `Response`. Bodies stream,
   * and `timeout` bounds the wait for the headers and for each chunk. Read or cancel the body.
   */
  readonly fetch: (request: Request, options?: FetchOptions & Abortable & Extra) => Promise<Response>
  /** Evaluates an ES module. Its exports become globals, and other modules can import it by `name`. */
  readonly loadModule: (
    name: string,
    source: Source,
    options?: SourceOptions & Abortable & Extra,
  ) => Promise<void>
  /** Returns to the state just after start. Calls that are awaiting fail with `RuntimeExited`. */
  readonly reset: () => Promise<void>
  /** Adds handlers, guest functions or a prelude to the live runtime. They outlast resets and replacements. */
  readonly extend: <
    E extends Dispatcher.Exports = Dispatcher.Exports,
    X extends Dispatcher.Expose = Dispatcher.Expose,
  >(
    options: ExtendOptions<E, X> & WithoutServices<Dispatcher.Requirements<E | X>>,
  ) => Promise<void>
}

/** A runtime that is replaced whenever it exits, until it is stopped. It works with `await using`. */
export interface Runtime extends Handle, AsyncDisposable {
  /** Ends the guest at once, whatever it is doing. Pending and later calls fail with `RuntimeExited`. */
  readonly stop: () => Promise<void>
}

/** The option that `Boam.start` adds to those of a runtime. */
export interface StartOptions {
  /**
   * Called when the runtime exits other than by `stop`. Its replacement has none of what calls had loaded, and
   * calls that are made here are the first to reach it, unless others were waiting already.
   */
  readonly onExit?: ((reason: ExitReason) => unknown) | undefined
}

/**
 * Starts a runtime, or rejects with `StartError`. While it is idle it does not keep Node alive.
 *
 * @example
 * ```ts
 * import { Boam } from "boam"
 *
 * const js = await Boam.start({ expose: { rate: () => 0.2 }, prelude: "const tax = (net) => net * rate()" })
 * console.log(await js.call("tax", [50])) // 10
 * await js.stop()
 * ```
 */
export const start = async <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options?: Options<E, X, F> & StartOptions & WithoutServices<Dispatcher.Requirements<E | X | F>>,
): Promise<Runtime> => {
  const services = Context.empty()
  const restarting = await Effect.runPromise(
    makeStartConfig(options === undefined ? {} : options, ["onExit"]).pipe(
      Effect.flatMap((config) => {
        const onExit = options?.onExit
        if (onExit === undefined || typeof onExit === "function")
          return Effect.succeed(new AutoRestart(config, services, onExit))
        return startError("Invalid options", misuse("onExit", "a function", onExit))
      }),
      Effect.tap((made) => made.start),
    ),
  )
  const stop = (): Promise<void> => Effect.runPromise(restarting.stop)
  const handle: Handle = {
    ...methodsOf(asPromise(restarting.target, services)),
    stream: streamAsIterable(restarting.target, services),
    fetch: fetchAsPromise(restarting.target, services),
  }
  return { ...handle, stop, [Symbol.asyncDispose]: stop }
}

/** One of a pool's workers, for as long as the lease lasts. Later calls fail with `RuntimeExited`. */
export interface Lease extends Omit<Handle, "extend"> {}

/** Runtimes for many short jobs, as in `RuntimePool`. It works with `await using`. */
export interface Pool
  extends
    Pick<Handle<RuntimePool.JobOptions>, "eval" | "exec" | "run" | "call" | "stream" | "fetch">,
    AsyncDisposable {
  /** Runs several calls on one runtime, as one job. `signal` ends the wait for a worker. */
  readonly lease: <A>(
    use: (runtime: Lease) => A | PromiseLike<A>,
    options?: RuntimePool.JobOptions & Abortable,
  ) => Promise<A>
  /** Refuses new jobs, lets the others finish within `shutdown`, and ends the workers. */
  readonly stop: () => Promise<void>
}

/**
 * Starts a pool and its first `size` workers, or rejects with `StartError`.
 *
 * @example
 * ```ts
 * import { Boam } from "boam"
 *
 * const pool = await Boam.pool({ size: 2 })
 * await pool.exec("globalThis.secret = 1")
 * console.log(await pool.eval("typeof secret")) // undefined
 * await pool.stop()
 * ```
 */
export const pool = async <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options?: RuntimePool.Options<E, X, F> & WithoutServices<Dispatcher.Requirements<E | X | F>>,
): Promise<Pool> => {
  const [services, scope] = [Context.empty(), Scope.makeUnsafe()]
  // `WithoutServices` has ruled out every requirement but the scope.
  const made = RuntimePool.make<E, X, F>(options) as Effect.Effect<
    RuntimePool.RuntimePool,
    unknown,
    Scope.Scope
  >
  const running = await Effect.runPromise(Scope.provide(made, scope))
  const proc = procOf(running.pid)
  const target = withTenants((operation, call) => toPool(proc, operation, call))
  const perform = asPromise(target, services)
  const lease: Pool["lease"] = async (use, leaseOptions) => {
    const job = new LeaseJob()
    const { extend: _, ...runtime } = methodsOf(asPromise(job.target, services))
    try {
      await perform(() => job, leaseOptions)
      return await use({
        ...runtime,
        stream: streamAsIterable(job.target, services),
        fetch: fetchAsPromise(job.target, services),
      })
    } finally {
      job.release()
    }
  }
  const stop = (): Promise<void> =>
    Effect.runPromise(Effect.andThen(running.stop(), Scope.close(scope, Exit.void)))
  const { eval: evaluate, exec, run, call } = methodsOf(perform)
  return {
    eval: evaluate,
    exec,
    run,
    call,
    stream: streamAsIterable(target, services),
    fetch: fetchAsPromise(target, services),
    lease,
    stop,
    [Symbol.asyncDispose]: stop,
  }
}
