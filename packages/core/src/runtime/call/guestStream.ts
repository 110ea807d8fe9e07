// One use of `stream`: an operation that lasts until the guest's stream ends, and the items on their way.
import type { Cancel, Done } from "../../shared/callback.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { type CallError, ReentrantCall, RuntimeExited, ValueError } from "../errors.ts"
import { valueFailure } from "../host/guestErrors.ts"
import type { ContextState, OpenStream } from "../instance/contextState.ts"
import type { Environment } from "../instance/environment.ts"
import type { Instance } from "../instance/instance.ts"
import { type Copied, copyOf } from "../wire/copy.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"
import { Malformed, type Reader, RequestFlag, STREAM_BYTES, STREAM_ITEMS } from "../wire/protocol.ts"
import * as Reentry from "./reentry.ts"
import type { CallContext, Operation } from "./submit.ts"

/** The guest function whose result is streamed. */
export interface StreamSource {
  /** For a function that a unit of boam's guest code defines. */
  readonly unit?: string | undefined
  readonly name: string
  readonly args: ReadonlyArray<unknown>
  /** Makes the items structured values, and so allows bytes, whatever the runtime's mode. */
  readonly isStructured?: boolean | undefined
  /** Called when a runtime takes the stream. What it gives is called when the stream has ended. */
  readonly during?: ((environment: Environment) => () => void) | undefined
}

interface Begun {
  readonly runtime: Instance
  readonly call: CallContext
  /** The stream's number, which is the id of the request that opens it. */
  readonly id: number
  /** Undefined until that request has had its turn. */
  context: ContextState | undefined
}

/**
 * The guest is asked for items only when the reader has taken them all and wants more, so a slow reader costs
 * no memory, and no time limit runs against it. The guest may then run ahead, by a window that doubles each time.
 */
export class GuestStream implements Operation<void, never>, OpenStream {
  readonly name = "stream"
  private readonly source: StreamSource
  private copied: Copied | undefined = undefined
  private begun: Begun | undefined = undefined
  private items: Array<unknown> = []
  private received = 0
  private window = 0
  /** The count of items, and the bytes of them, that the guest may still send. */
  private allowed = 0
  private room = 0
  private state: "unopened" | "opening" | "idle" | "pulling" | "ended" = "unopened"
  /** Called when there are items. */
  private reader: (() => void) | undefined = undefined
  private isClosing = false

  constructor(source: StreamSource) {
    this.source = source
  }

  get attributes(): Record<string, unknown> {
    return { "boam.function": this.source.name }
  }

  /** False until a runtime has taken it. */
  get hasBegun(): boolean {
    return this.begun !== undefined
  }

  /** Whether the guest has a request of this stream's, and so may be slow to take another. */
  get isBusy(): boolean {
    return this.state === "opening" || this.state === "pulling"
  }

  detach(structured?: boolean): this {
    this.copied ??= copyOf(this.source.args, structured)
    return this
  }

  begin(runtime: Instance, call: CallContext): Cancel | undefined {
    const { connection, sendQueue } = runtime
    const { unit, name } = this.source
    const args = this.copied?.(connection.limits.structured === true) ?? this.source.args
    const request = connection.newRequest((error) => this.opened(error), call.timeout, call)
    let bytes: Uint8Array
    try {
      bytes = Frames.call(request, unit, name, args, connection, RequestFlag.stream).take()
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error
      return void call.done(valueFailure("The arguments", error))
    }
    let isWanted = true
    const cleanUp = this.source.during?.(runtime.environment)
    const done: CallContext["done"] = (error) => {
      cleanUp?.()
      if (isWanted) call.done(error)
    }
    const begun: Begun = { runtime, call: { ...call, done }, id: request.id, context: undefined }
    this.begun = begun
    this.state = "opening"
    sendQueue.inTurn(bytes.length, () => {
      begun.context = runtime.context
      begun.context.guestStreams.set(begun.id, this)
      connection.requestBytes(request, bytes, bytes.length)
      return () => {}
    })
    return () => {
      isWanted = false
      this.close()
    }
  }

  /** Takes the items that have come. */
  take(): Array<unknown> {
    const { items } = this
    if (items.length > 0) this.items = []
    return items
  }

  /** Calls `reader` when there are items again. The end is the outcome of the operation. */
  want(reader: () => void): void {
    this.reader = reader
    if (this.state !== "idle") return
    const blocker = Reentry.blocker(Reentry.current(), this.begun!.runtime.proc)
    if (blocker === undefined) this.pull()
    else this.fail(new ReentrantCall({ dispatch: blocker.name }))
  }

  /** Ends the guest's producer. The operation ends when that has cleaned up. */
  close(): void {
    if (this.isClosing) return
    this.isClosing = true
    this.items = []
    if (this.state !== "idle" && this.state !== "pulling") return
    this.invoke("stream.cancel", [], (error) => this.end(error instanceof RuntimeExited ? undefined : error))
  }

  /** Ends the operation with `error` now, and the guest's producer afterwards. */
  fail(error: CallError): void {
    // The request that was open when the runtime exited is about to fail, and with the limit that it passed, if any.
    if (this.isBusy && this.begun!.runtime.connection.reason !== undefined) return
    if (this.state === "idle" || this.state === "pulling") this.invoke("stream.cancel", [], undefined)
    this.end(error)
  }

  receive(body: Reader): void {
    if (this.received++ >= this.allowed || this.room <= 0)
      throw new Malformed("a stream's item was not asked for")
    this.room -= body.remaining
    if (this.isClosing) return
    const { limits, pids } = this.begun!.runtime.connection
    try {
      const rules = this.source.isStructured ? { ...limits, structured: true } : limits
      this.items.push(Frames.readValue(body, { limits: rules, pids }))
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error
      return this.fail(valueFailure("An item", error))
    }
    const { reader } = this
    this.reader = undefined
    reader?.()
  }

  private opened(error: CallError | undefined): void {
    // It was ended while it was opening, so only now is there a producer to end.
    if (this.state === "ended" && error === undefined) return this.invoke("stream.cancel", [], undefined)
    if (error !== undefined) return this.end(error)
    this.state = "idle"
    if (this.isClosing) this.invoke("stream.cancel", [], () => this.end(undefined))
    else if (this.reader !== undefined) this.pull()
  }

  private pull(): void {
    this.state = "pulling"
    this.window = Math.min(STREAM_ITEMS, 2 * this.window || 1)
    this.allowed = this.received + this.window
    this.room = STREAM_BYTES
    const args = [this.received, this.window, STREAM_BYTES, this.source.isStructured === true]
    this.invoke("stream.pull", args, (error, isOver) => {
      if (this.state === "ended") return
      if (error !== undefined || isOver === true) return this.end(error)
      // The guest gives back an item that cannot cross, to have it refused. This one crossed the second time.
      if (isOver !== false)
        return this.end(new ValueError({ message: "An item changed as it crossed", path: [] }))
      this.state = "idle"
      if (this.reader !== undefined && !this.isClosing) this.pull()
    })
  }

  /** Calls the unit `stream`. There is one such request at a time, or two with a cancel, so no queue holds it. */
  private invoke(name: string, args: ReadonlyArray<unknown>, done: Done<CallError> | undefined): void {
    const { runtime, call, id, context } = this.begun!
    const { connection } = runtime
    if (context !== runtime.context)
      return done?.(new RuntimeExited({ reason: ExitReason.shutdown("reset") }))
    const request = connection.newRequest(done, call.timeout, {
      cpu: call.cpu,
      context: call.context,
      span: call.span,
      scope: call.scope,
    })
    const limits = { valueSize: Infinity, valueDepth: Infinity }
    connection.request(
      request,
      Frames.call(request, "stream", name, [id, ...args], { limits, pids: connection.pids }),
    )
  }

  private end(error: CallError | undefined): void {
    if (this.state === "ended") return
    this.state = "ended"
    const { context, id, call } = this.begun!
    context?.guestStreams.delete(id)
    call.done(error)
  }
}
