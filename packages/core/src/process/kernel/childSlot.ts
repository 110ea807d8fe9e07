import type { ExitReason } from "../ExitReason.ts"
import { type Entry, entryOf } from "./names.ts"
import type { Proc } from "./proc.ts"
import type { Name } from "../types.ts"

/**
 * A child's place in a supervision tree. It outlives each process that fills it, and the restarts of the
 * supervisors above it. While it claims the child's name, callers by that name wait instead of failing.
 */
export class Slot {
  readonly id: string
  /** The slot of its supervisor, if that is supervised too. */
  readonly parent: Slot | undefined
  /** The latest incarnation of its supervisor. */
  supervisor: Proc
  /** If the child is a supervisor: the slots of the children that it starts with, by id. */
  children: Map<string, Slot> | undefined = undefined
  /** The latest incarnation of the child. */
  occupant: Proc | undefined = undefined
  /** Whether the child is running, or due to be. */
  wanted = false
  restarts = 0
  lastExit: ExitReason | undefined = undefined
  private claimed: Entry | undefined = undefined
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

  claim(name: Name | undefined): void {
    // A supervisor may work on for a moment after it was given up on, and nobody would release this.
    if (this.parent?.wanted === false) return
    this.wanted = true
    const entry = name === undefined ? undefined : entryOf(this.supervisor.world, name)
    if (entry === this.claimed) return
    this.unclaim()
    this.claimed = entry
    entry?.claims.push(this)
  }

  /** Nobody is going to restart this child, nor therefore any below it. */
  release(): void {
    this.wanted = false
    this.unclaim()
    this.children?.forEach((child) => child.release())
  }

  private unclaim(): void {
    const entry = this.claimed
    if (entry === undefined) return
    this.claimed = undefined
    entry.claims = entry.claims.filter((slot) => slot !== this)
    entry.changed()
  }
}
