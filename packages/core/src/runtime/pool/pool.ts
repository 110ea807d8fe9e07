// A pool's scheduler. A job is queued, then open on a worker. An open job computes only while it has one of the
// pool's `size` turns.
import { performance } from "node:perf_hooks"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExitReason from "../../process/ExitReason.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { onExit } from "../../process/kernel/signals.ts"
import type { Cancel } from "../../shared/callback.ts"
import { blocker } from "../call/reentry.ts"
import { type CallContext, forLater, type Operation, submit } from "../call/submit.ts"
import { WaitingCall } from "../call/waitingCall.ts"
import { type CallError, LimitExceeded, ReentrantCall, RuntimeExited } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"
import type { StartConfig } from "../instance/startConfig.ts"
import { PoolGauges } from "../instance/telemetry.ts"
import { FairQueue, type Tenant } from "./fairQueue.ts"
import { Lease } from "./lease.ts"
import type { PoolSettings } from "./poolOptions.ts"
import { Workers } from "./workers.ts"

interface Job {
  readonly tenant: Tenant<Job>
  readonly operation: Operation
  readonly waiting: WaitingCall
  /** Set once it is open. */
  worker: Instance | undefined
  /** When its turn began, while it has one. */
  turnBegan: number | undefined
}

const queueIsFull = (message: string): LimitExceeded => new LimitExceeded({ limit: "queue", message })

export class Pool {
  readonly workers: Workers
  private readonly proc: Proc
  private readonly settings: PoolSettings
  private readonly queueLimit: number
  private readonly isStructured: boolean
  private readonly queue: FairQueue<Job>
  private readonly gauges: PoolGauges
  /** Jobs and leases that have a worker. */
  private open = 0
  /** Those of them that have a turn. */
  private computing = 0
  private scheduling = false
  /** Set while stopping. It is called when no job is left. */
  private drained: (() => void) | undefined = undefined

  /** `services` are those of `proc`, the pool's process. */
  constructor(proc: Proc, config: StartConfig, settings: PoolSettings, services: Context.Context<never>) {
    this.proc = proc
    this.settings = settings
    this.queueLimit = config.settings.limits.queue
    this.isStructured = config.settings.values === "structured"
    this.queue = new FairQueue(settings.perTenant.concurrency)
    this.gauges = new PoolGauges(services)
    this.workers = new Workers(proc, config, settings, services, {
      changed: () => this.schedule(),
      // Each failed start costs one job, which bounds the attempts.
      unavailable: (cause) => {
        this.queue.takeAny()?.waiting.fail(new RuntimeExited({ reason: ExitReason.crash(cause) }))
        this.schedule()
      },
    })
    proc.attachment = this
    proc.stats = () => ({
      size: settings.size,
      running: this.open,
      queue: this.queue.size,
      computing: this.computing,
      waiting: this.open - this.computing,
    })
    // Callers are users' code, which must not run in the middle of the kernel's exit cascade.
    onExit(proc, (reason) => void Promise.resolve().then(() => this.failQueue(new RuntimeExited({ reason }))))
  }

  submit(given: Operation, call: CallContext): Cancel | undefined {
    const mayWait = this.queue.size > 0 || call.tenant !== undefined || !this.canStart
    // This runs the caller's getters, so it comes before anything is decided.
    const operation = mayWait ? forLater(given, this.isStructured) : given
    const error = this.whyNot(call)
    if (error !== undefined) return void call.done(error)
    const tenant = this.queue.tenant(call.tenant)
    const waiting = new WaitingCall(call, () => {
      this.queue.withdraw(tenant, job)
      this.schedule()
    })
    const job: Job = { tenant, operation, waiting, worker: undefined, turnBegan: undefined }
    this.queue.enqueue(tenant, job)
    this.schedule()
    return waiting.cancel
  }

  /** Refuses new jobs, and ends when the open and queued ones have. */
  readonly drain: Effect.Effect<void> = Effect.callback((resume) => {
    this.drained = () => resume(Effect.void)
    this.workers.isDraining = true
    this.schedule()
  })

  private get canStart(): boolean {
    return this.computing < this.settings.size && this.workers.idleCount > 0
  }

  private whyNot({ handling, tenant }: CallContext): CallError | undefined {
    const { queue, queueLimit, settings } = this
    const reason = this.proc.reason ?? (this.drained && ExitReason.shutdown())
    if (reason !== undefined) return new RuntimeExited({ reason })
    const own = queue.queuedBy(tenant)
    if (tenant !== undefined && own >= settings.perTenant.queue)
      return queueIsFull(`The tenant ${JSON.stringify(tenant)} has ${own} jobs waiting (perTenant.queue)`)
    // A queue that others have filled still has room for this tenant's equal share.
    const others = queue.queuedTenants - Math.sign(own)
    if (queue.size >= queueLimit && (own >= queueLimit / (others + 1) || others > queueLimit))
      return queueIsFull(`The pool has ${queueLimit} jobs waiting (limits.queue)`)
    if (handling === undefined) return undefined
    const blocked = [...this.workers.restarter.live].filter(
      ({ proc }) => blocker(handling, proc) !== undefined,
    )
    return blocked.length === settings.maxSize ? new ReentrantCall({ dispatch: handling.name }) : undefined
  }

  private failQueue(error: RuntimeExited): void {
    while (this.queue.size > 0) this.queue.takeAny()?.waiting.fail(error)
    this.schedule()
  }

  /** Hands out the turns that are free. */
  private schedule(): void {
    // A job that ends at once calls this again, and the loop below takes that up.
    if (this.scheduling) return
    const { queue, workers, settings, proc } = this
    this.scheduling = true
    while (proc.alive && this.computing < settings.size) {
      const job = queue.next(workers.idleCount > 0)
      if (job === undefined) break
      this.giveTurn(job)
    }
    this.scheduling = false
    this.gauges.set(queue.size, this.computing, this.open - this.computing)
    workers.provide(Math.min(queue.startable, settings.size - this.computing))
    if (queue.size + this.open === 0) this.drained?.()
  }

  private giveTurn(job: Job): void {
    this.computing++
    job.turnBegan = performance.now()
    if (job.worker !== undefined) return job.worker.connection.turns.grant()
    this.open++
    const worker = (job.worker = this.workers.take())
    worker.context.beginJob()
    worker.connection.turns.attend({
      yielded: () => {
        this.endTurn(job)
        this.schedule()
      },
      wanted: () => {
        this.endTurn(job)
        this.queue.resume(job.tenant, job)
        this.schedule()
      },
    })
    job.waiting.begin(() => this.begin(job, worker))
  }

  private endTurn(job: Job): void {
    if (job.turnBegan === undefined) return
    this.computing--
    this.queue.charge(job.tenant, performance.now() - job.turnBegan)
    job.turnBegan = undefined
  }

  private begin(job: Job, worker: Instance): Cancel | undefined {
    const { operation, waiting } = job
    let [isOpen, isWanted] = [true, true]
    const close = (): void => {
      if (!isOpen) return
      isOpen = false
      this.endTurn(job)
      this.queue.close(job.tenant, job)
      this.open--
      worker.connection.turns.attend(undefined)
      worker.context.endJob()
      this.workers.recycle(worker)
      this.schedule()
    }
    if (operation instanceof Lease) {
      operation.giveBack = close
      return operation.begin(worker, waiting.call)
    }
    submit(worker, operation, {
      ...waiting.call,
      done: (error, value) => {
        close()
        if (isWanted) waiting.call.done(error, value)
      },
    })
    return () => {
      isWanted = false
      // A fresh worker has nothing to lose, so it is killed. A warm one is left to finish.
      if (this.settings.reuse === undefined) close()
    }
  }
}
