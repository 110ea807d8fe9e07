/**
 * Runtimes for many short jobs, shared fairly among tenants.
 *
 * ```ts
 * const pool = yield* RuntimePool.make({ size: 4, limits: { timeout: "1 second" } })
 * yield* pool.run(tenantCode, { tenant: "acme" })
 * ```
 *
 * Each job gets a fresh global state, prepared ahead of time, unless `reuse` is set. A worker that is killed
 * is replaced, and no restart budget is spent. For state that must last between calls, use `Runtime`.
 * This is not Effect's own `Pool`.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type { Dispatcher } from "#dispatcher"
import {
  type ChildOptions,
  childOptionKeys,
  childOptions,
  type ChildSpec,
} from "../otp/supervisor/childSpec.ts"
import { start, startScoped } from "../process/kernel/start.ts"
import { stop } from "../process/kernel/stop.ts"
import { checkName } from "../process/kernel/names.ts"
import type { Proc } from "../process/kernel/proc.ts"
import { misuse } from "../shared/check.ts"
import type { Name, Pid } from "../process/types.ts"
import type { LimitExceeded, ReentrantCall, RuntimeExited, StartError } from "./errors.ts"
import { asChildError, asStartError } from "./instance/runtimeProcess.ts"
import { asEffect, methodsOf } from "./call/methods.ts"
import { fetchAsEffect } from "./fetch/serve.ts"
import { streamAsEffect } from "./call/stream.ts"
import { makeStartConfig, makeOnce } from "./instance/startConfig.ts"
import { Lease as LeaseJob } from "./pool/lease.ts"
import { runPool, toPool, withTenants } from "./pool/poolProcess.ts"
import { checkPoolOptions, type JobOptions, type Options, poolOptionKeys } from "./pool/poolOptions.ts"
import type * as Runtime from "./Runtime.ts"
import { nameTarget, type Target } from "./call/route.ts"

export type { JobOptions, Options, PerTenant, Reuse } from "./pool/poolOptions.ts"

/** One worker, for as long as the lease lasts. Later calls fail with `RuntimeExited`. */
export interface Lease extends Omit<Runtime.Handle, "extend"> {}

/** The ways to run a job. Each tenant's jobs get a worker in the order in which they were made. */
export interface Handle extends Pick<
  Runtime.Handle<JobOptions>,
  "eval" | "exec" | "run" | "call" | "stream" | "fetch"
> {
  /** Runs several calls on one runtime, as one job. */
  readonly lease: <A, E, R>(
    use: (runtime: Lease) => Effect.Effect<A, E, R>,
    options?: JobOptions,
  ) => Effect.Effect<A, E | LimitExceeded | RuntimeExited | ReentrantCall, R>
}

/** One pool, for as long as it lives. */
export interface RuntimePool extends Handle {
  /** For links, monitors and signals. */
  readonly pid: Pid
  /** Refuses new jobs, lets the others finish within `shutdown`, and ends the workers. */
  readonly stop: () => Effect.Effect<void>
}

/** The service that `RuntimePool.layer` provides. */
export const RuntimePool: Context.Service<RuntimePool, RuntimePool> = Context.Service("boam/RuntimePool")

const handleOf = (route: Target): Handle => {
  const target = withTenants(route)
  const perform = asEffect(target)
  const { eval: evaluate, exec, run, call } = methodsOf(perform)
  const lease: Handle["lease"] = (use, options) =>
    Effect.suspend(() => {
      const job = new LeaseJob()
      const { extend: _, ...runtime } = methodsOf(asEffect(job.target))
      return perform(() => job, options).pipe(
        Effect.catchTag(["GuestError", "ValueError"], Effect.die),
        Effect.andThen(() => {
          const effect = use({
            ...runtime,
            stream: streamAsEffect(job.target),
            fetch: fetchAsEffect(job.target),
          })
          // Effect would end the fiber without its finalizers, and the worker would never come back.
          if (!Effect.isEffect(effect)) throw misuse("What a lease's function gives", "an Effect", effect)
          return effect
        }),
        Effect.ensuring(Effect.sync(job.release)),
      )
    })
  return {
    eval: evaluate,
    exec,
    run,
    call,
    stream: streamAsEffect(target),
    fetch: fetchAsEffect(target),
    lease,
  }
}

/** Whichever pool has the name when a job is made. A job during a restart waits for the replacement. */
export const named = (name: Name): Handle => handleOf(nameTarget(checkName(name), toPool))

/**
 * Starts a pool and its first `size` workers. Closing the scope stops it.
 *
 * @example
 * ```ts
 * import { RuntimePool } from "boam"
 * import { Effect } from "effect"
 *
 * const program = Effect.gen(function* () {
 *   const pool = yield* RuntimePool.make({ size: 2, limits: { cpu: "1 second" } })
 *   const { value } = yield* pool.run("return n + 1", { tenant: "acme", globals: { n: 1 } })
 *   return value
 * })
 * console.log(await Effect.runPromise(Effect.scoped(program))) // 2
 * ```
 */
export const make = <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Options<E, X, F> = {},
): Effect.Effect<RuntimePool, StartError, Scope.Scope | Dispatcher.Requirements<E | X | F>> =>
  Effect.gen(function* () {
    const settings = yield* checkPoolOptions(options)
    const config = yield* makeStartConfig(options, poolOptionKeys)
    const { shutdown } = settings
    const started = startScoped(
      { kind: "pool", name: options.name, shutdown },
      (self, ack: (proc: Proc) => void) => runPool(self, config, settings, () => ack(self)),
    )
    // A pool never asks to be ignored.
    const proc = (yield* Effect.mapError(started, asStartError))!
    const handle = handleOf((operation, call) => toPool(proc, operation, call))
    return { ...handle, pid: proc.pid, stop: () => stop(proc, shutdown) }
  })

/** `make` as a layer. With no handlers of its own, it uses the `Dispatcher` service if one is provided. */
export const layer = <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Options<E, X, F> = {},
): Layer.Layer<RuntimePool, StartError, Dispatcher.Requirements<E | X | F>> =>
  Layer.effect(RuntimePool, make(options))

/** A pool under a supervisor. Give it a `name` and call it with `RuntimePool.named`. */
export const childSpec = <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Options<E, X, F> & ChildOptions = {},
): ChildSpec<Dispatcher.Requirements<E | X | F>> => {
  const configured = Effect.all([
    makeOnce(makeStartConfig(options, [...poolOptionKeys, ...childOptionKeys])),
    checkPoolOptions(options),
  ])
  return {
    ...childOptions(options),
    start: start({ kind: "pool", name: options.name, link: true }, (proc, ack: (pid: Pid) => void) =>
      Effect.flatMap(configured, ([config, settings]) =>
        runPool(proc, config, settings, () => ack(proc.pid)),
      ),
    ).pipe(Effect.mapError(asChildError)),
  }
}
