// Collects the output of all guests, and decides when Node's event loop polls, sleeps or may end.
import { Buffer } from "node:buffer"
import { performance } from "node:perf_hooks"
// Not the globals, which a test runner's fake timers replace.
import { setImmediate, setInterval } from "node:timers"
import { type Addon, loadAddon, type NativePoller } from "./addon.ts"
import { PollBackoff } from "./backoff.ts"
import { Reader } from "../wire/protocol.ts"

/** `reader` reads `bytes`, and both are reused after the call. It must not throw. */
export type OutputHandler = (bytes: Buffer, reader: Reader, start: number, end: number) => void

/** How long one turn may go on taking output. */
const TURN_MILLIS = 1
const ID_SIZE = 4

export class Poller {
  private static instance: Poller | undefined
  readonly addon: Addon
  readonly native: NativePoller
  private readonly handlers = new Map<number, OutputHandler>()
  private readonly buffer = Buffer.allocUnsafeSlow(64 * 1024)
  private readonly reader = new Reader(this.buffer)
  /** Referenced only while somebody waits on a guest. */
  private readonly keepAlive = setInterval(() => {}, 2 ** 30).unref()
  private readonly polling = new PollBackoff()
  private lastId = 0
  private waiters = 0
  private scheduled = false
  private justSent = false

  /** Throws if the addon cannot be loaded. */
  static get(): Poller {
    return (Poller.instance ??= new Poller(loadAddon()))
  }

  private constructor(addon: Addon) {
    this.addon = addon
    this.native = new addon.Poller(this.poll)
  }

  /** Gives the number by which the addon knows the guest. */
  register(handler: OutputHandler): number {
    this.handlers.set(++this.lastId, handler)
    return this.lastId
  }

  forget(id: number): void {
    this.handlers.delete(id)
    this.native.forget(id)
  }

  /** Keeps Node alive until the matching `release`. */
  hold(): void {
    if (this.waiters++ === 0) this.schedule()
  }

  release(): void {
    if (--this.waiters === 0 && !this.scheduled) this.keepAlive.unref()
  }

  /** A frame has just gone out, and a quick answer is likely. */
  expectOutput(): void {
    this.justSent = true
    this.schedule()
  }

  private schedule(): void {
    if (this.scheduled) return
    this.scheduled = true
    setImmediate(this.scheduledPoll)
  }

  private readonly scheduledPoll = (): void => {
    this.scheduled = false
    this.poll()
  }

  private readonly poll = (): void => {
    const { native, buffer, reader, polling } = this
    const began = performance.now()
    for (let size = native.take(buffer); size > 0; size = native.take(buffer)) {
      polling.received()
      this.handlers.get(reader.window(0, ID_SIZE).u32())?.(buffer, reader, ID_SIZE, size)
      if (performance.now() - began > TURN_MILLIS) return this.schedule()
    }
    if (this.justSent) polling.sent(began)
    this.justSent = false
    if ((this.waiters > 0 && polling.goesOn(began)) || !native.sleep()) this.schedule()
    else if (this.waiters > 0) this.keepAlive.ref()
    else this.keepAlive.unref()
  }
}
