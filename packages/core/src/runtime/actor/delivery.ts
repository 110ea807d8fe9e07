// Takes messages from a runtime's mailbox to its guest: one each time that the guest asks, so that the rest
// wait under the mailbox's bound, and each has a time limit of its own.
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import { labelOf } from "../../process/kernel/proc.ts"
import { receive } from "../../process/kernel/mailbox.ts"
import { isParentExit } from "../../process/kernel/signals.ts"
import type { SendQueue } from "../call/sendQueue.ts"
import type { EncodeError } from "../wire/encodeError.ts"
import { valueFailure } from "../host/guestErrors.ts"
import type { Environment } from "../instance/environment.ts"
import type { InvokeUnit } from "./invokeUnit.ts"
import type { LinksAndMonitors } from "./links.ts"

export const reportDropped = (environment: Environment, error: Error): void =>
  environment.run(Effect.logError(`${labelOf(environment.proc)} dropped a message. ${error.message}`))

export class Delivery {
  private readonly environment: Environment
  private readonly invoke: InvokeUnit
  private readonly links: LinksAndMonitors
  private wanted = false
  private taking: Fiber.Fiber<unknown, unknown> | undefined = undefined
  /** How many messages have left the mailbox. */
  private taken = 0
  private paused: boolean
  private turn: "none" | "running" | "again" = "none"

  /** Calls that wait for the messages that were sent before them, oldest first. */
  private readonly barriers: Array<{ readonly sequence: number; readonly pass: () => void }> = []
  private probing = false

  constructor(environment: Environment, invoke: InvokeUnit, links: LinksAndMonitors, paused: boolean) {
    this.environment = environment
    this.invoke = invoke
    this.links = links
    this.paused = paused
  }

  /** The sequence number of the newest message in the mailbox, or 0 while delivery is paused. */
  get lastSequence(): number {
    return this.paused ? 0 : this.taken + this.environment.proc.mailboxLength
  }

  /**
   * Keeps the requests that are made from now on behind the messages that are in the mailbox, for as long as the
   * guest goes on asking for those. `isBusy` says that it is running a request, and so may be about to ask.
   */
  holdBehindMessages(queue: SendQueue, isBusy: boolean): void {
    const sequence = this.lastSequence
    if (sequence <= (this.barriers.at(-1)?.sequence ?? this.taken) || !(this.wanted || isBusy)) return
    const reservation = queue.reserve(() => {})
    this.barriers.push({ sequence, pass: () => queue.leave(reservation) })
    this.probe()
  }

  private passBarriers(upTo: number): void {
    while (this.barriers[0] !== undefined && this.barriers[0].sequence <= upTo) this.barriers.shift()!.pass()
  }

  /** Finds out whether the guest asks for another message: if it does, it has by the time that this is answered. */
  private probe(): void {
    if (this.probing || this.wanted || this.barriers.length === 0) return
    this.probing = true
    const { taken } = this
    this.invoke("actor", "probe", [], () => {
      this.probing = false
      if (this.taken !== taken) this.probe()
      else if (!this.wanted) this.passBarriers(Infinity)
    })
  }

  /** Whether the guest waits for a message. */
  get isWanted(): boolean {
    return this.wanted
  }

  want(): void {
    this.wanted = true
    this.advance()
  }

  /** Has the guest run its `onMessage` handler on a message that it holds, as a request with its own time limit. */
  giveTurn(): void {
    this.turn = this.turn === "none" ? "running" : "again"
    if (this.turn === "again") return
    this.invoke("actor", "turn", [], () => {
      const again = this.turn === "again"
      this.turn = "none"
      if (again) this.giveTurn()
    })
  }

  setPaused(paused: boolean): void {
    this.paused = paused
    if (!paused) return this.advance()
    this.taking?.interruptUnsafe()
    this.passBarriers(Infinity)
  }

  /** The guest's context has been replaced. It is paused until the new one is set up. */
  clear(): void {
    this.wanted = false
    this.taken = 0
  }

  private advance(): void {
    const { proc, services } = this.environment
    if (!this.wanted || this.paused || this.taking !== undefined) return
    this.taking = Effect.runForkWith(services)(receive(proc, (message) => !isParentExit(proc, message)))
    this.taking.addObserver((exit) => {
      this.taking = undefined
      if (exit._tag !== "Success") return
      this.deliver(exit.value)
      this.passBarriers(proc.mailboxLength === 0 ? Infinity : this.taken)
      this.probe()
    })
  }

  private deliver(message: unknown): void {
    this.wanted = false
    this.taken++
    const send = (...content: Array<unknown>): EncodeError | undefined =>
      this.invoke("actor", "deliver", [this.taken, ...content], (error) => {
        if (error?._tag === "GuestError") reportDropped(this.environment, error)
      })
    let refusal: EncodeError | undefined
    for (const form of this.links.translate(message) ?? [message]) {
      refusal = send(form)
      if (refusal === undefined) return
    }
    if (refusal !== undefined) reportDropped(this.environment, valueFailure("The message", refusal))
    // The guest counts messages by sequence number, so a dropped one is still sent, with no content.
    send()
  }
}
