import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as MutableHashMap from "effect/MutableHashMap"
import * as Option from "effect/Option"
import { format, misuse } from "../../shared/check.ts"
import { NameTaken } from "../errors.ts"
import { waitFor } from "../scheduler/wait.ts"
import type { Name, Pid } from "../types.ts"
import { type ChildSlot, currentOf, isWithin, Proc, type ProcessTable, Watcher } from "./proc.ts"
import { processTableOf } from "./processTable.ts"
import { isReleased, whenReleased } from "./release.ts"

/** A space of names, such as a registry. It hears of each registration and its end. */
export interface NameOwner {
  readonly label: string
  registered?(key: unknown, proc: Proc, value: unknown): void
  unregistered?(key: unknown, proc: Proc): void
}

/** What a `Via` is at run time. `owner` is the registry, which selects the table. */
export class ViaKey {
  readonly owner: NameOwner
  readonly key: unknown
  readonly value: unknown

  constructor(owner: NameOwner, key: unknown, value: unknown) {
    this.owner = owner
    this.key = key
    this.value = value
  }

  /** The key that this one stands for at the moment. */
  route(_processTable: ProcessTable): ViaKey {
    return this
  }

  toString(): string {
    return `${this.owner.label}[${format(this.key)}]`
  }

  toJSON(): string {
    return this.toString()
  }
}

type NameTable = MutableHashMap.MutableHashMap<unknown, NameEntry>

/** One name: who has it, which supervised children are due to have it, and who waits for them. */
export class NameEntry extends Watcher {
  readonly key: unknown
  value: unknown = undefined
  claims: Array<ChildSlot> = []
  waiters: Set<() => void> | undefined = undefined
  /** A dead holder, until it is released. A supervisor starts no successor before then. */
  lastHolder: Proc | undefined = undefined
  readonly table: NameTable
  readonly owner: NameOwner

  constructor(owner: NameOwner, table: NameTable, key: unknown) {
    super()
    this.owner = owner
    this.table = table
    this.key = key
  }

  get holder(): Proc | undefined {
    return this.watched?.alive ? this.watched : undefined
  }

  onExit(_reason: unknown, proc: Proc): void {
    this.owner.unregistered?.(this.key, proc)
    if (!isReleased(proc)) {
      this.lastHolder = proc
      whenReleased(proc, () => {
        if (this.lastHolder !== proc) return
        this.lastHolder = undefined
        this.changed()
      })
    }
    this.changed()
  }

  removeClaim(slot: ChildSlot): void {
    this.claims = this.claims.filter((other) => other !== slot)
    this.changed()
  }

  /** Has the waiters look again, and forgets the name if nobody has or claims it. */
  changed(): void {
    this.waiters?.forEach((reconsider) => reconsider())
    if (this.watched === undefined && this.claims.length === 0 && this.lastHolder === undefined)
      MutableHashMap.remove(this.table, this.key)
  }
}

const plainNames = { label: "names" }

export const nameTableOf = (processTable: ProcessTable, owner: object = plainNames): NameTable =>
  processTable.local<NameTable>(owner, MutableHashMap.empty)

export const checkName = (name: Name): Name => {
  if (typeof name === "string" || name instanceof ViaKey) return name
  throw misuse("A name", "a string, or a key from Registry.via", name)
}

export const findEntry = (processTable: ProcessTable, name: Name): NameEntry | undefined => {
  if (!(name instanceof ViaKey))
    return Option.getOrUndefined(MutableHashMap.get(nameTableOf(processTable), checkName(name)))
  const { owner, key } = name.route(processTable)
  return Option.getOrUndefined(MutableHashMap.get(nameTableOf(processTable, owner), key))
}

export const entryOf = (processTable: ProcessTable, name: Name): NameEntry => {
  const found = findEntry(processTable, name)
  if (found !== undefined) return found
  const { owner, key } = name instanceof ViaKey ? name.route(processTable) : { owner: plainNames, key: name }
  const entry = new NameEntry(owner, nameTableOf(processTable, owner), key)
  MutableHashMap.set(entry.table, key, entry)
  return entry
}

/** Marks a child as due to run, so that callers by its name wait for it. */
export const claimName = (slot: ChildSlot, name: Name | undefined): void => {
  // A supervisor may run on briefly after its own slot was released, and nothing would release this claim.
  if (slot.parent?.wanted === false) return
  slot.wanted = true
  const entry = name === undefined ? undefined : entryOf(slot.supervisor.processTable, name)
  if (entry === slot.claimed) return
  slot.dropClaim()
  slot.claimed = entry
  entry?.claims.push(slot)
}

/** The live holder of a name, even if it is still starting. */
export const whereis = (processTable: ProcessTable, name: Name): Proc | undefined =>
  findEntry(processTable, name)?.holder

export const register = (proc: Proc, name: Name): NameTaken | undefined => {
  if (!proc.alive) return undefined
  const entry = entryOf(proc.processTable, name)
  if (entry.holder !== undefined) return new NameTaken({ key: name, pid: entry.holder.pid })
  entry.unwatch()
  entry.watch(proc)
  entry.value = name instanceof ViaKey ? name.value : undefined
  proc.name ??= name
  entry.owner.registered?.(entry.key, proc, entry.value)
  entry.changed()
  return undefined
}

export const unregister = (processTable: ProcessTable, name: Name): boolean => {
  const entry = findEntry(processTable, name)
  const holder = entry?.holder
  if (entry === undefined || holder === undefined) return false
  if (holder.name !== undefined && findEntry(processTable, holder.name) === entry) holder.name = undefined
  entry.unwatch()
  entry.owner.unregistered?.(entry.key, holder)
  entry.changed()
  return true
}

/** Marks the end of a process's init, which is what callers by name wait for. */
export const markRunning = (proc: Proc): void => {
  if (proc.phase === "starting") proc.phase = "running"
  for (let watcher = proc.firstWatcher; watcher !== undefined; watcher = watcher.next) {
    if (watcher instanceof NameEntry) watcher.changed()
  }
}

/** Whether `other` cannot go on until `caller` has finished starting or stopping. */
export const isWaitingFor = (other: Proc, caller: Proc | undefined): boolean => {
  for (let proc = caller; proc !== undefined && proc.phase !== "running"; proc = proc.parent) {
    if (proc.parent === other) return true
  }
  return false
}

/** Whether the restart of `slot` needs a supervisor that is itself waiting for `caller`, or the end of `caller`. */
const wouldDeadlock = (slot: ChildSlot, caller: Proc | undefined): boolean => {
  for (let at: ChildSlot | undefined = slot; at !== undefined; at = at.parent) {
    const supervisor = at.supervisor
    if (isWaitingFor(supervisor, caller)) return true
    if (at.latest?.alive === false && isWithin(caller, at.latest) && !isReleased(at.latest)) return true
    if (supervisor.alive && supervisor.phase === "running") return false
  }
  return false
}

/** Who answers to a name now: a process, nobody, or "later" while a start or restart is under way. */
export const lookUp = (
  processTable: ProcessTable,
  name: Name,
  caller: Proc | undefined,
): Proc | "later" | undefined => {
  const entry = findEntry(processTable, name)
  if (entry === undefined) return undefined
  const holder = entry.holder
  if (holder?.phase === "running" && holder.leaving === undefined) return holder
  if (holder?.phase === "starting")
    return holder === caller || isWaitingFor(holder, caller) ? holder : "later"
  if (holder !== undefined && holder === caller) return holder
  return entry.claims.some((slot) => !wouldDeadlock(slot, caller)) ? "later" : holder
}

/** Calls `found` once `lookUp`, which has just said "later", says something else. Returns the cancellation. */
export const whenSettled = (
  processTable: ProcessTable,
  name: Name,
  caller: Proc | undefined,
  found: (proc: Proc | undefined) => void,
): (() => void) => {
  const waiters = (entryOf(processTable, name).waiters ??= new Set())
  const cancel = (): void => {
    waiters.delete(reconsider)
    caller?.nameWaits?.delete(reconsider)
  }
  const reconsider = (): void => {
    const proc = lookUp(processTable, name, caller)
    if (proc === "later") return
    cancel()
    found(proc)
  }
  waiters.add(reconsider)
  if (caller !== undefined) (caller.nameWaits ??= new Set()).add(reconsider)
  return cancel
}

/** The process behind a pid (perhaps dead) or a name, without waiting. */
export const find = (context: Context.Context<never>, target: Pid | Name): Proc | undefined =>
  // What is not a Proc is checked to be a name.
  target instanceof Proc ? target : whereis(processTableOf(context), target as Name)

/** The running process that has `name`, waiting through a restart. Undefined means noproc. */
export const resolve = (name: Name): Effect.Effect<Proc | undefined> =>
  Effect.withFiber(({ context }) => {
    const processTable = processTableOf(context)
    const caller = currentOf(context)
    const proc = lookUp(processTable, name, caller)
    if (proc !== "later") return Effect.succeed(proc)
    return waitFor<Proc | undefined>((wait) => {
      // The replacement may be dead again by the time this fiber runs.
      const found = (next: Proc | undefined): void =>
        wait.settle(Effect.suspend(() => (next?.alive === false ? resolve(name) : Effect.succeed(next))))
      const now = lookUp(processTable, name, caller)
      if (now === "later") wait.cleanUp = whenSettled(processTable, name, caller, found)
      else found(now)
    })
  })

/** `resolve` for a message that needs no answer, which a process that is still starting can take. */
export const recipient = (context: Context.Context<never>, name: Name): Effect.Effect<Proc | undefined> => {
  const holder = whereis(processTableOf(context), name)
  return holder?.phase === "starting" ? Effect.succeed(holder) : resolve(name)
}
