// A dead process is "released" once its finalizers have ended, and those of the descendants that ended with it,
// or once its shutdown time has passed. Restarts and stops wait for that, since only then are its resources free.
import type { Cleanup, Proc } from "./proc.ts"

export const defaultShutdown = 5000

export const isReleased = (proc: Proc): boolean => proc.reason !== undefined && proc.cleanup === undefined

export const cleanupOf = (proc: Proc): Cleanup =>
  (proc.cleanup ??= { descendants: undefined, waiters: undefined, timer: undefined, unwinding: false })

/** Calls `released` when `proc` is released, or now if it has been. It must not run users' code. */
export const whenReleased = (proc: Proc, released: () => void): void => {
  if (isReleased(proc)) released()
  else (cleanupOf(proc).waiters ??= []).push(released)
}

/** Makes the release of the parent of `proc` wait for that of `proc`. */
export const holdParent = (proc: Proc): void => {
  const { parent } = proc
  if (parent === undefined || isReleased(parent)) return
  ;(cleanupOf(parent).descendants ??= new Set()).add(proc)
  if (parent.phase === "stopping" && !parent.alive) proc.phase = "stopping"
}

const isFinished = (proc: Proc): boolean =>
  !proc.alive && proc.fiber === undefined && !proc.cleanup?.descendants?.size

/** Releases a dead process without further waiting, and then each ancestor that waited only for it. */
export const releaseNow = (first: Proc): void => {
  for (let proc: Proc | undefined = first; proc !== undefined;) {
    const { cleanup } = proc
    const parent: Proc | undefined = proc.parent
    // Without its parent, a chain of processes that each started the next does not stay in memory.
    proc.cleanup = proc.parent = undefined
    if (cleanup?.timer !== undefined) proc.scheduler.cancelTimer(cleanup.timer)
    const held: boolean | undefined = parent?.cleanup?.descendants?.delete(proc)
    cleanup?.waiters?.forEach((released) => released())
    proc = held && isFinished(parent!) ? parent : undefined
  }
}

export const releaseIfFinished = (proc: Proc): void => {
  if (isFinished(proc)) releaseNow(proc)
}

/** Stops the parent of a live process from waiting for it. */
export const letParentGo = (proc: Proc): void => {
  if (proc.parent?.cleanup?.descendants?.delete(proc)) releaseIfFinished(proc.parent)
}

/** Calls `expired` unless `proc` is released within `millis`. A deadline that is already running stays. */
export const setDeadline = (proc: Proc, millis: number, expired: () => void): void => {
  const cleanup = cleanupOf(proc)
  if (cleanup.timer !== undefined) return
  const fire = (): void => {
    cleanup.timer = undefined
    expired()
  }
  proc.scheduler.startTimer((cleanup.timer = { deadline: 0, order: 0, index: -1, fire }), millis)
}
