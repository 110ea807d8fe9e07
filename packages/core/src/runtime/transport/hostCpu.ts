// Charges the CPU time that the host spends on a guest's host calls to the requests that they descend from.
import type { Request } from "./inFlight.ts"

/** The guest hears of the host's time in steps of this many milliseconds. */
const STEP = 0.5

interface Account {
  total: number
  /** What the guest has not heard of. */
  unsent: number
}

export interface HostCpuEvents {
  /** Tells the guest, which adds the time to its own. `request` is 0 for work between calls. */
  readonly charge: (request: number, millis: number) => void
  /** The host's time alone has passed the request's limit. */
  readonly exceeded: (request: Request) => void
}

export class HostCpu {
  /** `limits.cpu`. */
  private readonly limit: number
  private readonly events: HostCpuEvents
  private readonly accounts = new WeakMap<Request, Account>()
  private readonly background: Account = { total: 0, unsent: 0 }
  /** Open requests that are runs, or have a CPU limit of their own. */
  private metered = 0

  constructor(limit: number, events: HostCpuEvents) {
    this.limit = limit
    this.events = events
  }

  /** Reading the clock is a system call, which is spared when nothing would use the reading. */
  get isNeeded(): boolean {
    return this.metered > 0 || this.limit !== Infinity
  }

  /** A request has been sent (1), or has ended (-1). */
  count(request: Request, change: 1 | -1): void {
    if (request.record !== undefined || request.cpu !== undefined) this.metered += change
  }

  /** `request` is undefined if the call that the work descends from has ended. */
  spend(request: Request | undefined, millis: number): void {
    if (request?.record !== undefined) request.record.hostCpu += millis
    const limit = request?.cpu ?? this.limit
    if (limit === Infinity) return
    const account = request === undefined ? this.background : this.accountOf(request)
    account.total += millis
    account.unsent += millis
    // The guest may have its answer already, and end the call before it hears of the charge.
    if (request !== undefined && account.total > limit) return this.events.exceeded(request)
    if (account.unsent < STEP) return
    this.events.charge(request?.id ?? 0, account.unsent)
    account.unsent = 0
  }

  private accountOf(request: Request): Account {
    const account = this.accounts.get(request) ?? { total: 0, unsent: 0 }
    this.accounts.set(request, account)
    return account
  }
}
