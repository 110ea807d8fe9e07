// The options of a pool, and their checking.
import { availableParallelism } from "node:os"
import * as Effect from "effect/Effect"
import type { Dispatcher } from "#dispatcher"
import { toShutdownMillis } from "../../process/kernel/stop.ts"
import { checkKeys, checkRecord, misuse, onlyKeys, toBytes, toCount } from "../../shared/check.ts"
import type { SizeInput } from "../../shared/units.ts"
import type { Shutdown } from "../../process/types.ts"
import { type StartError, startError } from "../errors.ts"
import type { Options as RuntimeOptions } from "../options.ts"

/** When a warm runtime is replaced by a new thread or process. With neither, only when it exits. */
export interface Reuse {
  /** After this many jobs. */
  readonly maxUses?: number | undefined
  /** After a job that leaves it holding more than this, garbage included. */
  readonly maxMemory?: SizeInput | undefined
}

/** Bounds on the jobs of each `tenant`. */
export interface PerTenant {
  /** How many may be open at once. Default: no limit. */
  readonly concurrency?: number | undefined
  /** How many may wait to begin. More fail with `LimitExceeded` "queue". Default: only `limits.queue`. */
  readonly queue?: number | undefined
}

/** The option that a pool adds to every job. */
export interface JobOptions {
  /** Whose job it is. Tenants share the pool's time equally, within `perTenant`. */
  readonly tenant?: string | undefined
}

/** A runtime's start options, for every worker, and the pool's own. `name` names the pool. */
export interface Options<
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
> extends RuntimeOptions<E, X, F> {
  /** How many jobs compute at once. Default: the number of cores. */
  readonly size?: number | undefined
  /** How many jobs may be open at once. Above `size`, a job that only waits gives up its turn. Default: `size`. */
  readonly maxSize?: number | undefined
  readonly perTenant?: PerTenant | undefined
  /** Lets jobs share a runtime's state, which saves running the prelude for each. Default: false. */
  readonly reuse?: boolean | Reuse | undefined
  /** How long stopping waits for running and queued jobs before it kills them. Default: 5 seconds. */
  readonly shutdown?: Shutdown | undefined
}

export interface PoolSettings {
  readonly size: number
  readonly maxSize: number
  readonly perTenant: { readonly concurrency: number; readonly queue: number }
  /** Undefined when each job gets a fresh state. */
  readonly reuse: { readonly maxUses: number; readonly maxMemory: number } | undefined
  readonly shutdown: number | "brutal_kill"
}

export const poolOptionKeys = ["size", "maxSize", "perTenant", "reuse", "shutdown"] as const

const checkReuse = (reuse: Reuse): PoolSettings["reuse"] => {
  checkRecord("reuse, unless true or false,", reuse)
  onlyKeys("reuse", reuse, ["maxUses", "maxMemory"])
  const { maxUses = Infinity, maxMemory = Infinity } = reuse
  return {
    maxUses: toCount("reuse.maxUses", maxUses, 1),
    maxMemory: toBytes("reuse.maxMemory", maxMemory, 1),
  }
}

const checkPerTenant = (perTenant: PerTenant): PoolSettings["perTenant"] => {
  checkKeys("perTenant", perTenant, ["concurrency", "queue"])
  const { concurrency = Infinity, queue = Infinity } = perTenant
  return {
    concurrency: toCount("perTenant.concurrency", concurrency, 1),
    queue: toCount("perTenant.queue", queue, 1),
  }
}

export const checkPoolOptions = (options: Options): Effect.Effect<PoolSettings, StartError> =>
  Effect.try({
    try: () => {
      checkRecord("The options", options)
      const {
        size = availableParallelism(),
        maxSize = size,
        perTenant = {},
        reuse = false,
        shutdown = 5000,
      } = options
      if (!Number.isInteger(size) || size < 1) throw misuse("size", "a whole number of at least 1", size)
      if (!Number.isInteger(maxSize) || maxSize < size)
        throw misuse("maxSize", `a whole number of at least size, ${size}`, maxSize)
      return {
        size,
        maxSize,
        perTenant: checkPerTenant(perTenant),
        reuse: reuse === false ? undefined : checkReuse(reuse === true ? {} : reuse),
        shutdown: toShutdownMillis(shutdown),
      }
    },
    catch: (cause) => startError("Invalid options", cause),
  })
