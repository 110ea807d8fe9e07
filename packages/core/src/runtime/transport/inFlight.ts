// The requests that a guest has been sent and has not replied to.
import type * as Tracer from "effect/Tracer"
import type { Done } from "../../shared/callback.ts"
import type { CallError } from "../errors.ts"
import type { AsyncScope } from "../call/asyncScope.ts"
import type { RunRecord } from "../call/runRecord.ts"
import type { Handling } from "../call/reentry.ts"

/** The call that a host call descends from. */
export interface Origin {
  readonly context?: unknown
  readonly span?: Tracer.AnySpan | undefined
  readonly handling?: Handling | undefined
  readonly scope?: AsyncScope | undefined
  /** Milliseconds of CPU time, in place of `limits.cpu`. */
  readonly cpu?: number | undefined
  /** Where a run's logs and usage go. */
  readonly record?: RunRecord | undefined
}

export class Request implements Origin {
  readonly id: number
  readonly timeout: number
  readonly context: unknown
  readonly span: Tracer.AnySpan | undefined
  readonly handling: Handling | undefined
  readonly scope: AsyncScope | undefined
  readonly cpu: number | undefined
  readonly record: RunRecord | undefined
  /** Undefined once nobody waits for the outcome. */
  done: Done<CallError> | undefined
  /** The bytes of its frame, once that is sent. */
  size = 0
  /** Its neighbours in the order of sending, and the next one in its bucket. */
  earlier: Request | undefined = undefined
  later: Request | undefined = undefined
  collides: Request | undefined = undefined

  constructor(id: number, timeout: number, done: Done<CallError> | undefined, origin: Origin | undefined) {
    this.id = id
    this.timeout = timeout
    this.context = origin?.context
    this.span = origin?.span
    this.handling = origin?.handling
    this.scope = origin?.scope
    this.cpu = origin?.cpu
    this.record = origin?.record
    this.done = done
  }
}

const emptyBuckets = (count: number): Array<Request | undefined> => Array<undefined>(count).fill(undefined)

/**
 * Requests by id, and in the order of sending. Ids are consecutive, so their low bits make a hash that
 * hardly ever collides. A Map, which rehashes as it fills and empties, cost a fifth of a call.
 */
export class Requests {
  size = 0
  private buckets = emptyBuckets(8)
  private first: Request | undefined = undefined
  private last: Request | undefined = undefined

  get(id: number): Request | undefined {
    let request = this.buckets[id & (this.buckets.length - 1)]
    while (request !== undefined && request.id !== id) request = request.collides
    return request
  }

  add(request: Request): void {
    if (this.size++ === this.buckets.length) {
      this.buckets = emptyBuckets(this.buckets.length * 4)
      for (const other of this) this.file(other)
    }
    this.file(request)
    request.earlier = this.last
    if (this.last === undefined) this.first = request
    else this.last.later = request
    this.last = request
  }

  private file(request: Request): void {
    const index = request.id & (this.buckets.length - 1)
    request.collides = this.buckets[index]
    this.buckets[index] = request
  }

  /** `request` must be in the table. */
  delete(request: Request): void {
    const { id, earlier, later, collides } = request
    const index = id & (this.buckets.length - 1)
    let before = this.buckets[index]!
    if (before === request) this.buckets[index] = collides
    else {
      while (before.collides !== request) before = before.collides!
      before.collides = collides
    }
    if (earlier === undefined) this.first = later
    else earlier.later = later
    if (later === undefined) this.last = earlier
    else later.earlier = earlier
    request.earlier = request.later = request.collides = undefined
    this.size--
  }

  *[Symbol.iterator](): Generator<Request, undefined> {
    for (let request = this.first; request !== undefined; request = request.later) yield request
  }
}
