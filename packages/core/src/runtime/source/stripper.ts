// The one worker thread that strips types, its queue and its cache. A source may be built to stall or crash the
// parser, so that never runs on Node's event loop, and a job that does either costs only its own answer.
import { Worker } from "node:worker_threads"
import * as Effect from "effect/Effect"
import type { Job, Outcome } from "./typescript.ts"

/** WebAssembly memory never shrinks, so an idle worker is let go. */
const IDLE_MS = 30_000
const MAX_TIMER_MS = 2 ** 31 - 1
const CACHE_ENTRIES = 256
const CACHE_BYTES = 16 * 2 ** 20

const cache = new Map<string, Outcome>()
let cacheBytes = 0

const weigh = (text: string, outcome: Outcome): number =>
  2 * text.length +
  (outcome._tag === "Stripped" ? 2 * outcome.text.length + (outcome.mappings?.byteLength ?? 0) : 0)

const recall = (text: string): Outcome | undefined => {
  const outcome = cache.get(text)
  // A Map keeps the order of insertion, so this makes the first entry the least recently used.
  if (outcome !== undefined && cache.delete(text)) cache.set(text, outcome)
  return outcome
}

const remember = (text: string, outcome: Outcome): void => {
  const weight = weigh(text, outcome)
  if (outcome._tag === "Broke" || outcome._tag === "TooLarge" || weight > CACHE_BYTES / 2) return
  cache.set(text, outcome)
  cacheBytes += weight
  for (const [oldText, old] of cache) {
    if (cache.size <= CACHE_ENTRIES && cacheBytes <= CACHE_BYTES) break
    cache.delete(oldText)
    cacheBytes -= weigh(oldText, old)
  }
}

interface Waiter {
  readonly job: Job
  readonly timeout: number
  readonly resume: (outcome: Outcome) => void
}

/** Everyone who still wants an answer, in order of arrival. */
const waiters = new Set<Waiter>()
let worker: Worker | undefined
let ready = false
let running: Waiter | undefined
/** The running job's deadline, or else the idle worker's. */
let timer: NodeJS.Timeout | undefined

const setTimer = (action: () => void, ms: number): void => {
  clearTimeout(timer)
  timer = setTimeout(action, Math.min(ms, MAX_TIMER_MS)).unref()
}

const discard = (): void => {
  void worker?.terminate()
  worker = undefined
  ready = false
}

const answer = (waiter: Waiter, outcome: Outcome): void => {
  if (waiters.delete(waiter)) waiter.resume(outcome)
}

const finish = (outcome: Outcome): void => {
  // With no job running, a failure is the worker's failure to start: the first in line gets it.
  const waiter = running ?? (ready ? undefined : waiters.values().next().value)
  running = undefined
  clearTimeout(timer)
  if (outcome._tag === "Broke") discard()
  if (waiter !== undefined) {
    remember(waiter.job.text, outcome)
    answer(waiter, outcome)
  }
  advance()
}

const spawn = (): void => {
  try {
    // Not the host's flags: some, such as --input-type, stop a worker from starting.
    worker = new Worker(new URL("./worker.js", import.meta.url), { name: "boam typescript", execArgv: [] })
  } catch (error) {
    const reason = `no worker thread could start (${String(error)})`
    for (const waiter of waiters) answer(waiter, { _tag: "Broke", reason })
    return
  }
  const spawned = worker
  const report = (message: Outcome | "ready"): void => {
    if (worker !== spawned) return
    if (message !== "ready") return finish(message)
    ready = true
    advance()
  }
  spawned.on("message", report)
  spawned.on("error", (error) => report({ _tag: "Broke", reason: `the parser failed (${String(error)})` }))
  spawned.on("exit", (code) => report({ _tag: "Broke", reason: `the parser exited with code ${code}` }))
}

const begin = (waiter: Waiter): void => {
  // The same text may have been ahead in the queue.
  const known = recall(waiter.job.text)
  if (known !== undefined) return answer(waiter, known)
  running = waiter
  worker?.postMessage(waiter.job)
  setTimer(() => finish({ _tag: "Broke", reason: `it took more than ${waiter.timeout} ms` }), waiter.timeout)
}

let advancing = false

const advance = (): void => {
  // Answering a waiter runs its fiber, which may come straight back with another job.
  if (advancing) return
  advancing = true
  for (const waiter of waiters) {
    if (worker === undefined) spawn()
    if (!ready || running !== undefined) break
    begin(waiter)
  }
  advancing = false
  if (waiters.size > 0) return worker?.ref()
  worker?.unref()
  if (running === undefined && ready) setTimer(discard, IDLE_MS)
}

/** Interruption drops a queued job. A running one goes on to its deadline, without keeping Node alive. */
export const strip = (job: Job, timeout: number): Effect.Effect<Outcome> =>
  Effect.callback((resume) => {
    const known = recall(job.text)
    if (known !== undefined) return resume(Effect.succeed(known))
    const waiter: Waiter = { job, timeout, resume: (outcome) => resume(Effect.succeed(outcome)) }
    waiters.add(waiter)
    advance()
    return Effect.sync(() => {
      waiters.delete(waiter)
      advance()
    })
  })
