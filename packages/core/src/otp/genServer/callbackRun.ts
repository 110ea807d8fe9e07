// Tells a server's call to itself, which could never be answered, from one by a fiber that it left running.
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import * as Scope from "effect/Scope"
import type { Proc } from "../../process/kernel/proc.ts"

/** One run of one callback. The fibers that it forks inherit this. */
interface CallbackRun {
  readonly server: Proc
  ended: boolean
}

const CurrentRun = Context.Reference<CallbackRun | undefined>("boam/CallbackRun", {
  defaultValue: () => undefined,
})

/** Runs the Effect that a callback of `server` returned, and then `next`. */
export const runCallback = <A, B>(
  server: Proc,
  effect: Effect.Effect<A, unknown>,
  next: (result: A) => Effect.Effect<B, unknown>,
): Effect.Effect<B, unknown> =>
  Effect.withFiber((fiber) => {
    const run: CallbackRun = { server, ended: false }
    fiber.setContext(Context.add(fiber.context, CurrentRun, run))
    return Effect.flatMap(effect, (result) => {
      run.ended = true
      return next(result)
    })
  })

/**
 * Whether `server` can go on while `fiber`, which runs inside it, waits. A callback that has not ended is taken to
 * be waiting for the fibers that it forked, as it is with `Effect.timeout` or a concurrent `Effect.all`.
 */
export const isBackground = (server: Proc, fiber: Fiber.Fiber<unknown, unknown>): boolean => {
  const run = Context.get(fiber.context, CurrentRun)
  if (run?.server !== server || fiber === server.fiber || server.leaving !== undefined) return false
  return run.ended || isInScope(fiber)
}

/** Whether `fiber` came from `Effect.forkScoped`, which files its finalizer under the fiber itself. */
const isInScope = (fiber: Fiber.Fiber<unknown, unknown>): boolean => {
  const state = Context.getOrUndefined(fiber.context, Scope.Scope)?.state
  return state?._tag === "Open" && (state.finalizerKey === fiber || state.finalizers?.has(fiber) === true)
}
