// A least-recently-used cache of the worker threads' results, keyed by the text that they were given.
import type { Outcome } from "./strip.ts"

const CACHE_ENTRIES = 256
const CACHE_BYTES = 16 * 2 ** 20

const cache = new Map<string, Outcome>()
let cacheBytes = 0

const weigh = (text: string, outcome: Outcome): number =>
  2 * text.length +
  (outcome._tag === "Stripped" ? 2 * outcome.text.length + (outcome.mappings?.byteLength ?? 0) : 0)

export const getCached = (text: string): Outcome | undefined => {
  const outcome = cache.get(text)
  // A Map keeps the order of insertion, so this makes the first entry the least recently used.
  if (outcome !== undefined && cache.delete(text)) cache.set(text, outcome)
  return outcome
}

export const setCached = (text: string, outcome: Outcome): void => {
  const weight = weigh(text, outcome)
  if (outcome._tag === "Failed" || outcome._tag === "TooLarge" || weight > CACHE_BYTES / 2) return
  if (cache.has(text)) return
  cache.set(text, outcome)
  cacheBytes += weight
  for (const [oldText, old] of cache) {
    if (cache.size <= CACHE_ENTRIES && cacheBytes <= CACHE_BYTES) break
    cache.delete(oldText)
    cacheBytes -= weigh(oldText, old)
  }
}
