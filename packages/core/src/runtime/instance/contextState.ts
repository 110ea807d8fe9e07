// All that the host keeps for one guest context. A reset replaces the whole of it, so nothing of one
// pool job can reach the next.
import * as ExitReason from "../../process/ExitReason.ts"
import type { Actor } from "../actor/actor.ts"
import { type CallError, type GuestError, RuntimeExited } from "../errors.ts"
import type { RuntimeParts } from "../host/callbacks.ts"
import { FetchCalls } from "../fetch/fetchCalls.ts"
import type { Handlers } from "../host/handlers.ts"
import { HostCalls } from "../host/hostCalls.ts"
import { ModuleLoader } from "../host/moduleLoader.ts"
import { SourceMaps } from "../host/sourceMaps.ts"
import { SystemCalls } from "../host/systemCalls.ts"
import type { Connection } from "../transport/connection.ts"
import * as Frames from "../wire/frames.ts"
import { Malformed, type Reader, ToHost } from "../wire/protocol.ts"

/** A stream of the guest's that the host is reading. */
export interface OpenStream {
  /** Takes an item's frame. Throws `Malformed`. */
  receive(body: Reader): void
  fail(error: CallError): void
}

export class ContextState {
  readonly sourceMaps = new SourceMaps()
  readonly modules: ModuleLoader
  readonly hostCalls: HostCalls
  /** By the id of the request that opened each. */
  readonly guestStreams = new Map<number, OpenStream>()
  private readonly connection: Connection
  /** The last callback and handler's stream that came before any pool job, and so belong to the prelude. */
  private beforeJobs: { readonly callback: number; readonly stream: number } | undefined = undefined
  readonly fetches: FetchCalls

  constructor(parts: RuntimeParts, handlers: Handlers, actor: () => Actor, awaitsMessage: () => boolean) {
    const { environment } = parts
    this.connection = parts.connection
    const modules = (this.modules = new ModuleLoader(environment, this.sourceMaps))
    const fetches = (this.fetches = new FetchCalls(environment))
    const mayCallGuest = (): boolean => this.hostCalls.callbacks.count > 0 || awaitsMessage()
    const systemCalls = new SystemCalls({
      environment,
      modules,
      fetches,
      actor,
      mayCallGuest,
      guestError: this.guestError,
    })
    this.hostCalls = new HostCalls(parts, handlers, (name, args, origin) =>
      systemCalls.call(name, args, origin),
    )
  }

  readonly guestError = (description: unknown, data: unknown): GuestError =>
    this.sourceMaps.guestError(description, data, (id) => this.hostCalls.causeOf(id))

  /** Takes a frame from the guest that is no reply. Throws `Malformed`. */
  receive(kind: number, id: number, body: Reader): void {
    const { hostCalls } = this
    if (kind === ToHost.hostCall)
      hostCalls.receive(Frames.readHostCall(id, body, this.connection, hostCalls.callbacks.receive))
    // An item may cross a cancel on the way, so one for a stream that is not open is no fault.
    else if (kind === ToHost.streamItem) this.guestStreams.get(id)?.receive(body)
    else if (kind === ToHost.releaseStream) hostCalls.streams.cancel(0, Frames.readReleasedStream(body))
    else throw new Malformed(`the frame kind ${kind} is unknown`)
  }

  /** For a fork, whose context is a copy of its template's. */
  inherit(template: ContextState): void {
    this.sourceMaps.inherit(template.sourceMaps)
    this.modules.inherit(template.modules)
    this.hostCalls.streams.lastNumber = template.hostCalls.streams.lastNumber
  }

  /** A pool job begins. */
  beginJob(): void {
    const { callbacks, streams } = this.hostCalls
    this.beforeJobs ??= { callback: callbacks.lastNumber, stream: streams.lastNumber }
  }

  /** A pool job has ended. Its callbacks, streams and requests end with it, even if the context is used again. */
  endJob(): void {
    const { callback = 0, stream = 0 } = this.beforeJobs ?? {}
    this.endTransfers(callback, stream, ExitReason.shutdown("the job has ended"))
    this.fetches.endRequests()
  }

  /** A reset has been sent. The guest runs in this context until it comes to that. */
  replace(): void {
    this.hostCalls.callbacks.isReplaced = true
  }

  private endTransfers(callback: number, stream: number, reason: ExitReason.ExitReason): void {
    this.hostCalls.callbacks.releaseAfter(callback, reason)
    this.hostCalls.streams.closeAfter(stream)
    for (const open of this.guestStreams.values()) open.fail(new RuntimeExited({ reason }))
  }

  /** The context has ended, by a reset or with its runtime. */
  close(): void {
    this.hostCalls.interruptAll()
    this.replace()
    this.endTransfers(0, 0, this.connection.reason ?? ExitReason.shutdown("reset"))
    this.fetches.close()
  }
}
