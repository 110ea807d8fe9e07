// What runtimes and pools report to Effect's metrics and logger. docs/telemetry.md lists it all.
import { performance } from "node:perf_hooks"
import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"
import type { ExitReason } from "../../process/ExitReason.ts"
import type { Done } from "../../shared/callback.ts"
import { LimitExceeded } from "../errors.ts"
import type { Environment } from "./environment.ts"

/** One counter for each value of an attribute. Names of runtimes are no attribute: there may be millions. */
const countersBy = (
  name: string,
  description: string,
  attribute: string,
): ((value: string) => Metric.Counter<number>) => {
  const counters = new Map<string, Metric.Counter<number>>()
  return (value) => {
    let counter = counters.get(value)
    if (counter === undefined) {
      counter = Metric.counter(name, { description, incremental: true, attributes: { [attribute]: value } })
      counters.set(value, counter)
    }
    return counter
  }
}

const calls = countersBy("boam_calls_total", "Calls of runtimes that have ended", "outcome")
const kills = countersBy("boam_kills_total", "Runtimes that ended other than by an orderly stop", "cause")
const latency = Metric.histogram("boam_call_duration_seconds", {
  description: "From when a runtime takes a call until its outcome",
  boundaries: Metric.boundariesFromIterable([2e-5, 1e-4, 5e-4, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60]),
})
const runtimes = Metric.gauge("boam_runtimes", { description: "Live runtimes" })
const memory = Metric.gauge("boam_memory_bytes", {
  description: "The memory of all guests as they last reported it, garbage included",
})
const poolQueue = Metric.gauge("boam_pool_queue", { description: "Jobs that wait for a pool's worker" })
const poolComputing = Metric.gauge("boam_pool_computing", {
  description: "Open jobs of pools that have a turn to compute",
})
const poolWaiting = Metric.gauge("boam_pool_waiting", {
  description: "Open jobs of pools that have given up their turn",
})
const abandoned = Metric.counter("boam_runtimes_abandoned_total", {
  description: "Guest threads that did not stop when they were killed",
  incremental: true,
})

/** The gauge follows a guest's memory in steps of this size, so that most calls leave it alone. */
const MEMORY_STEP = 64 * 1024

const causeOf = (reason: ExitReason): string | undefined => {
  if (reason._tag !== "crash") return reason._tag === "killed" ? "signal" : undefined
  const error = Cause.squash(reason.cause)
  return error instanceof LimitExceeded ? error.limit : "crash"
}

/** One runtime's share of the metrics. */
export class Meter {
  /** Calls taken so far. */
  calls = 0
  private readonly services: Context.Context<never>
  private memory = 0

  constructor(services: Context.Context<never>) {
    this.services = services
    runtimes.modifyUnsafe(1, services)
  }

  timed<E extends Error>(done: Done<E>): Done<E> {
    const began = performance.now()
    this.calls++
    return (error, value) => {
      latency.updateUnsafe((performance.now() - began) / 1000, this.services)
      calls(error === undefined ? "ok" : error.name).updateUnsafe(1, this.services)
      done(error, value)
    }
  }

  used(bytes: number): void {
    // A child process could report anything, and one NaN would spoil the sum for good.
    if (Number.isSafeInteger(bytes) && Math.abs(bytes - this.memory) >= MEMORY_STEP) this.setMemory(bytes)
  }

  private setMemory(bytes: number): void {
    memory.modifyUnsafe(bytes - this.memory, this.services)
    this.memory = bytes
  }

  exited(reason: ExitReason): void {
    const cause = causeOf(reason)
    if (cause !== undefined) kills(cause).updateUnsafe(1, this.services)
    runtimes.modifyUnsafe(-1, this.services)
    this.setMemory(0)
  }
}

/** One pool's share of the metrics. */
export class PoolGauges {
  private readonly services: Context.Context<never>
  private queued = 0
  private computing = 0
  private waiting = 0

  constructor(services: Context.Context<never>) {
    this.services = services
    for (const gauge of [poolQueue, poolComputing, poolWaiting]) gauge.modifyUnsafe(0, services)
  }

  set(queued: number, computing: number, waiting: number): void {
    if (queued !== this.queued) poolQueue.modifyUnsafe(queued - this.queued, this.services)
    if (computing !== this.computing) poolComputing.modifyUnsafe(computing - this.computing, this.services)
    if (waiting !== this.waiting) poolWaiting.modifyUnsafe(waiting - this.waiting, this.services)
    this.queued = queued
    this.computing = computing
    this.waiting = waiting
  }
}

export const reportAbandoned = (environment: Environment): void => {
  abandoned.updateUnsafe(1, environment.services)
  const advice = 'Isolation "process" can always stop one.'
  environment.run(
    Effect.logError(`A killed guest did not stop, and was abandoned with its memory. ${advice}`),
  )
}

let warned = false

/** Says once that only Linux can keep a child process from files and sockets. */
export const warnIfUnconfined = (environment: Environment): void => {
  if (warned || environment.settings.isolation !== "process" || process.platform === "linux") return
  warned = true
  const gap =
    "the child process can be killed and has no environment, but no filter bars it from files or sockets"
  environment.run(Effect.logWarning(`Seccomp is not available on ${process.platform}: ${gap}`))
}
