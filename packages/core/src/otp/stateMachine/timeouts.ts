// The timers of one state machine.
import { deliver } from "../../process/kernel/mailbox.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { onExit } from "../../process/kernel/signals.ts"
import type { Timer } from "../../process/scheduler/timers.ts"
import { onlyKeys, toMillis } from "../../shared/check.ts"
import type { DurationInput } from "../../shared/units.ts"

export const eventTimeout = Symbol("eventTimeout")
export const stateTimeout = Symbol("stateTimeout")

/** A string is the name of a named timeout. */
export type TimeoutKey = typeof eventTimeout | typeof stateTimeout | string

/** `millis` is Infinity to cancel, and undefined to change only the message. */
export interface TimeoutChange {
  readonly millis: number | undefined
  readonly message: unknown
}

export const toTimeoutChange = (what: string, given: unknown): TimeoutChange => {
  if (given === "cancel") return { millis: Infinity, message: undefined }
  // `toMillis` checks what the casts assume.
  if (
    typeof given !== "object" ||
    given === null ||
    !("after" in given || "update" in given || "message" in given)
  )
    return { millis: toMillis(what, given as DurationInput), message: undefined }
  if ("update" in given) {
    onlyKeys(what, given, ["update"])
    return { millis: undefined, message: given.update }
  }
  onlyKeys(what, given, ["after", "message"])
  const { after, message } = given as { readonly after: DurationInput; readonly message: unknown }
  return { millis: toMillis(`${what}.after`, after), message }
}

/** One running timeout. When it fires, it is its own message in the mailbox. */
export class RunningTimeout implements Timer {
  deadline = 0
  order = 0
  index = -1
  readonly key: TimeoutKey
  message: unknown
  private readonly proc: Proc

  constructor(proc: Proc, key: TimeoutKey, message: unknown) {
    this.proc = proc
    this.key = key
    this.message = message
  }

  fire(): void {
    deliver(this.proc, this)
  }
}

export class Timeouts {
  private readonly proc: Proc
  private readonly running = new Map<TimeoutKey, RunningTimeout>()
  /** Those of length 0, oldest first. They have no timer, and skip the mailbox. */
  private readonly immediate = new Set<RunningTimeout>()

  constructor(proc: Proc) {
    this.proc = proc
    onExit(proc, () => this.running.forEach((timeout) => proc.scheduler.cancelTimer(timeout)))
  }

  change(key: TimeoutKey, { millis, message }: TimeoutChange): void {
    const current = this.running.get(key)
    if (millis === undefined && current !== undefined) return void (current.message = message)
    this.cancel(key)
    if (millis === Infinity || !this.proc.alive) return
    const timeout = new RunningTimeout(this.proc, key, message)
    this.running.set(key, timeout)
    if (millis) this.proc.scheduler.startTimer(timeout, millis)
    else this.immediate.add(timeout)
  }

  cancel(key: TimeoutKey): void {
    const timeout = this.running.get(key)
    if (timeout === undefined) return
    this.running.delete(key)
    this.immediate.delete(timeout)
    this.proc.scheduler.cancelTimer(timeout)
  }

  /** The event of a timeout that has fired, or undefined if it was cancelled before it could be read. */
  take(timeout: RunningTimeout): object | undefined {
    const { key, message } = timeout
    if (this.running.get(key) !== timeout) return undefined
    this.cancel(key)
    if (typeof key === "string") return { _tag: "NamedTimeout", name: key, message }
    return { _tag: key === eventTimeout ? "EventTimeout" : "StateTimeout", message }
  }

  takeImmediate(): object | undefined {
    const [first] = this.immediate
    return first && this.take(first)
  }
}
