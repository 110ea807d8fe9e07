import * as Duration from "effect/Duration"
import { toCount, toMillis } from "../../shared/check.ts"
import type { DurationInput } from "../../shared/units.ts"

/** A supervisor gives up when it has to restart more than `maxRestarts` times `within` a period. */
export interface Intensity {
  /** Defaults to 3. */
  readonly maxRestarts?: number | undefined
  /** Defaults to 5 seconds. */
  readonly within?: DurationInput | undefined
}

export interface RestartLimit {
  readonly maxRestarts: number
  readonly withinMillis: number
}

export const toRestartLimit = (options: Intensity, defaultRestarts = 3): RestartLimit => ({
  maxRestarts: toCount("maxRestarts", options.maxRestarts ?? defaultRestarts, 0),
  withinMillis: toMillis("within", options.within ?? 5000),
})

/** Counts restarts in a sliding window. */
export class RestartBudget {
  private readonly limit: RestartLimit
  /** The times of the restarts. Those before the index `oldest` have left the window. */
  private times: Array<number> = []
  private oldest = 0

  constructor(limit: RestartLimit) {
    this.limit = limit
  }

  /** Counts one more restart, and says whether the limit allows it. */
  spend(now: number): boolean {
    const { maxRestarts, withinMillis } = this.limit
    if (maxRestarts === Infinity) return true
    this.times.push(now)
    while (now - this.times[this.oldest]! > withinMillis) this.oldest++
    if (this.oldest * 2 > this.times.length) {
      this.times = this.times.slice(this.oldest)
      this.oldest = 0
    }
    return this.times.length - this.oldest <= maxRestarts
  }

  /** The limit in words, for when it has been passed. */
  describe(): string {
    const { maxRestarts, withinMillis } = this.limit
    return `more than ${maxRestarts} restarts within ${Duration.format(Duration.millis(withinMillis))}`
  }
}
