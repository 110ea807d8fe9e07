// A pool's runtimes: making each fit for its next job, replacing those that end, and growing and shrinking.
import { performance } from "node:perf_hooks"
// Not the globals, which a test runner's fake timers replace.
import { clearTimeout, setTimeout } from "node:timers"
import type * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExitReason from "../../process/ExitReason.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { exitNow, onExit } from "../../process/kernel/signals.ts"
import type { StartError } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"
import { Restarter } from "../instance/restarter.ts"
import type { StartConfig } from "../instance/startConfig.ts"
import type { PoolSettings } from "./poolOptions.ts"

/** A worker beyond `size` ends after this long without a job. */
const SPARE_MILLIS = 10_000

export interface WorkerEvents {
  /** A worker has become idle, or has gone. */
  readonly changed: () => void
  /** A worker failed to start, and there is no other. */
  readonly unavailable: (cause: Cause.Cause<StartError>) => void
}

interface Idle {
  readonly worker: Instance
  readonly since: number
}

const retire = (worker: Instance): void => exitNow(worker.proc, ExitReason.shutdown("recycled"))

export class Workers {
  readonly restarter: Restarter
  /** Set while the pool stops: a worker is then started only for a job that needs it. */
  isDraining = false
  private readonly proc: Proc
  private readonly settings: PoolSettings
  private readonly events: WorkerEvents
  /** Longest idle first. */
  private readonly idle: Array<Idle> = []
  private readonly resetting = new Set<Instance>()
  private readonly uses = new WeakMap<Instance, number>()
  private shrinking: NodeJS.Timeout | undefined = undefined

  /** `proc` and `services` are the pool's own, to which its workers are linked. */
  constructor(
    proc: Proc,
    config: StartConfig,
    settings: PoolSettings,
    services: Context.Context<never>,
    events: WorkerEvents,
  ) {
    this.proc = proc
    this.settings = settings
    this.events = events
    this.restarter = new Restarter({ ...config, takesTurns: settings.maxSize > settings.size }, services, {
      link: true,
      started: (worker) => this.makeIdle(worker),
      exited: (worker, reason) => {
        this.resetting.delete(worker)
        const position = this.idle.findIndex((idle) => idle.worker === worker)
        if (position < 0) return
        this.idle.splice(position, 1)
        if (reason._tag === "crash")
          worker.environment.run(Effect.logError("A pool's worker crashed between jobs", reason.cause))
      },
      vacated: (isUrgent) => {
        if (isUrgent && !this.isDraining) this.add(settings.size)
        events.changed()
      },
      failed: (cause) => {
        if (!proc.alive) return
        Effect.runForkWith(services)(Effect.logError("A pool's worker failed to start", cause))
        if (this.restarter.count === 0) events.unavailable(cause)
      },
    })
    onExit(proc, () => clearTimeout(this.shrinking))
  }

  get idleCount(): number {
    return this.idle.length
  }

  /** With workers to spare, it gives the one that was used last, so that the others can end. */
  take(): Instance {
    const { worker } = (this.restarter.count > this.settings.size ? this.idle.pop() : this.idle.shift())!
    worker.isUsed = true
    return worker
  }

  /** Starts workers, as far as `maxSize` allows, until `count` are idle or soon will be. */
  provide(count: number): void {
    const missing = count - this.idle.length - this.resetting.size - this.restarter.starting
    for (let added = 0; added < missing; added++) this.add(this.settings.maxSize)
  }

  /** Makes a worker fit for the next job, or ends it, which leads to its replacement. */
  recycle(worker: Instance): void {
    const { reuse } = this.settings
    if (!worker.proc.alive) return
    if (worker.queueLength > 0) return retire(worker)
    if (reuse === undefined) {
      // A reset keeps the pid, so a late message for this job would reach the next one. A fork serves one job.
      if (worker.hasActed || worker.isFork) return retire(worker)
      this.resetting.add(worker)
      return worker.reset((error) => {
        this.resetting.delete(worker)
        if (error === undefined) this.makeIdle(worker)
        else retire(worker)
      })
    }
    const uses = (this.uses.get(worker) ?? 0) + 1
    this.uses.set(worker, uses)
    if (uses >= reuse.maxUses || worker.connection.memory > reuse.maxMemory) retire(worker)
    else this.makeIdle(worker)
  }

  private add(most: number): void {
    if (this.proc.alive && this.restarter.count < most) this.restarter.add()
  }

  private makeIdle(worker: Instance): void {
    if (!worker.proc.alive) return
    this.idle.push({ worker, since: performance.now() })
    this.shrinkLater()
    this.events.changed()
  }

  private get hasSpare(): boolean {
    return this.idle.length > 0 && this.restarter.count > this.settings.size
  }

  private shrinkLater(): void {
    if (this.shrinking !== undefined || !this.hasSpare) return
    const idleFor = (): number => performance.now() - this.idle[0]!.since
    this.shrinking = setTimeout(() => {
      this.shrinking = undefined
      while (this.hasSpare && idleFor() >= SPARE_MILLIS) retire(this.idle.shift()!.worker)
      this.shrinkLater()
    }, SPARE_MILLIS - idleFor()).unref()
  }
}
