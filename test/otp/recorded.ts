import { existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import * as Cause from "effect/Cause"
import { ExitReason, GaveUp } from "boam"

const own = join(import.meta.dirname, "scenarios")

/** OTP_SCENARIOS must have the supervisor and signal suites, and may have the others. */
export const scenarios = (suite: string, { optional = false } = {}): Array<any> => {
  const chosen = join(process.env.OTP_SCENARIOS || own, `${suite}.jsonl`)
  const file = optional && !existsSync(chosen) ? join(own, `${suite}.jsonl`) : chosen
  return readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
}

export const toReason = (name: string) => {
  if (name === "normal") return ExitReason.normal
  if (name === "shutdown") return ExitReason.shutdown()
  if (name === "shutdown:done") return ExitReason.shutdown("done")
  return ExitReason.crash(name)
}

export const fromReason = (reason: ExitReason.ExitReason) => {
  if (reason._tag === "crash") {
    const error = Cause.squash(reason.cause)
    return error instanceof Error ? error.message : error
  }
  // OTP's supervisors give up with a bare shutdown; ours say why.
  if (reason._tag !== "shutdown" || reason.detail instanceof GaveUp) return reason._tag
  return reason.detail === undefined ? "shutdown" : `shutdown:${reason.detail as string}`
}

/** Elixir's order for lists of names. */
export const sorted = <A>(items: Array<A>) =>
  items.toSorted((a, b) => ([a].flat().join("\0") < [b].flat().join("\0") ? -1 : 1))
