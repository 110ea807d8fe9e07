// Callback style, which the Effect and Promise APIs are both built on.
import * as Effect from "effect/Effect"

/** Hears of an outcome: an error, or else a value. */
export type Done<E> = (error: E | undefined, value?: unknown) => void

/** Withdraws a piece of work, whose `Done` is then never called. */
export type Cancel = () => void

/** The `Done` that resumes an `Effect.callback`. */
export const resumeWith =
  <E>(resume: (outcome: Effect.Effect<unknown, E>) => void): Done<E> =>
  (error, value) =>
    resume(error === undefined ? Effect.succeed(value) : Effect.fail(error))

/**
 * Joins several steps into one outcome. Each call of the result adds a step and gives its `Done`.
 * `done` hears of the first failure, or else that every step has succeeded.
 */
export const joined = <E>(done: Done<E>): (() => Done<E>) => {
  let left = 0
  let failed = false
  return () => {
    left++
    return (error) => {
      if (failed) return
      failed = error !== undefined
      if (failed || --left === 0) done(error)
    }
  }
}
