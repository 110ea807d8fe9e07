// Channels within one guest. Each message is delivered in a task of its own.
import { domException, illegalConstructor, need } from "../lib/errors.ts"
import { interfaces, isObject, toText } from "../lib/webidl.ts"
import type cloning from "./clone.ts"
import type events from "./events.ts"
import type { Init } from "./events.ts"

const { Event, EventTarget, defineHandler, dispatch } = host.load<typeof events>("events")
const { clone, movable, transferList } = host.load<typeof cloning>("clone")

class MessageEvent extends Event {
  readonly #data: unknown
  readonly #origin: string
  readonly #lastEventId: string
  readonly #source: unknown
  readonly #ports: readonly unknown[]

  constructor(type: unknown, init: Init = null) {
    need(arguments.length, "type")
    super(type, init)
    this.#data = init?.data ?? null
    this.#origin = toText(init?.origin ?? "")
    this.#lastEventId = toText(init?.lastEventId ?? "")
    this.#source = init?.source ?? null
    this.#ports = Object.freeze(transferList({ transfer: init?.ports }))
  }

  get data(): unknown {
    return this.#data
  }
  get origin(): string {
    return this.#origin
  }
  get lastEventId(): string {
    return this.#lastEventId
  }
  get source(): unknown {
    return this.#source
  }
  get ports(): readonly unknown[] {
    return this.#ports
  }
}

/** One end of a channel. It outlives its port when that is transferred. */
class End {
  port: MessagePort | undefined
  peer: End | undefined
  started = false
  #inbox: InstanceType<typeof Event>[] = []
  /** The oldest messages, last first, so that taking one is cheap. */
  #due: InstanceType<typeof Event>[] = []
  #scheduled = false

  receive(event: InstanceType<typeof Event>): void {
    this.#inbox.push(event)
    this.wake()
  }

  // One timer at a time, so that a long queue does not run into the limit on timers.
  wake(): void {
    if (this.#scheduled || this.#inbox.length + this.#due.length === 0 || !(this.started || !this.peer))
      return
    host.setTimer(() => this.#deliver(), 0, false)
    this.#scheduled = true
  }

  #deliver(): void {
    this.#scheduled = false
    if (this.#due.length === 0) [this.#due, this.#inbox] = [this.#inbox.toReversed(), []]
    const event = this.#due.at(-1)
    if (!event || !this.port || !(this.started || event.type === "close")) return
    this.#due.pop()
    this.wake()
    dispatch(this.port, event, true)
  }

  /** Messages already sent to the peer still arrive; those waiting here are dropped. */
  close(): void {
    const { peer } = this
    if (!peer) return
    this.peer = peer.peer = undefined
    this.#inbox = []
    this.#due = []
    for (const end of [this, peer]) end.receive(new Event("close"))
  }
}

class MessagePort extends EventTarget {
  #end: End | undefined

  constructor(end: unknown = null) {
    if (!(end instanceof End)) throw illegalConstructor()
    super()
    this.#take(end)
    movable.set(this, () => {
      const moving = this.#end
      if (!moving) throw domException("The MessagePort was already transferred.", "DataCloneError")
      const heir = new MessagePort(new End())
      const move = () => {
        this.#end = undefined
        heir.#take(moving)
      }
      return { heir, move }
    })
  }

  #take(end: End): void {
    this.#end = end
    end.port = this
    end.started = false
  }

  postMessage(message: unknown, options: unknown = null): void {
    need(arguments.length, "message")
    const transfer = transferList(
      isObject(options) && Symbol.iterator in options ? { transfer: options } : options,
    )
    if (transfer.includes(this)) throw domException("Transfer list contains source port", "DataCloneError")
    const { data, moved } = clone(message, transfer)
    const event = new MessageEvent("message", {
      data,
      ports: moved.filter((it) => it instanceof MessagePort),
    })
    // The constructor turns undefined into null, but a message arrives as it was sent.
    if (data === undefined) Object.defineProperty(event, "data", { value: undefined })
    this.#end?.peer?.receive(event)
  }

  start(): void {
    if (!this.#end) return
    this.#end.started = true
    this.#end.wake()
  }

  close(): void {
    this.#end?.close()
  }

  // As in Node, and unlike a browser, any listener for messages starts the port.
  override addEventListener(type: unknown, callback: unknown, options: boolean | Init = false): void {
    super.addEventListener(type, callback, options)
    if (type === "message") this.start()
  }

  // Packages call these so as not to keep Node alive, which a guest's port never does.
  ref(): void {}
  unref(): void {}
}

class MessageChannel {
  readonly port1: MessagePort
  readonly port2: MessagePort

  constructor() {
    const first = new End()
    const second = new End()
    first.peer = second
    second.peer = first
    this.port1 = new MessagePort(first)
    this.port2 = new MessagePort(second)
  }
}

defineHandler(MessagePort, "message", (port) => port.start())
defineHandler(MessagePort, "messageerror")

export default interfaces({ MessageChannel, MessageEvent, MessagePort })
