// The worker threads that strip types and decode source maps, and their queue. A source may be built to stall or
// crash a parser, so none runs on Node's event loop, and a job that does either fails alone.
import type { Worker } from "node:worker_threads"
import * as Effect from "effect/Effect"
import { installedFile } from "#js-shim"
import { getCached, setCached } from "./cache.ts"
import type { Job, Outcome, Outcomes } from "./jobs.ts"

/** One thread serves everyone until a job has run this long. Then those behind it get another. */
const SLOW_MS = 500
const MAX_THREADS = 4
/** WebAssembly memory never shrinks, so an idle thread is let go. */
const IDLE_MS = 30_000
const MAX_TIMER_MS = 2 ** 31 - 1

interface Waiter {
  readonly job: Job
  readonly timeout: number
  /** Undefined once the caller is interrupted. */
  resume: ((outcome: Outcome) => void) | undefined
}

const queue = new Set<Waiter>()
const threads = new Set<Thread>()

const failed = (reason: string): Outcome => ({ _tag: "Failed", reason })

const startWorker = (): Worker => {
  const { Worker } = process.getBuiltinModule("node:worker_threads")
  // Not the host's flags: some, such as --input-type, stop a worker from starting.
  return new Worker(installedFile("packages/core/dist/runtime/source/workers/main.js"), {
    name: "boam typescript",
    execArgv: [],
  })
}

/** One worker thread. It keeps Node alive only while it has a job. */
class Thread {
  waiter: Waiter | undefined
  slow = false
  readonly #worker = startWorker()
  #ready = false
  #timers: Array<NodeJS.Timeout> = []

  constructor() {
    threads.add(this)
    this.#worker.on("message", (message: Outcome | "ready") => {
      if (message !== "ready") return this.#finish(message)
      this.#ready = true
      this.#begin()
    })
    this.#worker.on("error", (error) => this.#finish(failed(`the parser failed (${String(error)})`)))
    this.#worker.on("exit", (code) => this.#finish(failed(`the parser exited with code ${code}`)))
  }

  run(waiter: Waiter): void {
    this.waiter = waiter
    this.#worker.ref()
    if (this.#ready) this.#begin()
  }

  /** Ends this thread if its job is both cancelled and slow. A quick one is cheaper to finish than to kill. */
  discardIfAbandoned(): void {
    if (this.slow && this.waiter?.resume === undefined) this.#discard()
    advance()
  }

  /** Not before the thread is ready, since Deno drops a message that comes while it is still loading. */
  #begin(): void {
    if (this.waiter === undefined) return
    const { job, timeout } = this.waiter
    this.#worker.postMessage(job)
    this.#clearTimers()
    this.#after(timeout, () => this.#finish(failed(`it took more than ${timeout} ms`)))
    this.#after(SLOW_MS, () => {
      this.slow = true
      this.discardIfAbandoned()
    })
  }

  #finish(outcome: Outcome): void {
    if (!threads.has(this)) return
    const { waiter } = this
    this.waiter = undefined
    this.slow = false
    if (outcome._tag === "Failed") this.#discard()
    else {
      this.#clearTimers()
      this.#after(IDLE_MS, () => this.#discard())
      this.#worker.unref()
    }
    if (waiter !== undefined) setCached(waiter.job, outcome)
    waiter?.resume?.(outcome)
    advance()
  }

  #after(ms: number, action: () => void): void {
    this.#timers.push(setTimeout(action, Math.min(ms, MAX_TIMER_MS)).unref())
  }

  #clearTimers(): void {
    for (const timer of this.#timers.splice(0)) clearTimeout(timer)
  }

  #discard(): void {
    this.#clearTimers()
    threads.delete(this)
    void this.#worker.terminate()
  }
}

/** Answers a job from the cache, or starts it on a thread. False if it must wait for one. */
const tryToBegin = (waiter: Waiter): boolean => {
  let outcome = getCached(waiter.job)
  if (outcome === undefined) {
    const all = [...threads]
    const idle = all.find((thread) => thread.waiter === undefined)
    if (idle === undefined && (all.length >= MAX_THREADS || !all.every((thread) => thread.slow))) return false
    try {
      ;(idle ?? new Thread()).run(waiter)
    } catch (error) {
      outcome = failed(`no worker thread could start (${String(error)})`)
    }
  }
  queue.delete(waiter)
  if (outcome !== undefined) waiter.resume?.(outcome)
  return true
}

let advancing = false

const advance = (): void => {
  // Answering a waiter runs its fiber, which may come straight back with another job.
  if (advancing) return
  advancing = true
  for (const waiter of queue) if (!tryToBegin(waiter)) break
  advancing = false
}

/** `timeout` counts from when a thread begins the job. */
export const inWorker = <J extends Job>(job: J, timeout: number): Effect.Effect<Outcomes[J["kind"]]> =>
  Effect.callback((callback) => {
    // A thread answers each kind of job with that kind's outcome.
    const resume = (outcome: Outcome): void => callback(Effect.succeed(outcome as Outcomes[J["kind"]]))
    const known = getCached(job)
    if (known !== undefined) return resume(known)
    const waiter: Waiter = { job, timeout, resume }
    queue.add(waiter)
    advance()
    return Effect.sync(() => {
      waiter.resume = undefined
      queue.delete(waiter)
      for (const thread of threads) if (thread.waiter === waiter) thread.discardIfAbandoned()
    })
  })
