// Logs the errors that no call waits for, at a bounded rate, since a guest can make them without end.
import { performance } from "node:perf_hooks"
import * as Effect from "effect/Effect"
import type { GuestError } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"

const WINDOW_MILLIS = 1000
const ENTRIES = 100
const CHARACTERS = 2 ** 20

interface Allowance {
  readonly until: number
  entries: number
  characters: number
}

const allowances = new WeakMap<Instance, Allowance>()

const allowanceOf = (runtime: Instance): Allowance => {
  const [now, current] = [performance.now(), allowances.get(runtime)]
  if (current !== undefined && now < current.until) return current
  const next = { until: now + WINDOW_MILLIS, entries: ENTRIES, characters: CHARACTERS }
  allowances.set(runtime, next)
  return next
}

const isSpent = ({ entries, characters }: Allowance): boolean => entries <= 0 || characters <= 0

export const logUncaught = (runtime: Instance, error: GuestError, isRejection: boolean): void => {
  const allowance = allowanceOf(runtime)
  if (isSpent(allowance)) return
  const text = `${isRejection ? "Unhandled rejection" : "Uncaught"} in a guest: ${error.toString()}`
  runtime.run(Effect.logError(text))
  allowance.entries--
  allowance.characters -= text.length
  if (!isSpent(allowance)) return
  runtime.run(
    Effect.logWarning(
      "A guest's further uncaught errors in this second are not logged; onUncaught gets them all",
    ),
  )
}
