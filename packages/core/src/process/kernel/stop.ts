// The orderly end of a process.
import * as Effect from "effect/Effect"
import { toMillis } from "../../shared/check.ts"
import * as ExitReason from "../ExitReason.ts"
import { waitFor } from "../scheduler/wait.ts"
import type { Shutdown } from "../types.ts"
import { currentOf, type Proc } from "./proc.ts"
import { exitNow, onExit, signal } from "./signals.ts"

/** Ends `proc` with `reason` after its finalizers have run, as Elixir's `exit/1` does. */
export const leave = (proc: Proc, reason: ExitReason.ExitReason): Effect.Effect<never> =>
  Effect.withFiber((fiber) => {
    proc.leaving ??= reason
    if (proc.fiber !== fiber) proc.fiber?.interruptUnsafe()
    return Effect.interrupt
  })

/** Waits for the death of `proc`, and gives its reason even if that was long ago. */
export const awaitExit = (proc: Proc): Effect.Effect<ExitReason.ExitReason> =>
  waitFor((wait) => wait.whenExits(proc, (reason) => wait.settle(Effect.succeed(reason))))

export const toShutdownMillis = (shutdown: Shutdown): number | "brutal_kill" =>
  shutdown === "brutal_kill" ? shutdown : toMillis('shutdown, unless "brutal_kill" or "infinity",', shutdown)

/**
 * Stops `proc` as a supervisor would: a shutdown signal from its parent, then a kill once `shutdown` has
 * passed. `done` is called when it is dead and its finalizers have run, or else when it has been killed.
 * Returns a function that cancels the kill.
 */
export const stopThen = (proc: Proc, shutdown: number | "brutal_kill", done: () => void): (() => void) => {
  let finished = false
  const cancel = (): void => {
    finished = true
    proc.scheduler.cancelTimer(timer)
  }
  const end = (): void => {
    if (finished) return
    cancel()
    exitNow(proc, ExitReason.killed)
    done()
  }
  const timer = { deadline: 0, order: 0, index: -1, fire: end }
  markStopping(proc)
  if (shutdown !== "brutal_kill") signal(proc.parent, proc, ExitReason.shutdown())
  if (shutdown === "brutal_kill" || proc.fiber === undefined) end()
  else {
    proc.scheduler.startTimer(timer, shutdown)
    ;(proc.onReleased ??= []).push(end)
    // A kill from elsewhere must not leave the caller waiting on finalizers.
    if (proc.alive) onExit(proc, (reason) => reason._tag === "killed" && end())
  }
  return cancel
}

export const markStopping = (proc: Proc): void => {
  proc.phase = "stopping"
  proc.nameWaits?.forEach((reconsider) => reconsider())
}

const isWithin = (inner: Proc | undefined, outer: Proc): boolean => {
  for (let proc = inner; proc !== undefined; proc = proc.parent) if (proc === outer) return true
  return false
}

/** `stopThen` as an Effect. It does not wait if it runs inside `proc` or below it, as that could not end. */
export const stop = (proc: Proc, shutdown: number | "brutal_kill" = 5000): Effect.Effect<void> =>
  waitFor((wait, context) => {
    if (isWithin(currentOf(context), proc)) wait.settle(Effect.void)
    stopThen(proc, shutdown, () => wait.settle(Effect.void))
  })
