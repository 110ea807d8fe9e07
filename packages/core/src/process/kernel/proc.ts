import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Equal from "effect/Equal"
import type * as Fiber from "effect/Fiber"
import * as Hash from "effect/Hash"
import * as ExitReason from "../ExitReason.ts"
import type { Blocked, Letter, Receiver } from "./mailbox.ts"
import { misuse } from "../../shared/check.ts"
import { type Scheduler, schedulerOf } from "../scheduler/runQueue.ts"
import type { MonitorWatcher } from "./signals.ts"
import type { Slot } from "./childSlot.ts"
import type { Current, Name, Pid } from "../types.ts"
import { World } from "./processTable.ts"

/** Something to tell, synchronously, when a process exits: a monitor, a call, a name, a timer, a hook. */
export abstract class Watcher {
  watched: Proc | undefined = undefined
  previous: Watcher | undefined = undefined
  next: Watcher | undefined = undefined

  abstract onExit(reason: ExitReason.ExitReason, proc: Proc): void

  /** `proc` must be alive. */
  watch(proc: Proc): void {
    this.watched = proc
    this.previous = proc.lastWatcher
    if (proc.lastWatcher === undefined) proc.firstWatcher = this
    else proc.lastWatcher.next = this
    proc.lastWatcher = this
  }

  unwatch(): void {
    const { watched, previous, next } = this
    if (watched === undefined) return
    if (previous === undefined) watched.firstWatcher = next
    else previous.next = next
    if (next === undefined) watched.lastWatcher = previous
    else next.previous = previous
    this.watched = this.previous = this.next = undefined
  }
}

let nextId = 0

/** A process. Its pid is this same object under an opaque type. Collections are made on first use. */
export class Proc {
  readonly id = nextId++
  readonly world: World
  readonly scheduler: Scheduler
  kind: string
  /** Undefined while alive. */
  reason: ExitReason.ExitReason | undefined = undefined
  /** The reason that the process chose, while its finalizers still run. */
  leaving: ExitReason.ExitReason | undefined = undefined
  /** While it is not "running", `parent` is waiting for it. */
  phase: "starting" | "running" | "stopping" = "running"
  /** Set from its first step until its finalizers have run, which may be after its death. */
  fiber: Fiber.Fiber<unknown, unknown> | undefined = undefined
  onReleased: Array<() => void> | undefined = undefined
  /** The process that started it with a link. */
  parent: Proc | undefined = undefined
  /** Its place under a supervisor, which outlives it. */
  slot: Slot | undefined = undefined
  /** In a supervisor: the slot for the process that it is starting. */
  vacancy: Slot | undefined = undefined
  name: Name | undefined = undefined
  trapsExits = false
  /** Somebody else reports its crash. */
  quiet = false
  /** Belongs to the module that gave the process its `kind`. */
  attachment: unknown = undefined
  /** Extra figures for snapshots. */
  stats: (() => Readonly<Record<string, number>>) | undefined = undefined

  links: Set<Proc> | undefined = undefined
  monitors: Set<MonitorWatcher> | undefined = undefined
  firstWatcher: Watcher | undefined = undefined
  lastWatcher: Watcher | undefined = undefined
  /** Its waits for restarting names, to reconsider when its supervisor begins to wait for it. */
  nameWaits: Set<() => void> | undefined = undefined

  firstLetter: Letter | undefined = undefined
  lastLetter: Letter | undefined = undefined
  mailboxLength = 0
  capacity = Infinity
  receiver: Receiver | undefined = undefined
  blocked: Set<Blocked> | undefined = undefined

  constructor(world: World, scheduler: Scheduler, kind: string) {
    this.world = world
    this.scheduler = scheduler
    this.kind = kind
  }

  get alive(): boolean {
    return this.reason === undefined
  }

  get pid(): Pid<unknown> {
    // The brand exists only in types.
    return this as unknown as Pid<unknown>
  }

  toString(): string {
    return `#PID<${this.id}>`
  }

  toJSON(): string {
    return this.toString()
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString()
  }

  [Equal.symbol](that: unknown): boolean {
    return this === that
  }

  [Hash.symbol](): number {
    return this.id
  }
}

/** Stands in where a signal needs a pid and no process is involved. */
export const nobody = new Proc(new World(), schedulerOf(Context.empty()), "nobody")
nobody.reason = ExitReason.noproc

export const procOf = (pid: Pid): Proc => {
  if (pid instanceof Proc) return pid
  throw misuse("A pid", "one that spawning or starting a process gave", pid)
}

export const CurrentProc = Context.Reference<Proc | undefined>("boam/Process", {
  defaultValue: () => undefined,
})

export const currentOf = (context: Context.Context<never>): Proc | undefined =>
  Context.get(context, CurrentProc)

export const withCurrent = <A, E, R, M = never>(
  what: string,
  use: (self: Proc) => Effect.Effect<A, E, R>,
): Effect.Effect<A, E, R | Current<M>> =>
  Effect.withFiber((fiber) => {
    const self = currentOf(fiber.context)
    if (self !== undefined) return use(self)
    return Effect.die(new TypeError(`${what} only works inside a process; use Process.run or Process.spawn`))
  })
