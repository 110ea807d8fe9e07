import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { isThenable } from "#dispatcher"
import type { Environment } from "../instance/environment.ts"

/** Calls a user's hook, which may return a Promise or an Effect. Its failure is logged and goes no further. */
export const callHook = (environment: Environment, option: string, hook: () => unknown): void => {
  const report = (cause: Cause.Cause<unknown>): Effect.Effect<void> =>
    Effect.logError(`The ${option} option of a runtime failed`, cause)
  const reportThrown = (error: unknown): void => environment.run(report(Cause.die(error)))
  try {
    const result = hook()
    // The option's type allows no requirements.
    if (Effect.isEffect(result))
      environment.run(Effect.catchCause(result as Effect.Effect<unknown, unknown>, report))
    else if (isThenable(result)) Promise.resolve(result).catch(reportThrown)
  } catch (error) {
    reportThrown(error)
  }
}
