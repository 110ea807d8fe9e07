// Decides whose job computes next, by start-time fair queueing: the tenant that has computed least goes first,
// and one that has been away starts level with those that are being served. A tenant's own jobs keep their order.
import { Heap } from "./heap.ts"

/** Tenants with no job left whose lead in time is still remembered. */
const MOST_DEPARTED = 1024
/** A turn costs at least this many milliseconds, so that tenants with equal time take turns. */
const LEAST_CHARGE = 0.01

/** A set that gives up its oldest item in constant time. A Set's own iterator would walk past every deleted one. */
class Fifo<A> extends Set<A> {
  private head: Iterator<A, undefined> | undefined = undefined

  shift(): A | undefined {
    const item = (this.head ??= this.values()).next().value
    if (item !== undefined) this.delete(item)
    if (this.size === 0) this.head = undefined
    return item
  }
}

/** One tenant's jobs. Jobs that name no tenant share one of these. */
export class Tenant<Job> {
  readonly name: string | undefined
  /** Jobs that have not begun. */
  readonly queued = new Fifo<Job>()
  /** Open jobs that have waited, and want a turn again. */
  readonly resuming = new Fifo<Job>()
  /** Jobs that have begun and not ended. */
  open = 0
  /** Milliseconds of turns, on the queue's own clock. */
  time: number
  /** When it arrived or was last served, which breaks ties. */
  order: number

  constructor(name: string | undefined, time: number, order: number) {
    this.name = name
    this.time = time
    this.order = order
  }
}

const precedes = <Job>(a: Tenant<Job>, b: Tenant<Job>): boolean =>
  a.time === b.time ? a.order < b.order : a.time < b.time

export class FairQueue<Job> {
  /** Jobs that have not begun. */
  size = 0
  /** Those of them that their tenants' concurrency would let begin now. */
  startable = 0
  /** Tenants that have such a job, whatever their concurrency. */
  queuedTenants = 0
  private readonly concurrency: number
  /** Only those that have a job. */
  private readonly tenants = new Map<string | undefined, Tenant<Job>>()
  /** The time of tenants that were ahead of the clock when their last job ended, oldest first. */
  private readonly departed = new Map<string | undefined, number>()
  private readonly starters = new Heap<Tenant<Job>>(precedes)
  private readonly resumers = new Heap<Tenant<Job>>(precedes)
  /** The time of the tenant that was served last. */
  private clock = 0
  private lastOrder = 0

  /** `concurrency` bounds the open jobs of each named tenant. */
  constructor(concurrency: number) {
    this.concurrency = concurrency
  }

  get tenantCount(): number {
    return this.tenants.size
  }

  queuedBy(name: string | undefined): number {
    return this.tenants.get(name)?.queued.size ?? 0
  }

  /** The tenant for a job that is about to be queued. */
  tenant(name: string | undefined): Tenant<Job> {
    const known = this.tenants.get(name)
    if (known !== undefined) return known
    const tenant = new Tenant<Job>(name, this.departed.get(name) ?? 0, ++this.lastOrder)
    this.departed.delete(name)
    this.tenants.set(name, tenant)
    return tenant
  }

  enqueue(tenant: Tenant<Job>, job: Job): void {
    this.change(tenant, () => tenant.queued.add(job))
  }

  /** Takes out a job that has not begun. */
  withdraw(tenant: Tenant<Job>, job: Job): void {
    if (tenant.queued.has(job)) this.change(tenant, () => tenant.queued.delete(job))
  }

  /** An open job wants a turn again. */
  resume(tenant: Tenant<Job>, job: Job): void {
    this.change(tenant, () => tenant.resuming.add(job))
  }

  /** A job's turn has ended after `millis`. */
  charge(tenant: Tenant<Job>, millis: number): void {
    this.change(tenant, () => (tenant.time += millis))
  }

  /** An open job has ended. */
  close(tenant: Tenant<Job>, job: Job): void {
    this.change(tenant, () => {
      tenant.resuming.delete(job)
      tenant.open--
    })
  }

  /** The job that gets the next turn. One that has not begun is given only if `mayStart`, and is open from now on. */
  next(mayStart: boolean): Job | undefined {
    const [resumer, starter] = [this.resumers.first, mayStart ? this.starters.first : undefined]
    const starts = starter !== undefined && (resumer === undefined || precedes(starter, resumer))
    const tenant = starts ? starter : resumer
    if (tenant === undefined) return undefined
    this.clock = Math.max(this.clock, tenant.time)
    return this.change(tenant, () => {
      tenant.time += LEAST_CHARGE
      tenant.order = ++this.lastOrder
      if (starts) tenant.open++
      return (starts ? tenant.queued : tenant.resuming).shift()
    })
  }

  /** Takes out a job that has not begun, of any tenant. */
  takeAny(): Job | undefined {
    const tenant = this.starters.first ?? [...this.tenants.values()].find(({ queued }) => queued.size > 0)
    return tenant && this.change(tenant, () => tenant.queued.shift())
  }

  private startableOf({ name, queued, open }: Tenant<Job>): number {
    return name === undefined ? queued.size : Math.min(queued.size, this.concurrency - open)
  }

  private count(tenant: Tenant<Job>, sign: 1 | -1): void {
    this.size += sign * tenant.queued.size
    this.startable += sign * this.startableOf(tenant)
    if (tenant.queued.size > 0) this.queuedTenants += sign
  }

  /** Runs `edit` with the tenant taken out of the heaps and the counts, and then puts it back as it now is. */
  private change<A>(tenant: Tenant<Job>, edit: () => A): A {
    this.starters.delete(tenant)
    this.resumers.delete(tenant)
    this.count(tenant, -1)
    const wasAsking = this.startableOf(tenant) + tenant.resuming.size > 0
    const result = edit()
    this.count(tenant, 1)
    // Time in which a tenant asked for nothing is not saved up.
    if (!wasAsking) tenant.time = Math.max(tenant.time, this.clock)
    if (this.startableOf(tenant) > 0) this.starters.add(tenant)
    if (tenant.resuming.size > 0) this.resumers.add(tenant)
    if (tenant.open + tenant.queued.size === 0) this.forget(tenant)
    return result
  }

  /** Its lead counts only while others compete, or one long job after another would always go first. */
  private forget({ name, time }: Tenant<Job>): void {
    const { tenants, departed } = this
    tenants.delete(name)
    if (tenants.size === 0) return void (departed.size > 0 && departed.clear())
    if (time > this.clock) departed.set(name, time)
    if (departed.size > MOST_DEPARTED) departed.delete(departed.keys().next().value)
  }
}
