// A pool's state machine: its workers, and the jobs that wait for one in the order of their arrival.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExitReason from "../../process/ExitReason.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { exitNow, onExit } from "../../process/kernel/signals.ts"
import type { Cancel } from "../../shared/callback.ts"
import { blocker } from "../call/reentry.ts"
import { type CallContext, forLater, type Operation, submit } from "../call/submit.ts"
import { WaitingCall } from "../call/waitingCall.ts"
import { type CallError, LimitExceeded, ReentrantCall, RuntimeExited } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"
import { Restarter } from "../instance/restarter.ts"
import type { StartConfig } from "../instance/startConfig.ts"
import { countQueued } from "../instance/telemetry.ts"
import { Lease } from "./lease.ts"
import type { PoolSettings } from "./poolOptions.ts"

interface Job {
  readonly operation: Operation
  readonly waiting: WaitingCall
}

export class Pool {
  readonly workers: Restarter
  private readonly proc: Proc
  private readonly config: StartConfig
  private readonly settings: PoolSettings
  /** Those of the pool's process, which workers are linked to. */
  private readonly services: Context.Context<never>
  private readonly idle = new Set<Instance>()
  private readonly uses = new WeakMap<Instance, number>()
  private readonly queue = new Set<Job>()
  /** Where the queue's head is. A Set's own iterator would walk past every deleted job again. */
  private head: Iterator<Job, undefined> | undefined = undefined
  /** Jobs and leases that have a worker. */
  private running = 0
  private assigning = false
  /** Set while stopping. It is called when no job is left. */
  private drained: (() => void) | undefined = undefined

  constructor(proc: Proc, config: StartConfig, settings: PoolSettings, services: Context.Context<never>) {
    this.proc = proc
    this.config = config
    this.settings = settings
    this.services = services
    this.workers = new Restarter(config, services, {
      link: true,
      started: (worker) => {
        this.idle.add(worker)
        this.assign()
      },
      exited: (worker, reason) => {
        if (this.idle.delete(worker) && reason._tag === "crash")
          worker.environment.run(Effect.logError("A pool's worker crashed between jobs", reason.cause))
      },
      vacated: (isUrgent) => (isUrgent && this.drained === undefined ? this.replace() : this.assign()),
      failed: (cause) => {
        if (!proc.alive) return
        Effect.runForkWith(services)(Effect.logError("A pool's worker failed to start", cause))
        // With no worker to wait for, each failed start costs one job, which bounds the attempts.
        if (this.workers.count > 0) return
        this.dequeue()?.waiting.fail(new RuntimeExited({ reason: ExitReason.crash(cause) }))
        this.assign()
      },
    })
    proc.attachment = this
    proc.stats = () => ({ size: settings.size, running: this.running, queue: this.queue.size })
    // Callers are users' code, which must not run in the middle of the kernel's exit cascade.
    onExit(proc, (reason) => void Promise.resolve().then(() => this.failQueue(new RuntimeExited({ reason }))))
  }

  private replace(): void {
    if (this.proc.alive && this.workers.count < this.settings.size) this.workers.add()
  }

  submit(operation: Operation, call: CallContext): Cancel | undefined {
    const error = this.whyNot(call)
    if (error !== undefined) return void call.done(error)
    const waiting = new WaitingCall(call, () => {
      if (this.queue.delete(job)) countQueued(-1, this.services)
      this.assign()
    })
    const job = { operation: this.queue.size >= this.idle.size ? forLater(operation) : operation, waiting }
    this.queue.add(job)
    countQueued(1, this.services)
    this.assign()
    return waiting.cancel
  }

  private whyNot({ handling }: CallContext): CallError | undefined {
    const reason = this.proc.reason ?? (this.drained && ExitReason.shutdown())
    if (reason !== undefined) return new RuntimeExited({ reason })
    const limit = this.config.settings.limits.queue
    if (this.queue.size >= limit)
      return new LimitExceeded({
        limit: "queue",
        message: `The pool has ${limit} jobs waiting (limits.queue)`,
      })
    if (handling === undefined) return undefined
    const blocked = [...this.workers.live].filter(({ proc }) => blocker(handling, proc) !== undefined)
    return blocked.length === this.settings.size ? new ReentrantCall({ dispatch: handling.name }) : undefined
  }

  private dequeue(): Job | undefined {
    const job = (this.head ??= this.queue.values()).next().value
    if (job !== undefined && this.queue.delete(job)) countQueued(-1, this.services)
    if (this.queue.size === 0) this.head = undefined
    return job
  }

  private failQueue(error: RuntimeExited): void {
    while (this.queue.size > 0) this.dequeue()?.waiting.fail(error)
  }

  private assign(): void {
    // A job that fails at once frees its worker on this stack, and the loop below takes that up.
    if (this.assigning || !this.proc.alive) return
    this.assigning = true
    while (this.queue.size > 0 && this.idle.size > 0) {
      const worker = this.idle.values().next().value!
      this.idle.delete(worker)
      const { operation, waiting } = this.dequeue()!
      waiting.begin(() => this.run(worker, operation, waiting.call))
    }
    this.assigning = false
    if (this.queue.size > this.workers.starting) this.replace()
    if (this.queue.size + this.running === 0) this.drained?.()
  }

  private run(worker: Instance, operation: Operation, call: CallContext): Cancel | undefined {
    let [released, wanted] = [false, true]
    const release = (): void => {
      if (released) return
      released = true
      this.running--
      this.recycle(worker)
      this.assign()
    }
    this.running++
    worker.isUsed = true
    if (operation instanceof Lease) {
      operation.giveBack = release
      return operation.begin(worker, call)
    }
    submit(worker, operation, {
      ...call,
      done: (error, value) => {
        release()
        if (wanted) call.done(error, value)
      },
    })
    return () => {
      wanted = false
      // A fresh worker has nothing to lose, so it is killed. A warm one is left to finish.
      if (this.settings.reuse === undefined) release()
    }
  }

  /** Makes a worker fit for the next job, or ends it, which leads to its replacement. */
  private recycle(runtime: Instance): void {
    const { reuse } = this.settings
    if (!runtime.proc.alive) return
    runtime.context.fetches.endRequests()
    const retire = (): void => exitNow(runtime.proc, ExitReason.shutdown("recycled"))
    if (runtime.queueLength > 0) retire()
    // A reset keeps the pid, so a late message for this job would reach the next one.
    else if (reuse === undefined && runtime.hasActed) retire()
    else if (reuse === undefined) {
      runtime.reset((error) => {
        if (error !== undefined) return retire()
        this.idle.add(runtime)
        this.assign()
      })
    } else if (this.countUse(runtime) >= reuse.maxUses || runtime.connection.memory > reuse.maxMemory)
      retire()
    else this.idle.add(runtime)
  }

  private countUse(worker: Instance): number {
    const uses = (this.uses.get(worker) ?? 0) + 1
    this.uses.set(worker, uses)
    return uses
  }

  /** Refuses new jobs, and ends when the running and queued ones have. */
  readonly drain: Effect.Effect<void> = Effect.callback((resume) => {
    this.drained = () => resume(Effect.void)
    this.assign()
  })
}
