// Logs the errors that no call waits for, at a bounded rate, since a guest can make them without end.
import { performance } from "node:perf_hooks"
import * as Effect from "effect/Effect"
import type { GuestError } from "../errors.ts"
import type { Environment } from "../instance/environment.ts"

const WINDOW_MILLIS = 1000
const ENTRIES = 100
const CHARACTERS = 2 ** 20

export class UncaughtLog {
  private readonly environment: Environment
  private windowEnd = 0
  /** What is left of this window's allowance. */
  private entries = 0
  private characters = 0

  constructor(environment: Environment) {
    this.environment = environment
  }

  private get isSpent(): boolean {
    return this.entries <= 0 || this.characters <= 0
  }

  write(error: GuestError, isRejection: boolean): void {
    const now = performance.now()
    if (now >= this.windowEnd) {
      this.windowEnd = now + WINDOW_MILLIS
      this.entries = ENTRIES
      this.characters = CHARACTERS
    }
    if (this.isSpent) return
    const text = `${isRejection ? "Unhandled rejection" : "Uncaught"} in a guest: ${error.toString()}`
    this.environment.run(Effect.logError(text))
    this.entries--
    this.characters -= text.length
    if (!this.isSpent) return
    this.environment.run(
      Effect.logWarning(
        "A guest's further uncaught errors in this second are not logged; onUncaught gets them all",
      ),
    )
  }
}
