// The process behind a pool, and the way from a pid or a name to it.
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as ExitReason from "../../process/ExitReason.ts"
import { leave, stop } from "../../process/kernel/stop.ts"
import { serve } from "../../process/kernel/mailbox.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { isParentExit } from "../../process/kernel/signals.ts"
import { RuntimeExited, type StartError } from "../errors.ts"
import { snapshotOf } from "../instance/snapshot.ts"
import type { StartConfig } from "../instance/startConfig.ts"
import type { Deliver, Target } from "../call/route.ts"
import type { PoolSettings } from "./poolOptions.ts"
import { Pool } from "./pool.ts"

/** The body of a pool's process. It traps exits, so a worker's death never reaches its supervisor. */
export const runPool = (
  proc: Proc,
  config: StartConfig,
  settings: PoolSettings,
  ready: () => void,
): Effect.Effect<never, StartError, Scope.Scope> =>
  Effect.gen(function* () {
    proc.trapsExits = true
    yield* snapshotOf(config.settings)?.held ?? Effect.void
    const pool = new Pool(proc, config, settings, yield* Effect.context<never>())
    const stopWorkers = Effect.suspend(() =>
      Effect.forEach([...pool.workers.restarter.live], (worker) => stop(worker.proc), {
        concurrency: "unbounded",
      }),
    )
    yield* Effect.onError(
      Effect.replicateEffect(pool.workers.restarter.start, settings.size, { concurrency: "unbounded" }),
      () => stopWorkers,
    )
    ready()
    const handle = (message: unknown): Effect.Effect<void> | undefined =>
      isParentExit(proc, message)
        ? pool.drain.pipe(Effect.andThen(stopWorkers), Effect.andThen(leave(proc, message.reason)))
        : undefined
    return yield* Effect.orDie(serve(proc, { handle, idleMillis: Infinity, idle: () => undefined }))
  })

export const toPool: Deliver = (proc, operation, call) => {
  if (proc?.attachment instanceof Pool) return proc.attachment.submit(operation, call)
  call.done(new RuntimeExited({ reason: ExitReason.noproc }))
  return undefined
}

/** A target whose calls may name a tenant. */
export const withTenants = (target: Target): Target => Object.assign(target, { optionKeys: ["tenant"] })
