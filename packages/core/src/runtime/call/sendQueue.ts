// Keeps one runtime's requests in the order in which they were made, even when a source has to be read first.
import type { Cancel } from "../../shared/callback.ts"
import { LimitExceeded } from "../errors.ts"
import type { Connection } from "../transport/connection.ts"
import type { Request } from "../transport/inFlight.ts"
import type { Writer } from "../wire/protocol.ts"

/** A request's place in line. */
export interface Reservation {
  /** Sends it. Undefined while it is being prepared, and that holds up everything behind it. */
  go: (() => void) | undefined
  /** Called if the runtime exits first. */
  readonly abandon: () => void
}

export class SendQueue {
  private readonly connection: Connection
  private readonly reservations = new Set<Reservation>()
  private advancing = false
  private paused = false
  /** The bytes of the frames that wait here. */
  size = 0

  constructor(connection: Connection) {
    this.connection = connection
  }

  get length(): number {
    return this.reservations.size
  }

  private get mustWait(): boolean {
    return this.paused || this.reservations.size > 0
  }

  /** The error for a further call, if the runtime has as many waiting as it may. */
  overload(): LimitExceeded | undefined {
    const { queueLength, queuedBytes, limits } = this.connection
    const message =
      queueLength + this.length >= limits.queue
        ? `The runtime has ${limits.queue} calls queued or running (limits.queue)`
        : queuedBytes + this.size > limits.memory
          ? `The runtime's queued calls hold over ${limits.memory} bytes (limits.memory)`
          : undefined
    return message === undefined ? undefined : new LimitExceeded({ limit: "queue", message })
  }

  /** Sends a request now, or when those before it have gone. */
  post(request: Request, frame: Writer): Cancel {
    const { connection } = this
    const cancel = (): void => connection.cancel(request)
    if (!this.mustWait) {
      connection.request(request, frame)
      return cancel
    }
    const bytes = frame.take()
    return this.inTurn(bytes.length, () => {
      connection.requestBytes(request, bytes, bytes.length)
      return cancel
    })
  }

  /** Calls `send` now, or when the requests before it have gone. `size` is the bytes that it holds meanwhile. */
  inTurn(size: number, send: () => Cancel): Cancel {
    if (!this.mustWait) return send()
    let cancelSent: Cancel | undefined
    const go = (): void => {
      this.size -= size
      cancelSent = send()
    }
    // On a closed connection, sending is what fails the request.
    const reservation = { go, abandon: go }
    this.reservations.add(reservation)
    this.size += size
    return () => {
      if (this.reservations.delete(reservation)) this.size -= size
      else cancelSent?.()
    }
  }

  /** Takes a place for something that is not ready. Follow with `fill` or `leave`. */
  reserve(abandon: () => void): Reservation {
    const reservation = { go: undefined, abandon }
    this.reservations.add(reservation)
    return reservation
  }

  fill(reservation: Reservation, go: () => void): void {
    reservation.go = go
    this.advance()
  }

  leave(reservation: Reservation): void {
    if (this.reservations.delete(reservation)) this.advance()
  }

  /** While it is paused, every request waits here. */
  setPaused(paused: boolean): void {
    this.paused = paused
    this.advance()
  }

  private advance(): void {
    if (this.advancing) return
    this.advancing = true
    for (const reservation of this.reservations) {
      if (this.paused || reservation.go === undefined) break
      this.reservations.delete(reservation)
      reservation.go()
    }
    this.advancing = false
  }

  abandonAll(): void {
    const reservations = [...this.reservations]
    this.reservations.clear()
    for (const reservation of reservations) reservation.abandon()
  }
}
