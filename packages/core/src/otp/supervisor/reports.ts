// What supervisors tell the logger, the metrics and subscribers.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"
import * as ExitReason from "../../process/ExitReason.ts"
import { type ChildSlot, labelOf, type Proc } from "../../process/kernel/proc.ts"
import type { GaveUp } from "../errors.ts"

const restarts = Metric.counter("boam_restarts_total", {
  description: "Children restarted by a supervisor",
  incremental: true,
})

const log = (
  level: "Error" | "Warn" | "Info",
  slot: ChildSlot,
  text: string,
  cause: Cause.Cause<unknown> = Cause.empty,
): Effect.Effect<void> =>
  // A logger that throws must not end the supervisor.
  Effect.annotateLogs(
    Effect.catchDefect(Effect.logWithLevel(level)(text, cause), () => Effect.void),
    {
      supervisor: labelOf(slot.supervisor),
      child: slot.id,
      reason: slot.lastExit?._tag,
      restarts: slot.restarts,
    },
  )

export const exited = (slot: ChildSlot, reason: ExitReason.ExitReason): Effect.Effect<void> =>
  log(
    ExitReason.isAbnormal(reason) ? "Error" : "Warn",
    slot,
    `Child "${slot.id}" exited: ${ExitReason.format(reason)}`,
    reason._tag === "crash" ? reason.cause : undefined,
  )

export const failedToRestart = (slot: ChildSlot, cause: Cause.Cause<unknown>): Effect.Effect<void> =>
  log("Error", slot, `Child "${slot.id}" failed to restart`, cause)

export const restarted = (slot: ChildSlot, proc: Proc): Effect.Effect<void> => {
  proc.processTable.emit?.({ _tag: "Restarted", proc, slot })
  // Ids and registry keys may be as many as there are tenants, so they make no attribute.
  const name = slot.supervisor.name
  return Effect.andThen(
    Metric.update(
      Metric.withAttributes(restarts, { supervisor: typeof name === "string" ? name : "unnamed" }),
      1,
    ),
    log("Info", slot, `Child "${slot.id}" restarted as ${String(proc)} (restart ${slot.restarts})`),
  )
}

export const dropped = (slot: ChildSlot, limit: string): Effect.Effect<void> => {
  const proc = slot.supervisor
  const reason = slot.lastExit ?? ExitReason.noproc
  proc.processTable.emit?.({ _tag: "Dropped", proc, slot, reason })
  return log(
    "Error",
    slot,
    `Supervisor ${labelOf(proc)} dropped child "${slot.id}" (${limit}); it last exited with ${ExitReason.format(reason)}`,
  )
}

export const gaveUp = (slot: ChildSlot, error: GaveUp): Effect.Effect<void> => {
  const proc = slot.supervisor
  proc.processTable.emit?.({ _tag: "GaveUp", proc, slot, reason: error.reason })
  return log("Error", slot, error.message)
}
