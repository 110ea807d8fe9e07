// The links and monitors that a guest has made, and the messages that they lead to.
import type { Proc } from "../../process/kernel/proc.ts"
import * as Signals from "../../process/kernel/signals.ts"
import type { Down, Exit } from "../../process/types.ts"
import type { CheckedLimits } from "../options.ts"
import { ActorError, fieldsOf, reasonForGuest } from "./guestValues.ts"

/** The forms of one message to try in turn, until one crosses. There is none if the guest no longer wants it. */
export type Forms = ReadonlyArray<unknown>

const isDown = (message: unknown): message is Down =>
  fieldsOf(message).monitor instanceof Signals.MonitorWatcher

const formsOf = ({ _tag, pid, reason }: Exit | Down, monitor: number | undefined): Forms =>
  [false, true].map((brief) => ({ _tag, monitor, pid, reason: reasonForGuest(reason, brief) }))

export class LinksAndMonitors {
  private readonly proc: Proc
  private readonly limits: CheckedLimits
  private readonly linked = new WeakSet<Proc>()
  /** By the guest's number for each, until its `Down` leaves the mailbox. */
  private readonly monitors = new Map<number, Signals.MonitorWatcher>()
  private readonly numbers = new WeakMap<object, number>()
  private lastNumber = 0
  /** The monitor whose `Down` was the latest to leave the mailbox, and may be on its way still. */
  private lastDown = 0

  constructor(proc: Proc, limits: CheckedLimits) {
    this.proc = proc
    this.limits = limits
  }

  /** A link or monitor may add its message to a full mailbox, so messages past the mailbox's bound count too. */
  private checkRoom(): void {
    const { monitors, links, parent, mailboxLength } = this.proc
    const live = (monitors?.size ?? 0) + (links?.size ?? 0) - (parent === undefined ? 0 : 1)
    if (live + Math.max(0, mailboxLength - this.limits.mailbox) < this.limits.monitors) return
    throw new ActorError(
      "too_many",
      `The runtime has ${this.limits.monitors} monitors and links, or unread messages from them (limits.monitors)`,
    )
  }

  monitor(other: Proc): number {
    this.checkRoom()
    const watcher = Signals.monitor(this.proc, other)
    this.monitors.set(++this.lastNumber, watcher)
    this.numbers.set(watcher, this.lastNumber)
    return this.lastNumber
  }

  /** Gives true if the monitor's `Down` is already on its way to the guest, which must then drop it. */
  demonitor(number: number): boolean {
    const watcher = this.monitors.get(number)
    if (watcher !== undefined) Signals.demonitor(watcher)
    this.monitors.delete(number)
    return number === this.lastDown
  }

  link(other: Proc): void {
    if (this.proc.links?.has(other)) return
    this.checkRoom()
    this.linked.add(other)
    Signals.link(this.proc, other)
  }

  /** Removes only a link that the guest made, so that it cannot unlink itself from its supervisor. */
  unlink(other: Proc): void {
    if (this.linked.delete(other)) Signals.unlink(this.proc, other)
  }

  trapExit(trap: boolean): boolean {
    const previous = this.proc.trapsExits
    this.proc.trapsExits = trap
    return previous
  }

  clear(): void {
    this.proc.trapsExits = false
    this.proc.links?.forEach((other) => this.unlink(other))
    this.monitors.forEach((watcher) => Signals.demonitor(watcher))
    this.monitors.clear()
  }

  /** A true `Exit` or `Down` as the guest gets it, or undefined for any other message. */
  translate(message: unknown): Forms | undefined {
    if (Signals.isExit(message)) return formsOf(message, undefined)
    if (!isDown(message)) return undefined
    const number = this.numbers.get(message.monitor)
    if (number === undefined) return undefined
    if (!this.monitors.delete(number)) return []
    this.lastDown = number
    return formsOf(message, number)
  }
}
