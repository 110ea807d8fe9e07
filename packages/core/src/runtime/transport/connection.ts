// One guest's requests and replies: each request gets exactly one outcome, whatever becomes of the guest.
import type { Buffer } from "node:buffer"
import { clearInterval, clearTimeout, setInterval, setTimeout } from "node:timers"
import * as ExitReason from "../../process/ExitReason.ts"
import type { Done } from "../../shared/callback.ts"
import { type SocketChild, startChild } from "./childProcess.ts"
import { SIZE_ALLOWANCE } from "../wire/decode.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"
import { HostCpu } from "./hostCpu.ts"
import { isLimit, limitError } from "./limitErrors.ts"
import { Turns } from "./turns.ts"
import { Poller } from "./poller.ts"
import { PidTable } from "../wire/pidTable.ts"
import {
  ExitCause,
  FrameParser,
  Malformed,
  type Reader,
  ReplyFlag,
  ToHost,
  type Writer,
} from "../wire/protocol.ts"
import { startThread, type Transport, type TransportEvents } from "./thread.ts"
import { type CallError, type GuestError, type LimitExceeded, RuntimeExited } from "../errors.ts"
import { valueFailure } from "../host/guestErrors.ts"
import type { Settings } from "../options.ts"
import { type Origin, Request, Requests } from "./inFlight.ts"

/** How long a killed thread has to stop before it is given up on. */
const ABANDON_MILLIS = 1000
/** A child process keeps its own time. The host only steps in this much later, if it is stuck. */
const BACKSTOP_MILLIS = 1500
const BACKSTOP_TICK = 250
/** Ids stay within the integers that V8 keeps unboxed. */
const LAST_ID = 2 ** 30 - 1

export interface ConnectionEvents {
  /** Reads a frame that concerns only the guest's context, such as a host call. Throws `Malformed`. */
  readonly contextFrame: (kind: number, id: number, body: Reader) => void
  readonly guestError: (description: unknown, data: unknown) => GuestError
  /** Makes a stack point into the sources that the guest's code came from. */
  readonly mapStack: (stack: string) => string
  /** The guest has ended by itself. This must lead to `close`. */
  readonly failed: (error: Error) => void
  readonly used: (bytes: number) => void
  readonly abandoned: () => void
}

export class Connection {
  readonly pids = new PidTable()
  readonly limits: Settings["limits"] & Frames.StartLimits
  readonly turns: Turns
  /** The guest's latest report: bytes, garbage included, and milliseconds. */
  memory = 0
  cpuTime = 0
  /** The bytes of the requests that have no reply yet. */
  queuedBytes = 0
  reason: ExitReason.ExitReason | undefined = undefined

  private readonly poller = Poller.get()
  private readonly settings: Settings
  private readonly events: ConnectionEvents
  private readonly parser: FrameParser
  private readonly hostCpu: HostCpu
  private transport: Transport | undefined = undefined
  private readonly requests = new Requests()
  /** The contexts of finished calls whose timers or promises may still call the host. */
  private readonly lingering = new Map<number, Origin>()
  private lastId = 0
  private idsRepeat = false
  private blamed: { readonly request: Request | undefined; readonly error: LimitExceeded } | undefined
  private worksInBackground = false
  private backstop: NodeJS.Timeout | undefined = undefined
  private stuck: { readonly request: Request; millis: number } | undefined = undefined
  private whenGone: Array<() => void> | undefined = []

  /** Throws if the addon cannot be loaded. */
  constructor(settings: Settings, takesTurns: boolean, events: ConnectionEvents) {
    this.settings = settings
    this.limits = { ...settings.limits, structured: settings.values === "structured", takesTurns }
    this.turns = new Turns(takesTurns ? () => this.send(Frames.grantTurn()) : undefined)
    this.hostCpu = new HostCpu(settings.limits.cpu, {
      charge: (request, millis) => this.send(Frames.charge(request, millis)),
      exceeded: ({ id }) => this.exited(ExitCause.cpu, id, ""),
    })
    this.events = events
    const frameLimit = 2 * (settings.limits.valueSize + SIZE_ALLOWANCE)
    this.parser = new FrameParser(frameLimit, (kind, id, body) => this.receive(kind, id, body))
  }

  get queueLength(): number {
    return this.requests.size
  }

  newRequest(done: Done<CallError> | undefined, timeout = this.limits.timeout, origin?: Origin): Request {
    return new Request(this.nextId(), timeout, done, origin)
  }

  private nextId(): number {
    do {
      if (this.lastId++ < LAST_ID) continue
      this.lastId = 1
      this.idsRepeat = true
    } while (this.idsRepeat && this.originOf(this.lastId) !== undefined)
    return this.lastId
  }

  /**
   * Starts the guest, in `child` if that has been started already. Throws if the system has no thread or
   * descriptor left for it.
   */
  open(request: Request, start: Buffer, child?: SocketChild): void {
    const launch = this.settings.isolation === "process" ? startChild : startThread
    this.transport =
      child?.connect(this.transportEvents()) ?? launch(this.poller, start, this.transportEvents())
    if (child !== undefined) this.transport.send(start, start.length)
    this.track(request)
  }

  /** Takes over a fork, whose guest goes on from where the guest of `template` stopped. */
  openFork(fork: SocketChild, template: Connection): void {
    this.transport = fork.connect(this.transportEvents())
    // The guest's promises still know the ids of the prelude's requests.
    this.lastId = template.lastId
    this.memory = template.memory
    this.pids.inherit(template.pids)
  }

  private transportEvents(): TransportEvents {
    return {
      output: (bytes, reader, from, to) => {
        try {
          this.parser.push(bytes, reader, from, to)
          if (this.transport?.read) this.parser.readRest(this.transport.read)
        } catch (cause) {
          this.events.failed(new Error(`the engine broke the protocol: ${String(cause)}`, { cause }))
        }
      },
      died: (cause, message) => this.died(cause, message),
    }
  }

  /** Sends a request, and releases its writer. */
  request(request: Request, frame: Writer): void {
    this.requestBytes(request, frame.finish().bytes, frame.length)
    frame.release()
  }

  requestBytes(request: Request, frame: Uint8Array, length: number): void {
    if (this.reason !== undefined) return request.done?.(new RuntimeExited({ reason: this.reason }))
    this.queuedBytes += request.size = length
    this.track(request)
    this.transport!.send(frame, length)
  }

  private track(request: Request): void {
    this.requests.add(request)
    this.hostCpu.count(request, 1)
    if (request.done !== undefined) this.poller.hold()
    this.poller.expectOutput()
    if (this.settings.isolation === "process")
      this.backstop ??= setInterval(() => this.checkProgress(), BACKSTOP_TICK).unref()
  }

  /** Sends a frame that gets no reply, and releases its writer. */
  send(frame: Writer): void {
    const unread = this.reason === undefined ? this.transport!.send(frame.finish().bytes, frame.length) : 0
    const backlog = unread - frame.length - this.queuedBytes
    frame.release()
    this.poller.expectOutput()
    // A guest that asks for more than it stops to read would otherwise fill the host's memory.
    if (backlog > this.limits.memory) this.exited(ExitCause.memory, 0, "")
  }

  /** Drops the request if it is still queued, and its reply in any case. */
  cancel(request: Request): void {
    if (this.requests.get(request.id) !== request || request.done === undefined) return
    this.finish(request)
    this.send(Frames.cancel(request.id))
  }

  originOf(id: number): Origin | undefined {
    return this.requests.get(id) ?? this.lingering.get(id)
  }

  private finish(request: Request): Done<CallError> | undefined {
    const done = request.done
    request.done = undefined
    if (done !== undefined) this.poller.release()
    return done
  }

  private receive(kind: number, id: number, body: Reader): void {
    if (kind === ToHost.gone && this.settings.isolation === "thread") return this.died(ExitCause.crashed, "")
    if (this.reason !== undefined) return
    if (kind >= ToHost.done && kind <= ToHost.dropped) this.reply(kind, id, body)
    else if (kind === ToHost.releaseOrigin) this.lingering.delete(id)
    else if (kind === ToHost.releasePid) this.pids.release(Frames.readReleasedPid(body), id)
    else if (kind === ToHost.hostCall && this.hostCpu.isNeeded) this.meteredHostCall(id, body)
    else if (kind === ToHost.runUsage) this.requests.get(id)?.record?.noteUsage(...Frames.readRunUsage(body))
    else if (kind === ToHost.yieldTurn || kind === ToHost.wantTurn)
      this.turns.receive(kind === ToHost.wantTurn, id)
    else if (kind === ToHost.exit) this.exited(...Frames.readExit(id, body))
    else if (kind === ToHost.usage) {
      Frames.readUsage(body, this)
      this.events.used(this.memory)
      if (this.worksInBackground) this.stuck = undefined
    } else this.events.contextFrame(kind, id, body)
  }

  private meteredHostCall(id: number, body: Reader): void {
    const { threadCpuMillis } = this.poller.addon
    const request = this.requests.get(Frames.peekHostCallOrigin(body))
    const began = threadCpuMillis()
    this.events.contextFrame(ToHost.hostCall, id, body)
    this.hostCpu.spend(request, threadCpuMillis() - began)
  }

  private reply(kind: number, id: number, body: Reader): void {
    const request = this.requests.get(id)
    if (request === undefined) throw new Malformed("a reply has no request")
    const flags = Frames.readReplyHead(body, this)
    this.events.used(this.memory)
    this.worksInBackground = (flags & ReplyFlag.background) !== 0
    if (flags & ReplyFlag.metered) request.record?.noteUsage(...Frames.readRunUsage(body))
    if (flags & ReplyFlag.unparsed && request.record !== undefined) request.record.isUnparsed = true
    // The reply is decoded before the request is removed, so that malformed bytes still fail that request.
    const wanted = request.done !== undefined
    let value: unknown
    let error = wanted && kind !== ToHost.done ? this.readFailure(kind, body) : undefined
    try {
      if (wanted && kind === ToHost.done) value = Frames.readValue(body, this)
    } catch (cause) {
      if (!(cause instanceof EncodeError)) throw cause
      error = valueFailure("The result", cause)
    }
    this.requests.delete(request)
    this.hostCpu.count(request, -1)
    this.queuedBytes -= request.size
    if (flags & ReplyFlag.retained) this.lingering.set(id, { context: request.context })
    this.finish(request)?.(error, value)
  }

  private readFailure(kind: number, body: Reader): CallError {
    if (kind === ToHost.threw) return this.events.guestError(...Frames.readThrown(body, this))
    if (kind === ToHost.dropped) return new RuntimeExited({ reason: ExitReason.shutdown("reset") })
    return valueFailure("The result", Frames.readRefused(body, this))
  }

  /** The thread or child has ended. `cause` is used only if the guest reported no other before. */
  private died(cause: number, message: string): void {
    this.exited(cause, 0, message)
    this.gone()
  }

  private exited(cause: number, blamedId: number, message: string): void {
    if (this.reason !== undefined) return
    if (!isLimit(cause)) return this.events.failed(new Error(message || "the engine stopped"))
    // With no word from the engine, a lone call is the only one that can be at fault.
    const lone = blamedId === 0 && this.requests.size === 1 && !this.worksInBackground
    const request = lone ? [...this.requests][0] : this.requests.get(blamedId)
    const error = limitError(cause, request, this.limits, this.events.mapStack(message))
    this.blamed = { request, error }
    this.events.failed(error)
  }

  /**
   * Counts ticks, not time, so that a host which was itself held up does not blame the child. Only the oldest
   * request is timed, since the others may be waiting behind it.
   */
  private checkProgress(): void {
    const [oldest] = this.requests
    if (oldest === undefined) {
      clearInterval(this.backstop)
      this.backstop = this.stuck = undefined
      return
    }
    if (this.stuck?.request !== oldest) this.stuck = { request: oldest, millis: 0 }
    else this.stuck.millis += BACKSTOP_TICK
    const beforeItsTurn = this.worksInBackground ? this.limits.timeout : 0
    if (this.stuck.millis >= beforeItsTurn + oldest.timeout + BACKSTOP_MILLIS)
      this.exited(ExitCause.time, oldest.id, "")
  }

  /** Kills the guest. The callers hear of it from `failRequests`. */
  close(reason: ExitReason.ExitReason): void {
    this.reason = reason
    clearInterval(this.backstop)
    if (this.transport === undefined || this.whenGone === undefined) return this.gone()
    this.transport.kill()
    this.poller.hold()
    this.poller.expectOutput()
    const giveUp = setTimeout(() => this.checkStopped(), ABANDON_MILLIS)
    this.whenGone.push(() => {
      clearTimeout(giveUp)
      this.poller.release()
    })
  }

  private checkStopped(): void {
    // The timer may have fired late, with the guest's last frame waiting to be read.
    this.poller.expectOutput()
    setTimeout(() => {
      if (this.whenGone === undefined) return
      this.events.abandoned()
      this.gone()
    }, 10)
  }

  failRequests(): void {
    const exited = this.requests.size > 0 ? new RuntimeExited({ reason: this.reason! }) : undefined
    for (const request of Array.from(this.requests)) {
      this.requests.delete(request)
      this.finish(request)?.(request === this.blamed?.request ? this.blamed.error : exited)
    }
    this.lingering.clear()
  }

  private gone(): void {
    const waiting = this.whenGone
    this.whenGone = undefined
    this.transport?.close()
    waiting?.forEach((notify) => notify())
  }

  /** Calls back when the thread or child has stopped, or has been given up on. */
  onGone(notify: () => void): void {
    if (this.whenGone === undefined) notify()
    else this.whenGone.push(notify)
  }
}
