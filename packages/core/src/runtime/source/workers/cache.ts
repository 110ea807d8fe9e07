// A least-recently-used cache of the worker threads' results, keyed by the text that they were given.
import { weightOf } from "../sourceMap.ts"
import type { Job, Outcome } from "./jobs.ts"

const CACHE_ENTRIES = 256
const CACHE_BYTES = 16 * 2 ** 20

interface Entry {
  readonly kind: Job["kind"]
  readonly outcome: Outcome
  readonly bytes: number
}

const cache = new Map<string, Entry>()
let cacheBytes = 0

const weigh = (outcome: Outcome): number => {
  if (outcome._tag === "Stripped") return 2 * outcome.text.length + (outcome.mappings?.byteLength ?? 0)
  return outcome._tag === "Decoded" ? weightOf(outcome.map) : 0
}

export const getCached = ({ kind, text }: Job): Outcome | undefined => {
  const entry = cache.get(text)
  if (entry?.kind !== kind) return undefined
  // A Map keeps the order of insertion, so this makes the first entry the least recently used.
  cache.delete(text)
  cache.set(text, entry)
  return entry.outcome
}

export const setCached = ({ kind, text }: Job, outcome: Outcome): void => {
  const bytes = 2 * text.length + weigh(outcome)
  if (outcome._tag === "Failed" || outcome._tag === "TooLarge" || bytes > CACHE_BYTES / 2) return
  if (cache.has(text)) return
  cache.set(text, { kind, outcome, bytes })
  cacheBytes += bytes
  for (const [oldText, old] of cache) {
    if (cache.size <= CACHE_ENTRIES && cacheBytes <= CACHE_BYTES) break
    cache.delete(oldText)
    cacheBytes -= old.bytes
  }
}
