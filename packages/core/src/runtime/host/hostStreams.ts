// The streams that handlers have returned to one guest context, which reads each in batches.
// Not the globals, which a test runner's fake timers replace.
import { clearImmediate, setImmediate } from "node:timers"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import { abridge, DispatchError, type HandlerStream, timedOut } from "#dispatcher"
import type { Environment } from "../instance/environment.ts"
import type { Connection } from "../transport/connection.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"
import { Malformed, STREAM_BYTES, STREAM_ITEMS, type Writer } from "../wire/protocol.ts"
import { invalidResult } from "./guestErrors.ts"

interface Parts {
  readonly environment: Environment
  readonly connection: Connection
  /** Answers the host call `id` with an error. */
  readonly fail: (id: number, error: DispatchError) => void
}

const cutOff = (dispatch: string): DispatchError =>
  new DispatchError({ code: "failed", dispatch, message: "The host has closed the stream" })

/** One stream. It reads from its source only while the guest is asking for items. */
class HostStream {
  readonly source: HandlerStream
  private readonly parts: Parts
  /** The items that the guest has yet to be sent. Each is encoded as it comes, since a source may reuse it. */
  private batch: Writer | undefined = undefined
  private count = 0
  /** The host call that waits for items, or 0, and how many it takes. */
  private asker = 0
  private window = 0
  private isReading = false
  private flushing: NodeJS.Immediate | undefined = undefined
  private timer: Fiber.Fiber<void> | undefined = undefined
  /** Set once the source has ended, failed or been closed. */
  private outcome: { readonly error: DispatchError | undefined } | undefined = undefined
  private readonly forget: () => void

  constructor(parts: Parts, source: HandlerStream, forget: () => void) {
    this.parts = parts
    this.source = source
    this.forget = forget
  }

  /** Throws `Malformed`. */
  next(id: number, window: number): void {
    if (this.asker !== 0) throw new Malformed("a stream is read twice at once")
    this.asker = id
    this.window = Math.min(window, STREAM_ITEMS)
    if (this.count > 0 || this.outcome !== undefined) return this.flush()
    const { dispatchTimeout } = this.parts.environment.settings
    this.startTimer(() => this.end(timedOut(this.source.dispatch, dispatchTimeout)))
    if (!this.isReading) void this.read()
  }

  /** Closes the source. The host call `id`, unless that is 0, is answered when it has cleaned up. */
  cancel(id: number, error?: DispatchError): void {
    const wasReading = this.isReading
    this.count = 0
    this.batch = undefined
    this.outcome = { error }
    this.flush()
    this.forget()
    const closed = this.source.close()
    if (id === 0) return
    this.asker = id
    // An async generator cleans up only after the item that it is working on, which may never come.
    if (wasReading) return this.flush()
    this.startTimer(this.flush)
    void closed.then(this.flush)
  }

  private startTimer(expire: () => void): void {
    const { services, settings } = this.parts.environment
    if (settings.dispatchTimeout === Infinity) return
    this.timer = Effect.runForkWith(services)(Effect.map(Effect.sleep(settings.dispatchTimeout), expire))
  }

  private async read(): Promise<void> {
    this.isReading = true
    try {
      do {
        const result = await this.source.next()
        if (this.outcome !== undefined) return
        if (result.done) return this.end(undefined)
        Frames.addItem((this.batch ??= Frames.items()), result.value, this.parts.connection)
        // Items that are ready join this batch. The guest is not kept waiting for any that are not.
        if (++this.count === 1) this.flushing = setImmediate(this.flush)
      } while (this.asker !== 0 && this.count < this.window && this.batch.length < STREAM_BYTES)
      this.flush()
    } catch (error) {
      const subject = `An item of ${abridge(this.source.dispatch)}`
      // A `HandlerStream` rejects with nothing else.
      this.end(
        error instanceof EncodeError
          ? invalidResult(this.source.dispatch, subject, error)
          : (error as DispatchError),
      )
    } finally {
      this.isReading = false
    }
  }

  private end(error: DispatchError | undefined): void {
    if (this.outcome !== undefined) return
    this.outcome = { error }
    void this.source.close()
    this.flush()
  }

  /** Answers the guest, if it is asking: with the items so far, or else with how the stream ended. */
  private readonly flush = (): void => {
    const { asker, batch, count, outcome } = this
    if (asker === 0 || (count === 0 && outcome === undefined)) return
    this.asker = this.count = 0
    this.batch = undefined
    clearImmediate(this.flushing)
    this.timer?.interruptUnsafe()
    if (count === 0) this.forget()
    if (count === 0 && outcome?.error !== undefined) this.parts.fail(asker, outcome.error)
    else this.parts.connection.send(Frames.addressItems(batch ?? Frames.items(), asker))
  }
}

export class HostStreams {
  /** The highest number that a stream has had. */
  lastNumber = 0
  private readonly parts: Parts
  private readonly streams = new Map<unknown, HostStream>()

  constructor(parts: Parts) {
    this.parts = parts
  }

  get count(): number {
    return this.streams.size
  }

  get isFull(): boolean {
    return this.streams.size >= this.parts.connection.limits.hostCalls
  }

  /** Answers the host call `id` with a stream. */
  open(id: number, source: HandlerStream): void {
    const number = ++this.lastNumber
    this.streams.set(number, new HostStream(this.parts, source, () => this.streams.delete(number)))
    this.parts.connection.send(Frames.stream(id, number))
  }

  /** Answers the system call `stream.next`. Throws `Malformed`. */
  next(id: number, number: unknown, window: unknown): void {
    const stream = this.streams.get(number)
    if (stream === undefined) this.parts.fail(id, cutOff("stream"))
    else stream.next(id, typeof window === "number" ? window : 1)
  }

  /** Answers the system call `stream.cancel`. `id` is 0 for a stream that the guest has dropped. */
  cancel(id: number, number: unknown): void {
    const stream = this.streams.get(number)
    if (stream !== undefined) stream.cancel(id)
    else if (id !== 0) this.parts.connection.send(Frames.addressItems(Frames.items(), id))
  }

  /** Closes the streams whose numbers are above `number`. The guest gets an error if it reads on. */
  closeAfter(number: number): void {
    for (const [key, stream] of this.streams)
      if (Number(key) > number) stream.cancel(0, cutOff(stream.source.dispatch))
  }
}
