// Keeps one runtime's requests in the order in which they were made, even when a source has to be read first.
import type { Buffer } from "node:buffer"
import type { Connection } from "../transport/connection.ts"
import type { Request } from "../transport/inFlight.ts"
import type { Writer } from "../wire/protocol.ts"

/** A request's place in line. */
export interface Place {
  /** Sends it. Undefined while it is being prepared, and that holds up everything behind it. */
  go: (() => void) | undefined
  /** Called if the runtime exits first. */
  readonly abandon: () => void
}

export class SendQueue {
  private readonly connection: Connection
  private readonly places = new Set<Place>()
  private advancing = false
  /** The bytes of the frames that wait here. */
  size = 0

  constructor(connection: Connection) {
    this.connection = connection
  }

  get length(): number {
    return this.places.size
  }

  /** Sends a request now, or when those before it have gone. Gives the way to cancel it. */
  post(request: Request, frame: Writer): () => void {
    if (this.places.size > 0) return this.hold(request, frame.take())
    this.connection.request(request, frame.finish().bytes, frame.length)
    frame.release()
    return () => this.connection.cancel(request)
  }

  private hold(request: Request, frame: Buffer): () => void {
    const go = (): void => {
      this.size -= frame.length
      this.connection.request(request, frame, frame.length)
    }
    // On a closed connection, sending is what fails the request.
    const place = { go, abandon: go }
    this.places.add(place)
    this.size += frame.length
    return () => {
      if (this.places.delete(place)) this.size -= frame.length
      else this.connection.cancel(request)
    }
  }

  /** Takes a place for something that is not ready. Follow with `fill` or `leave`. */
  reserve(abandon: () => void): Place {
    const place = { go: undefined, abandon }
    this.places.add(place)
    return place
  }

  fill(place: Place, go: () => void): void {
    place.go = go
    this.advance()
  }

  leave(place: Place): void {
    if (this.places.delete(place)) this.advance()
  }

  private advance(): void {
    if (this.advancing) return
    this.advancing = true
    for (const place of this.places) {
      if (place.go === undefined) break
      this.places.delete(place)
      place.go()
    }
    this.advancing = false
  }

  abandonAll(): void {
    const places = [...this.places]
    this.places.clear()
    for (const place of places) place.abandon()
  }
}
