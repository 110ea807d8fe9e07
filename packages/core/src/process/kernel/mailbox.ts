import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Effectable from "effect/Effectable"
import type { Runnable } from "../scheduler/runQueue.ts"
import type { Timer } from "../scheduler/timers.ts"
import { type Resume, timedOut, waitFor } from "../scheduler/wait.ts"
import type { BlockedSender, Envelope, MailboxReader, Proc } from "./proc.ts"

/** Appends a message whatever the bound, as signals and timers need. A dead process drops it. */
export const deliver = (proc: Proc, message: unknown): void => {
  if (proc.reason !== undefined) return
  const envelope: Envelope = { message, next: undefined }
  if (proc.lastEnvelope === undefined) proc.firstEnvelope = envelope
  else proc.lastEnvelope.next = envelope
  proc.lastEnvelope = envelope
  proc.mailboxLength++
  for (let receiver = proc.receiver; receiver !== undefined; receiver = receiver.other) receiver.wake()
}

/** Sends without waiting. False means that a bounded mailbox is full and nothing was sent. */
export const offer = (proc: Proc, message: unknown): boolean => {
  if (proc.mailboxLength >= proc.capacity) return false
  deliver(proc, message)
  return true
}

export const block = (proc: Proc, sender: BlockedSender): void => {
  ;(proc.blocked ??= new Set()).add(sender)
}

/** Sends, waiting in turn for room. A process never waits on its own mailbox, which only it can empty. */
export const send = (proc: Proc, message: unknown, from: Proc | undefined): Effect.Effect<void> => {
  if (from === proc) deliver(proc, message)
  else if (!offer(proc, message)) {
    return waitFor<void>((wait) => {
      if (offer(proc, message)) return wait.settle(Effect.void)
      const sender: BlockedSender = { message, admit: () => wait.settle(Effect.void) }
      wait.cleanUp = () => proc.blocked?.delete(sender)
      block(proc, sender)
    })
  }
  return Effect.void
}

const remove = (proc: Proc, previous: Envelope | undefined, envelope: Envelope): unknown => {
  if (previous === undefined) proc.firstEnvelope = envelope.next
  else previous.next = envelope.next
  if (envelope.next === undefined) proc.lastEnvelope = previous
  proc.mailboxLength--
  for (let receiver = proc.receiver; receiver !== undefined; receiver = receiver.other) {
    if (receiver.seen === envelope) receiver.seen = previous
  }
  if (proc.blocked !== undefined && proc.mailboxLength < proc.capacity) {
    const [sender] = proc.blocked
    if (sender !== undefined) {
      proc.blocked.delete(sender)
      deliver(proc, sender.message)
      sender.admit()
    }
  }
  return envelope.message
}

/** Drops every queued message that `match` accepts. */
export const discard = (proc: Proc, match: (message: unknown) => boolean): void => {
  let previous: Envelope | undefined
  for (
    let envelope = proc.firstEnvelope;
    envelope !== undefined;
    envelope = previous ? previous.next : proc.firstEnvelope
  ) {
    if (match(envelope.message)) remove(proc, previous, envelope)
    else previous = envelope
  }
}

/** Frees the mailbox of a dead process, and whoever waits on it. */
export const closeMailbox = (proc: Proc): void => {
  proc.firstEnvelope = proc.lastEnvelope = undefined
  proc.mailboxLength = 0
  const blocked = proc.blocked
  proc.blocked = undefined
  blocked?.forEach((sender) => sender.admit())
  for (let receiver = proc.receiver; receiver !== undefined; receiver = receiver.other) {
    receiver.seen = undefined
    receiver.wake()
  }
}

/**
 * A fiber waiting on the mailbox. It takes a message only at the moment that it resumes, so an
 * interruption never loses one. It is also the Effect that cancels the wait, which saves a closure.
 */
abstract class Receiver<A = unknown, E = unknown>
  extends Effectable.Class<void>
  implements MailboxReader, Runnable, Timer
{
  nextRunnable: Runnable | undefined = undefined
  deadline = 0
  order = 0
  index = -1
  other: MailboxReader | undefined = undefined
  seen: Envelope | undefined = undefined
  protected expired = false
  protected readonly proc: Proc
  private queued = false
  private resume: Resume<never, never> | undefined = undefined

  constructor(proc: Proc) {
    super()
    this.proc = proc
  }

  asEffect(): Effect.Effect<void> {
    this.close()
    return Effect.void
  }

  /** The outcome, or undefined to go on waiting. */
  protected abstract poll(): Effect.Effect<A, E> | undefined

  protected wait(millis: number): Effect.Effect<A, E> {
    return Effect.callback<A, E>((resume) => {
      const proc = this.proc
      this.resume = resume
      let last = proc.receiver
      while (last?.other !== undefined) last = last.other
      if (last === undefined) proc.receiver = this
      else last.other = this
      proc.scheduler.startTimer(this, millis)
      // Messages may have come or gone if the fiber yielded after its last `poll`.
      this.seen = undefined
      if (proc.firstEnvelope !== undefined || proc.reason !== undefined) this.wake()
      return this
    })
  }

  wake(): void {
    if (this.queued) return
    this.queued = true
    this.proc.scheduler.enqueue(this)
  }

  fire(): void {
    this.expired = true
    this.wake()
  }

  run(): void {
    this.queued = false
    const resume = this.resume as Resume<A, E> | undefined // Stored with looser types to keep the class covariant.
    if (resume === undefined) return
    let outcome: Effect.Effect<A, E> | undefined
    try {
      outcome = this.proc.reason === undefined ? this.poll() : Effect.interrupt
    } catch (defect) {
      outcome = Effect.die(defect)
    }
    if (outcome === undefined) return
    this.close()
    resume(outcome)
  }

  private close(): void {
    if (this.resume === undefined) return
    this.resume = undefined
    const proc = this.proc
    proc.scheduler.cancelTimer(this)
    if (proc.receiver === this) proc.receiver = this.other
    else {
      let previous = proc.receiver!
      while (previous.other !== this) previous = previous.other!
      previous.other = this.other
    }
  }
}

class Selector extends Receiver<unknown, Cause.TimeoutError> {
  private readonly match: ((message: unknown) => boolean) | undefined
  private readonly millis: number

  constructor(proc: Proc, match: ((message: unknown) => boolean) | undefined, millis: number) {
    super(proc)
    this.match = match
    this.millis = millis
    this.expired = millis === 0
  }

  begin(): Effect.Effect<unknown, Cause.TimeoutError> {
    return this.poll() ?? this.wait(this.millis)
  }

  protected poll(): Effect.Effect<unknown, Cause.TimeoutError> | undefined {
    const { proc, match } = this
    for (
      let envelope = this.seen ? this.seen.next : proc.firstEnvelope;
      envelope !== undefined;
      envelope = envelope.next
    ) {
      if (match === undefined || match(envelope.message))
        return Effect.succeed(remove(proc, this.seen, envelope))
      this.seen = envelope
    }
    return this.expired ? timedOut("receive", this.millis) : undefined
  }
}

export const receive = (
  proc: Proc,
  match?: (message: unknown) => boolean,
  millis = Infinity,
): Effect.Effect<unknown, Cause.TimeoutError> =>
  Effect.suspend(() => new Selector(proc, match, millis).begin())

/** What `serve` drives. Either method returns undefined when it is done, or an Effect that finishes the job. */
export interface Handler {
  handle(message: unknown): Effect.Effect<void, unknown> | undefined
  /** How long to wait for the next message before calling `idle`. */
  readonly idleMillis: number
  idle(): Effect.Effect<void, unknown> | undefined
}

class Server extends Receiver<void, unknown> {
  private readonly handler: Handler

  constructor(proc: Proc, handler: Handler) {
    super(proc)
    this.handler = handler
  }

  begin(): Effect.Effect<void, unknown> {
    return this.wait(this.handler.idleMillis)
  }

  protected poll(): Effect.Effect<void, unknown> | undefined {
    const { proc, handler } = this
    const envelope = proc.firstEnvelope
    if (envelope === undefined && !this.expired) return undefined
    this.expired = false
    proc.scheduler.cancelTimer(this)
    const rest = envelope === undefined ? handler.idle() : handler.handle(remove(proc, undefined, envelope))
    if (rest !== undefined) return rest
    if (proc.reason !== undefined) return Effect.interrupt
    if (proc.firstEnvelope !== undefined) this.wake()
    proc.scheduler.startTimer(this, handler.idleMillis)
    return undefined
  }
}

/** Handles messages forever. Those that need no Effect are handled on the run queue, with the fiber asleep. */
export const serve = (proc: Proc, handler: Handler): Effect.Effect<never, unknown> =>
  Effect.forever(
    Effect.suspend(() => new Server(proc, handler).begin()),
    { disableYield: true },
  )
