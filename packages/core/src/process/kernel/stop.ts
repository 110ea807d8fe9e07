// The orderly end of a process.
import * as Effect from "effect/Effect"
import { toMillis } from "../../shared/check.ts"
import * as ExitReason from "../ExitReason.ts"
import { waitFor } from "../scheduler/wait.ts"
import type { Shutdown } from "../types.ts"
import { currentOf, isWithin, type Proc } from "./proc.ts"
import {
  cleanupOf,
  defaultShutdown,
  isReleased,
  releaseIfFinished,
  releaseNow,
  setDeadline,
  whenReleased,
} from "./release.ts"
import { exitNow, signal } from "./signals.ts"

/**
 * For a supervised process that has begun to end by itself. If its clean-up outlasts its shutdown time, it exits
 * with `reason` all the same, so that its supervisor hears of it. An intended exit that no restart follows is
 * given all the time that it needs. `unwinding` is false while it runs a callback that comes before its finalizers.
 */
export const limitExit = (proc: Proc, reason: ExitReason.ExitReason, unwinding = true): void => {
  const { slot } = proc
  if (slot === undefined || !proc.alive || !(slot.permanent || ExitReason.isAbnormal(reason))) return
  const cleanup = cleanupOf(proc)
  cleanup.unwinding ||= unwinding
  setDeadline(proc, slot.shutdown, () => {
    // Only finalizers that have had their time are left behind. Those that this exit sets off are waited for.
    exitNow(proc, reason)
    if (cleanup.unwinding) proc.fiber = undefined
    releaseIfFinished(proc)
    if (!isReleased(proc)) setDeadline(proc, slot.shutdown, () => releaseNow(proc))
  })
}

/** Ends `proc` with `reason` after its finalizers have run, as Elixir's `exit/1` does. */
export const leave = (proc: Proc, reason: ExitReason.ExitReason): Effect.Effect<never> =>
  Effect.withFiber((fiber) => {
    proc.leaving ??= reason
    if (ExitReason.isAbnormal(proc.leaving)) limitExit(proc, proc.leaving)
    if (proc.fiber !== fiber) proc.fiber?.interruptUnsafe()
    return Effect.interrupt
  })

/** Waits for the death of `proc`, and gives its reason even if that was long ago. */
export const awaitExit = (proc: Proc): Effect.Effect<ExitReason.ExitReason> =>
  waitFor((wait) => wait.whenExits(proc, (reason) => wait.settle(Effect.succeed(reason))))

/** Waits until `proc` is released. It does not wait if it runs inside `proc` or below it, as that could not end. */
export const awaitRelease = (proc: Proc | undefined): Effect.Effect<void> =>
  proc === undefined || isReleased(proc)
    ? Effect.void
    : waitFor((wait, context) => {
        if (isWithin(currentOf(context), proc)) wait.settle(Effect.void)
        else whenReleased(proc, () => wait.settle(Effect.void))
      })

export const toShutdownMillis = (shutdown: Shutdown): number | "brutal_kill" =>
  shutdown === "brutal_kill" ? shutdown : toMillis('shutdown, unless "brutal_kill" or "infinity",', shutdown)

/** Notes that the parent of `first` now waits for it, and so for its descendants. */
export const markStopping = (first: Proc): void => {
  const procs = [first]
  for (const proc of procs) {
    proc.phase = "stopping"
    proc.nameWaits?.forEach((reconsider) => reconsider())
    if (!proc.alive) proc.cleanup?.descendants?.forEach((descendant) => procs.push(descendant))
  }
}

/**
 * Stops `proc` as a supervisor would: a shutdown signal from its parent, then a kill once `shutdown` has
 * passed. `done` is called when it is released, which is then at the latest.
 */
export const stopThen = (proc: Proc, shutdown: number | "brutal_kill", done: () => void): void => {
  if (isReleased(proc)) return done()
  const kill = (): void => {
    exitNow(proc, ExitReason.killed)
    releaseNow(proc)
  }
  // An init reads no messages, so it could not act on a trapped signal.
  const inInit = proc.phase === "starting" && proc.onStopRequest === undefined
  markStopping(proc)
  whenReleased(proc, done)
  if (shutdown === "brutal_kill") return kill()
  proc.shutdown = shutdown
  if (inInit) exitNow(proc, ExitReason.shutdown())
  else signal(proc.parent, proc, ExitReason.shutdown())
  if (isReleased(proc)) return
  const timer = { deadline: 0, order: 0, index: -1, fire: kill }
  proc.scheduler.startTimer(timer, shutdown)
  whenReleased(proc, () => proc.scheduler.cancelTimer(timer))
}

/** `stopThen` as an Effect. It does not wait if it runs inside `proc` or below it, as that could not end. */
export const stop = (proc: Proc, shutdown: number | "brutal_kill" = defaultShutdown): Effect.Effect<void> =>
  waitFor((wait, context) => {
    if (isWithin(currentOf(context), proc)) wait.settle(Effect.void)
    stopThen(proc, shutdown, () => wait.settle(Effect.void))
  })

/** Ends `proc`, trapping or not, and waits for its finalizers without limit, as interrupting a fiber does. */
export const interrupt = (proc: Proc): Effect.Effect<void> =>
  waitFor((wait) => {
    whenReleased(proc, () => wait.settle(Effect.void))
    if (!proc.alive) return
    // This takes the place of the default deadline. Its descendants keep theirs.
    setDeadline(proc, Infinity, () => {})
    markStopping(proc)
    exitNow(proc, ExitReason.shutdown())
  })
