// What runtimes report to Effect's logger and metrics.
import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"
import type { Instance } from "./instance.ts"

const abandoned = Metric.counter("boam_runtimes_abandoned_total", {
  description: "Guest threads that did not stop when they were killed",
  incremental: true,
})

export const reportAbandoned = (runtime: Instance): void =>
  runtime.run(
    Effect.andThen(
      Metric.update(abandoned, 1),
      Effect.logError(
        'A killed guest did not stop, and was abandoned with its memory. Isolation "process" can always stop one.',
      ),
    ),
  )

let warned = false

/** Says once that only Linux can keep a child process from files and sockets. */
export const warnIfUnconfined = (runtime: Instance): void => {
  if (warned || runtime.settings.isolation !== "process" || process.platform === "linux") return
  warned = true
  const gap =
    "the child process can be killed and has no environment, but no filter bars it from files or sockets"
  runtime.run(Effect.logWarning(`Seccomp is not available on ${process.platform}: ${gap}`))
}
