/**
 * A running system as data: what there is now, and what happens next.
 *
 * ```ts
 * const roots = yield* Introspection.snapshot
 * yield* Stream.runForEach(Introspection.events, (event) => Effect.log(event._tag, event.name))
 * ```
 *
 * Neither sends a message, so both work while a supervisor is stuck.
 */
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import type * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { ExitReason } from "../process/ExitReason.ts"
import type { Proc, ProcessEvent } from "../process/kernel/proc.ts"
import { CurrentProcessTable, processTableOf } from "../process/kernel/processTable.ts"
import type { Pid } from "../process/types.ts"
import type { ChildState } from "./supervisor/checkChild.ts"
import { Supervision } from "./supervisor/supervisorLoop.ts"

/** A live process, or a supervisor's child that has none at the moment. */
export interface Node {
  /** Undefined while it is restarting or stopped. */
  readonly pid: Pid | undefined
  /** Its id under its supervisor, if it has one. */
  readonly id: string | undefined
  readonly name: string | undefined
  /** Such as "process", "genServer", "supervisor", "dynamicSupervisor", "task", "layer" or "runtime". */
  readonly kind: string
  readonly status: "starting" | "running" | "stopping" | "restarting" | "stopped"
  /** These two survive its restarts, and those of the supervisors above it. */
  readonly restarts: number
  readonly lastExit: ExitReason | undefined
  readonly mailboxLength: number
  /** Figures that its kind adds, such as a runtime's `memory`, `cpuTime` and `queue`. */
  readonly stats: Readonly<Record<string, number>> | undefined
  /** A supervisor's children or a pool's workers, in start order. */
  readonly children: ReadonlyArray<Node>
}

const none: ReadonlyArray<Node> = Object.freeze([])

const liveNode = (proc: Proc, seen: Set<Proc>): Node => {
  seen.add(proc)
  const { slot, attachment } = proc
  return {
    pid: proc.pid,
    id: slot?.id,
    name: proc.name?.toString(),
    kind: proc.kind,
    status: proc.leaving === undefined ? proc.phase : "stopping",
    restarts: slot?.restarts ?? 0,
    lastExit: slot?.lastExit,
    mailboxLength: proc.mailboxLength,
    stats: proc.stats?.(),
    children:
      attachment instanceof Supervision
        ? Array.from(attachment.children.all, (child) => childNode(child, seen))
        : workersOf(proc, seen),
  }
}

/** A pool is no supervisor, but its workers belong under it all the same. */
const workersOf = (proc: Proc, seen: Set<Proc>): ReadonlyArray<Node> =>
  proc.kind === "pool"
    ? [...(proc.links ?? [])].filter(({ parent }) => parent === proc).map((worker) => liveNode(worker, seen))
    : none

const childNode = ({ spec, slot }: ChildState, seen: Set<Proc>): Node => {
  const last = slot.latest
  if (last?.alive && !seen.has(last)) return liveNode(last, seen)
  return {
    pid: undefined,
    id: slot.id,
    name: spec.name?.toString(),
    kind: last?.kind ?? (spec.type === "supervisor" ? "supervisor" : "process"),
    status: !slot.wanted ? "stopped" : last === undefined ? "starting" : "restarting",
    restarts: slot.restarts,
    lastExit: last?.reason ?? slot.lastExit,
    mailboxLength: 0,
    stats: undefined,
    children: none,
  }
}

/** Every process, once: the supervision trees and the unsupervised processes, oldest first. */
export const snapshot: Effect.Effect<Array<Node>> = Effect.withFiberSucceed(({ context }) => {
  const seen = new Set<Proc>()
  const roots: Array<Node> = []
  const { processes } = processTableOf(context)
  const supervised = (proc: Proc): boolean => proc.slot?.supervisor.alive === true
  for (const proc of processes) if (!supervised(proc) && !seen.has(proc)) roots.push(liveNode(proc, seen))
  // Such as the child of a killed supervisor, whose replacement has already dropped that slot.
  for (const proc of processes) if (!seen.has(proc)) roots.push(liveNode(proc, seen))
  return roots
})

interface Subject {
  /** The Clock's time, in milliseconds. */
  readonly time: number
  readonly pid: Pid
  readonly name: string | undefined
  readonly kind: string
  /** Its id under `supervisor`. Both are undefined if it is unsupervised. */
  readonly id: string | undefined
  readonly supervisor: Pid | undefined
}

/**
 * A step in the life of the process `pid`. A restart shows as `Exited`, then `Started` and `Restarted` for
 * the replacement. `GaveUp` is about a supervisor, and so is `Dropped`, which only its `perChild` option leads to.
 * Their `child` and `reason` tell the exit that was one too many.
 */
export type Event = Subject &
  (
    | { readonly _tag: "Started" }
    | { readonly _tag: "Exited"; readonly reason: ExitReason }
    | { readonly _tag: "Restarted"; readonly restarts: number }
    | { readonly _tag: "GaveUp"; readonly child: string; readonly reason: ExitReason }
    | { readonly _tag: "Dropped"; readonly child: string; readonly reason: ExitReason }
  )

const toEvent = (event: ProcessEvent, time: number): Event => {
  const { pid, name, kind, slot } = event.proc
  const subject = { time, pid, name: name?.toString(), kind, id: slot?.id, supervisor: slot?.supervisor.pid }
  switch (event._tag) {
    case "Started":
      return { _tag: "Started", ...subject }
    case "Exited":
      return { _tag: "Exited", ...subject, reason: event.reason }
    case "Restarted":
      return { _tag: "Restarted", ...subject, restarts: event.slot.restarts }
    case "GaveUp":
    case "Dropped":
      return { _tag: event._tag, ...subject, child: event.slot.id, reason: event.reason }
  }
}

const backlog = 65_536

/**
 * The events from this moment on, for a reader that must not miss the first ones. A reader that falls
 * 65,536 behind loses the oldest, and never slows the system.
 */
export const subscribe: Effect.Effect<Stream.Stream<Event>, never, Scope.Scope> = Effect.gen(function* () {
  const queue = yield* Queue.sliding<Event>(backlog)
  const clock = yield* Clock.Clock
  const processTable = yield* CurrentProcessTable
  const listen = (event: ProcessEvent): void => {
    Queue.offerUnsafe(queue, toEvent(event, clock.currentTimeMillisUnsafe()))
  }
  yield* Effect.acquireRelease(
    Effect.sync(() => processTable.subscribe(listen)),
    (unsubscribe) => Effect.andThen(Effect.sync(unsubscribe), Queue.shutdown(queue)),
  )
  return Stream.fromQueue(queue)
})

/** The events from when the stream is run. While nobody listens, none is made. */
export const events: Stream.Stream<Event> = Stream.unwrap(subscribe)
