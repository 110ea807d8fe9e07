import * as Cause from "effect/Cause"
import { describeThrown } from "#core"

const MAX_LINKS = 8

/**
 * The messages of an error and of its causes, in one line. A driver says only that it failed to connect, and
 * keeps the database's own words a few causes down.
 */
export const describeChain = (error: unknown): string => {
  const words = new Set<string>()
  try {
    let next = error
    for (let links = 0; next !== undefined && links < MAX_LINKS; links++) {
      if (Cause.isCause(next)) next = Cause.squash(next)
      words.add(describeThrown(next).trim())
      next = next instanceof AggregateError ? next.errors[0] : next instanceof Error ? next.cause : undefined
    }
  } catch {
    // A hook may fail with anything, such as an object whose getters throw.
  }
  words.delete("")
  return words.size > 0 ? [...words].join(": ") : describeThrown(error)
}
