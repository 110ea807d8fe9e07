// Running a user's `start`, `load` or `save`.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import { misuse } from "#core"

/** How long an interrupted hook's finalizers are waited for. */
const UNWIND_MILLIS = 5000

/** Calls a hook, and gives its Effect a scope of its own. */
export const callHook = <A>(
  what: string,
  hook: () => Effect.Effect<A, unknown, unknown>,
): Effect.Effect<A, unknown, unknown> =>
  Effect.suspend(() => {
    const effect: unknown = hook()
    if (Effect.isEffect(effect)) return Effect.scoped(effect as ReturnType<typeof hook>)
    // Nothing else will see this promise, whose rejection would end the process.
    if (effect instanceof Promise) effect.catch(() => {})
    throw misuse(`The result of ${what}`, "an Effect", effect)
  })

/** Ends soon after `timeout`, even if `work` cannot be interrupted. A defect of `work` becomes a failure. */
export const withinHookTimeout = <A, R>(
  timeout: number,
  work: Effect.Effect<A, unknown, R>,
): Effect.Effect<A, unknown, R> =>
  Effect.acquireUseRelease(
    Effect.forkDetach(work, { startImmediately: true, uninterruptible: false }),
    (fiber) =>
      Effect.timeoutOrElse(
        Effect.flatMap(Fiber.await(fiber), (exit) =>
          Exit.isSuccess(exit) ? exit : Effect.fail(Cause.squash(exit.cause)),
        ),
        {
          duration: timeout,
          orElse: () => Effect.fail(new Cause.TimeoutError(`it took over ${timeout} ms (hookTimeout)`)),
        },
      ),
    (fiber) => {
      if (fiber.pollUnsafe() !== undefined) return Effect.void
      fiber.interruptUnsafe()
      const unwound = Effect.timeoutOption(Fiber.await(fiber), Math.min(timeout, UNWIND_MILLIS))
      return Effect.asVoid(Effect.interruptible(unwound))
    },
  )
