// Decides for how long after a send the event loop keeps turning instead of sleeping. Waking it costs more
// than a whole call. It is never held: timers and I/O run between any two polls.
import { availableParallelism } from "node:os"

const POLL_MILLIS = availableParallelism() > 1 ? 0.1 : 0
/**
 * Polling only delays a guest that shares the host's core. The scheduler parts the two if a core is spare,
 * but that can take this many misses.
 */
const PATIENCE = 200
/** Once patience is spent, each miss is followed by this many sends without polling. */
const REST = 15

export class PollBackoff {
  /** When the latest poll ends. */
  private until = 0
  private isUnanswered = false
  /** How far the polls that got no output outnumber those that did. */
  private misses = 0
  private rest = 0

  sent(now: number): void {
    if (this.rest > 0) {
      this.rest--
      return
    }
    this.until = now + POLL_MILLIS
    this.isUnanswered = true
  }

  received(): void {
    if (this.isUnanswered && this.misses > 0) this.misses--
    this.isUnanswered = false
  }

  goesOn(now: number): boolean {
    if (now < this.until) return true
    if (this.isUnanswered) {
      if (this.misses < PATIENCE) this.misses++
      else this.rest = REST
    }
    this.isUnanswered = false
    return false
  }
}
