// A pool's state machine: its workers, and the jobs that wait for one in the order of their arrival.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExitReason from "../../process/ExitReason.ts"
import { start } from "../../process/kernel/lifecycle.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { exitNow, onExit } from "../../process/kernel/signals.ts"
import { type CallError, LimitExceeded, ReentrantCall, RuntimeExited, type StartError } from "../errors.ts"
import { ActorInstance } from "../actor/instance.ts"
import type { Instance } from "../instance/instance.ts"
import { asStartError, isYoung, runGuest } from "../instance/runtimeProcess.ts"
import { type CallContext, type Cancel, forLater, type Operation, submit } from "../call/operations.ts"
import type { StartConfig } from "../instance/startConfig.ts"
import { blocker } from "../call/reentry.ts"
import { countQueued } from "../instance/telemetry.ts"
import { Lease } from "./lease.ts"
import type { PoolSettings } from "./poolOptions.ts"

interface Worker {
  readonly runtime: Instance
  uses: number
}

interface Job {
  readonly operation: Operation
  readonly call: CallContext
  /** Set once the job has a worker. */
  cancel: Cancel | undefined
}

export class Pool {
  private readonly proc: Proc
  private readonly config: StartConfig
  private readonly settings: PoolSettings
  /** Those of the pool's process, which workers are linked to. */
  private readonly services: Context.Context<never>
  private readonly workers = new Set<Worker>()
  private readonly idle = new Set<Worker>()
  private readonly queue = new Set<Job>()
  /** Where the queue's head is. A Set's own iterator would walk past every deleted job again. */
  private head: Iterator<Job, undefined> | undefined = undefined
  private starting = 0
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
    proc.attachment = this
    proc.stats = () => ({ size: settings.size, running: this.running, queue: this.queue.size })
    // Callers are users' code, which must not run in the middle of the kernel's exit cascade.
    onExit(proc, (reason) => void Promise.resolve().then(() => this.failQueue(new RuntimeExited({ reason }))))
  }

  get processes(): Array<Proc> {
    return [...this.workers].map(({ runtime }) => runtime.proc)
  }

  readonly addWorker: Effect.Effect<void, StartError> = Effect.suspend(() =>
    start({ kind: "runtime", link: true }, (proc, ack: (runtime: Instance) => void) =>
      runGuest(proc, this.config, ack),
    ).pipe(Effect.mapBoth({ onFailure: asStartError, onSuccess: (runtime) => this.adopt(runtime!) })),
  )

  private adopt(runtime: Instance): void {
    const [worker, began] = [{ runtime, uses: 0 }, Date.now()]
    this.workers.add(worker)
    this.idle.add(worker)
    onExit(runtime.proc, (reason) => {
      this.workers.delete(worker)
      const wasIdle = this.idle.delete(worker)
      if (wasIdle && reason._tag === "crash")
        runtime.run(Effect.logError("A pool's worker crashed between jobs", reason.cause))
      const eager = !wasIdle || !isYoung(began)
      void Promise.resolve().then(() =>
        eager && this.drained === undefined ? this.replace() : this.assign(),
      )
    })
  }

  private replace(): void {
    if (!this.proc.alive || this.workers.size + this.starting >= this.settings.size) return
    this.starting++
    Effect.runForkWith(this.services)(this.addWorker).addObserver((exit) => {
      this.starting--
      if (exit._tag === "Success") return this.assign()
      if (!this.proc.alive) return
      Effect.runForkWith(this.services)(Effect.logError("A pool's worker failed to start", exit.cause))
      // With no worker to wait for, each failed start costs one job, which bounds the attempts.
      if (this.workers.size + this.starting > 0) return
      this.dequeue()?.call.done(new RuntimeExited({ reason: ExitReason.crash(exit.cause) }))
      this.assign()
    })
  }

  submit(operation: Operation, call: CallContext): Cancel | undefined {
    const error = this.refusal(call)
    if (error !== undefined) return void call.done(error)
    const mustWait = this.queue.size >= this.idle.size
    const job: Job = { operation: mustWait ? forLater(operation) : operation, call, cancel: undefined }
    this.queue.add(job)
    countQueued(1, this.services)
    this.assign()
    return () => {
      if (!this.queue.delete(job)) return job.cancel?.()
      countQueued(-1, this.services)
      this.assign()
    }
  }

  private refusal({ handling }: CallContext): CallError | undefined {
    const reason = this.proc.reason ?? (this.drained && ExitReason.shutdown())
    if (reason !== undefined) return new RuntimeExited({ reason })
    const limit = this.config.settings.limits.queue
    if (this.queue.size >= limit)
      return new LimitExceeded({
        limit: "queue",
        message: `The pool has ${limit} jobs waiting (limits.queue)`,
      })
    if (handling === undefined) return undefined
    const blocked = [...this.workers].filter(({ runtime }) => blocker(handling, runtime) !== undefined)
    return blocked.length === this.settings.size ? new ReentrantCall({ dispatch: handling.name }) : undefined
  }

  private dequeue(): Job | undefined {
    const job = (this.head ??= this.queue.values()).next().value
    if (job !== undefined && this.queue.delete(job)) countQueued(-1, this.services)
    if (this.queue.size === 0) this.head = undefined
    return job
  }

  private failQueue(error: RuntimeExited): void {
    while (this.queue.size > 0) this.dequeue()?.call.done(error)
  }

  private assign(): void {
    // A job that fails at once frees its worker on this stack, and the loop below takes that up.
    if (this.assigning || !this.proc.alive) return
    this.assigning = true
    while (this.queue.size > 0 && this.idle.size > 0) {
      const worker = this.idle.values().next().value!
      this.idle.delete(worker)
      this.run(worker, this.dequeue()!)
    }
    this.assigning = false
    if (this.queue.size > this.starting) this.replace()
    if (this.queue.size + this.running === 0) this.drained?.()
  }

  private run(worker: Worker, job: Job): void {
    const { operation, call } = job
    let [released, wanted] = [false, true]
    const release = (): void => {
      if (released) return
      released = true
      this.running--
      this.recycle(worker)
      this.assign()
    }
    this.running++
    if (operation instanceof Lease) {
      operation.giveBack = release
      return operation.begin(worker.runtime, call)
    }
    job.cancel = () => {
      wanted = false
      // A fresh worker has nothing to lose, so it is killed. A warm one is left to finish.
      if (this.settings.reuse === undefined) release()
    }
    submit(worker.runtime, operation, {
      ...call,
      done: (error, value) => {
        release()
        if (wanted) call.done(error, value)
      },
    })
  }

  /** Makes a worker fit for the next job, or ends it, which leads to its replacement. */
  private recycle(worker: Worker): void {
    const { runtime } = worker
    const { reuse } = this.settings
    if (!runtime.proc.alive) return
    const retire = (): void => exitNow(runtime.proc, ExitReason.shutdown("recycled"))
    if (runtime.connection.queueLength + runtime.sendQueue.length > 0) retire()
    // A reset keeps the pid, so a late message for this job would reach the next one.
    else if (reuse === undefined && runtime instanceof ActorInstance && runtime.hasActed) retire()
    else if (reuse === undefined) {
      runtime.reset((error) => {
        if (error !== undefined) return retire()
        this.idle.add(worker)
        this.assign()
      })
    } else if (++worker.uses >= reuse.maxUses || runtime.connection.memory > reuse.maxMemory) retire()
    else this.idle.add(worker)
  }

  /** Refuses new jobs, and ends when the running and queued ones have. */
  readonly drain: Effect.Effect<void> = Effect.callback((resume) => {
    this.drained = () => resume(Effect.void)
    this.assign()
  })
}
