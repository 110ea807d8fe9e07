// The latest crashes and restarts, kept so that a page opened later still shows them.
import { randomUUID } from "node:crypto"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { ExitReason, Introspection } from "#core"
import type { Entry, State } from "./page/wire.ts"
import { label, stackOf, summaryOf } from "./text.ts"

/** Of each kind, so that a wave of restarts does not push out the crash that caused it. */
const KEPT = 50

export class Journal {
  private readonly crashes: Array<Entry> = []
  private readonly restarts: Array<Entry> = []
  private readonly totals = { crashes: 0, restarts: 0 }
  private readonly run = randomUUID()
  private serial = 0

  note(event: Introspection.Event): void {
    if (event._tag === "Exited" && ExitReason.isAbnormal(event.reason)) {
      this.totals.crashes++
      this.add(this.crashes, event, summaryOf(event.reason), stackOf(event.reason))
    } else if (event._tag === "Restarted") {
      this.totals.restarts++
      this.add(this.restarts, event, `restart ${event.restarts}`)
    } else if (event._tag === "GaveUp") {
      this.add(this.restarts, event, `gave up on ${label(event.child)} after ${summaryOf(event.reason)}`)
    } else if (event._tag === "Dropped") {
      this.add(this.restarts, event, `dropped ${label(event.child)} after ${summaryOf(event.reason)}`)
    }
  }

  since(serial: number): Pick<State, "run" | "serial" | "totals" | "crashes" | "restarts"> {
    const isNew = (entry: Entry): boolean => entry.serial > serial
    const { run, totals, crashes, restarts } = this
    return {
      run,
      serial: this.serial,
      totals,
      crashes: crashes.filter(isNew),
      restarts: restarts.filter(isNew),
    }
  }

  private add(list: Array<Entry>, event: Introspection.Event, summary: string, stack?: string): void {
    const { _tag: tag, time, kind, pid, id, name } = event
    const serial = ++this.serial
    list.push({ serial, tag, time, kind, pid: pid.id, id: label(id), name: label(name), summary, stack })
    if (list.length > KEPT) list.shift()
  }
}

export const keepJournal = Effect.gen(function* () {
  const journal = new Journal()
  const events = yield* Introspection.subscribe
  yield* Effect.forkScoped(Stream.runForEach(events, (event) => Effect.sync(() => journal.note(event))))
  return journal
})
