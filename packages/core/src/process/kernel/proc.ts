// The kernel's records, which refer to each other: a process, its watchers, its slot and its table.
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Equal from "effect/Equal"
import type * as Fiber from "effect/Fiber"
import * as Hash from "effect/Hash"
import { misuse } from "../../shared/check.ts"
import * as ExitReason from "../ExitReason.ts"
import { type Scheduler, schedulerOf } from "../scheduler/runQueue.ts"
import type { Timer } from "../scheduler/timers.ts"
import type { Current, Name, Pid } from "../types.ts"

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

/** A message in a mailbox, which is a linked list. */
export interface Envelope {
  readonly message: unknown
  next: Envelope | undefined
}

/** A sender that waits for room in a mailbox. */
export interface BlockedSender {
  readonly message: unknown
  /** Called once the message is in the mailbox, or the receiving process is dead. */
  admit(): void
}

/** A fiber that waits on a mailbox. */
export interface MailboxReader {
  /** The next reader of the same mailbox. Fibers forked inside a process may receive at the same time. */
  other: MailboxReader | undefined
  /** The last message that this reader's `match` refused, so that each message is tested once. */
  seen: Envelope | undefined
  wake(): void
}

/** What stands between a process and its release. */
export interface Cleanup {
  /** Its children that are dead or on their way out, and are not yet released. */
  descendants: Set<Proc> | undefined
  waiters: Array<() => void> | undefined
  timer: Timer | undefined
  /** Whether its own finalizers had begun while it was still alive. */
  unwinding: boolean
}

let nextId = 0

/** A process. Its pid is this same object under an opaque type. Collections are made on first use. */
export class Proc {
  readonly id = nextId++
  readonly processTable: ProcessTable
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
  /** Set while somebody waits for its release, or it waits for that of a descendant; see release.ts. */
  cleanup: Cleanup | undefined = undefined
  /** The milliseconds that its clean-up may take, if its supervisor, its owner or its parent has a limit. */
  shutdown: number | undefined = undefined
  /** In a supervisor: told of an order to stop as it is sent, since a child's start may keep it from its mailbox. */
  onStopRequest: ((reason: ExitReason.ExitReason) => void) | undefined = undefined
  /** The process that started it with a link, until it is released. */
  parent: Proc | undefined = undefined
  /** Its place under a supervisor, which outlives it. */
  slot: ChildSlot | undefined = undefined
  /** In a supervisor: the slot for the process that it is starting. */
  startingSlot: ChildSlot | undefined = undefined
  name: Name | undefined = undefined
  trapsExits = false
  /** Whether its crash goes unlogged here, because its supervisor or its starter reports it. */
  quiet = false
  /** Private data of the module that gave the process its `kind`. */
  attachment: unknown = undefined
  /** Extra figures for snapshots. */
  stats: (() => Readonly<Record<string, number>>) | undefined = undefined

  links: Set<Proc> | undefined = undefined
  monitors: Set<Watcher> | undefined = undefined
  firstWatcher: Watcher | undefined = undefined
  lastWatcher: Watcher | undefined = undefined
  /** One callback for each restarting name that it waits for. They look again when its stop begins. */
  nameWaits: Set<() => void> | undefined = undefined

  firstEnvelope: Envelope | undefined = undefined
  lastEnvelope: Envelope | undefined = undefined
  mailboxLength = 0
  capacity: number
  receiver: MailboxReader | undefined = undefined
  blocked: Set<BlockedSender> | undefined = undefined

  constructor(processTable: ProcessTable, scheduler: Scheduler, kind: string) {
    this.processTable = processTable
    this.scheduler = scheduler
    this.kind = kind
    // Set here, V8 shares one Infinity. As an initializer, it would box a copy for each process.
    this.capacity = Infinity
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

/**
 * A child's place in a supervision tree. It outlives each process that fills it, and the restarts of the
 * supervisors above it. While it claims the child's name, callers by that name wait instead of failing.
 */
export class ChildSlot {
  readonly id: string
  /** The slot of its supervisor, if that is supervised too. */
  readonly parent: ChildSlot | undefined
  /** The latest incarnation of its supervisor. */
  supervisor: Proc
  /** If the child is a supervisor: the slots of the children that it starts with, by id. */
  children: Map<string, ChildSlot> | undefined = undefined
  /** The latest incarnation of the child. */
  latest: Proc | undefined = undefined
  /** Whether the child is running, or due to be. */
  wanted = false
  /** Whether every exit of the child is followed by a restart. */
  permanent = false
  /** The milliseconds that the child may take to end. */
  shutdown = 0
  restarts = 0
  lastExit: ExitReason.ExitReason | undefined = undefined
  /** The entry of the name that it claims. `claimName` sets it. */
  claimed: { removeClaim(slot: ChildSlot): void } | undefined = undefined
  /** Lets go of what is held for its restarts. It must run no user code. */
  whenReleased: (() => void) | undefined = undefined
  private kept: Map<unknown, unknown> | undefined = undefined

  constructor(id: string, supervisor: Proc) {
    this.id = id
    this.supervisor = supervisor
    this.parent = supervisor.slot
  }

  /** State that every incarnation of the child shares. Each `key` must always come with the same type. */
  keep<T>(key: unknown, make: () => T): T {
    const kept = (this.kept ??= new Map())
    if (!kept.has(key)) kept.set(key, make())
    return kept.get(key) as T
  }

  /** Nobody is going to restart this child, nor therefore any below it. */
  release(): void {
    this.wanted = false
    this.whenReleased?.()
    this.whenReleased = undefined
    this.dropClaim()
    this.children?.forEach((child) => child.release())
  }

  dropClaim(): void {
    const entry = this.claimed
    this.claimed = undefined
    entry?.removeClaim(this)
  }
}

export type ProcessEvent =
  | { readonly _tag: "Started"; readonly proc: Proc }
  | { readonly _tag: "Exited"; readonly proc: Proc; readonly reason: ExitReason.ExitReason }
  | { readonly _tag: "Restarted"; readonly proc: Proc; readonly slot: ChildSlot }
  | {
      readonly _tag: "GaveUp" | "Dropped"
      readonly proc: Proc
      readonly slot: ChildSlot
      readonly reason: ExitReason.ExitReason
    }

/** The processes that share names, registries and groups. There is one, unless a test asks for its own. */
export class ProcessTable {
  readonly processes = new Set<Proc>()
  /** Undefined without subscribers, so that `processTable.emit?.({...})` builds no event. */
  emit: ((event: ProcessEvent) => void) | undefined = undefined
  private readonly listeners = new Set<(event: ProcessEvent) => void>()
  private readonly tables = new WeakMap<object, unknown>()

  /** Its own instance of what `owner` defines, such as the entries of a registry. */
  local<T>(owner: object, make: () => T): T {
    // Sound while each owner always passes the same `make`.
    let table = this.tables.get(owner) as T | undefined
    if (table === undefined) this.tables.set(owner, (table = make()))
    return table
  }

  subscribe(listener: (event: ProcessEvent) => void): () => void {
    this.listeners.add(listener)
    this.emit = (event) => this.listeners.forEach((each) => each(event))
    return () => {
      this.listeners.delete(listener)
      if (this.listeners.size === 0) this.emit = undefined
    }
  }
}

/** Whether `inner` is `outer` or a descendant of it. */
export const isWithin = (inner: Proc | undefined, outer: Proc): boolean => {
  for (let proc = inner; proc !== undefined; proc = proc.parent) if (proc === outer) return true
  return false
}

/** For a request that went to the wrong kind of process. */
export const describeKind = (proc: Proc): string =>
  `${labelOf(proc)} is ${/^[aeiou]/.test(proc.kind) ? "an" : "a"} ${proc.kind}`

export const labelOf = (proc: Proc): string =>
  proc.name === undefined ? String(proc) : `${String(proc.name)} ${String(proc)}`

/** A dead process. It stands in where a signal needs a pid and no process is involved. */
export const nobody = new Proc(new ProcessTable(), schedulerOf(Context.empty()), "nobody")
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
