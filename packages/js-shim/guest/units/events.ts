// Events without a tree: an event has one target, so it neither captures nor bubbles.
import { coded, need, wrongType } from "../lib/errors.ts"
import { inspectAs, interfaces, isObject, toText } from "../lib/webidl.ts"

export type Init = Readonly<Record<string, unknown>> | null | undefined

interface Flight {
  target: EventTarget | null
  dispatching: boolean
  passive: boolean
  stopped: boolean
  trusted: boolean
}

let flightOf: (event: Event) => Flight

class Event {
  readonly #flight: Flight = {
    target: null,
    dispatching: false,
    passive: false,
    stopped: false,
    trusted: false,
  }
  readonly #timeStamp = host.now()
  readonly #composed: boolean
  #type: string
  #bubbles: boolean
  #cancelable: boolean
  #prevented = false
  #cancelBubble = false

  static {
    flightOf = (event) => event.#flight
  }

  constructor(type: unknown, init: Init = null) {
    need(arguments.length, "type")
    if (typeof init !== "object") throw wrongType("options", "of type object", init)
    this.#type = toText(type)
    this.#bubbles = Boolean(init?.bubbles)
    this.#cancelable = Boolean(init?.cancelable)
    this.#composed = Boolean(init?.composed)
  }

  get type(): string {
    return this.#type
  }
  get bubbles(): boolean {
    return this.#bubbles
  }
  get cancelable(): boolean {
    return this.#cancelable
  }
  get composed(): boolean {
    return this.#composed
  }
  get timeStamp(): number {
    return this.#timeStamp
  }
  get isTrusted(): boolean {
    return this.#flight.trusted
  }
  get target(): EventTarget | null {
    return this.#flight.target
  }
  get srcElement(): EventTarget | null {
    return this.#flight.target
  }
  get currentTarget(): EventTarget | null {
    return this.#flight.dispatching ? this.#flight.target : null
  }
  get eventPhase(): number {
    return this.#flight.dispatching ? 2 : 0
  }
  get defaultPrevented(): boolean {
    return this.#prevented
  }
  get returnValue(): boolean {
    return !this.#prevented
  }
  get cancelBubble(): boolean {
    return this.#cancelBubble
  }
  set cancelBubble(value: unknown) {
    if (value) this.#cancelBubble = true
  }

  composedPath(): unknown[] {
    return this.#flight.dispatching ? [this.#flight.target] : []
  }

  preventDefault(): void {
    if (this.#cancelable && !this.#flight.passive) this.#prevented = true
  }

  stopPropagation(): void {
    this.#cancelBubble = true
  }

  stopImmediatePropagation(): void {
    this.#cancelBubble = this.#flight.stopped = true
  }

  initEvent(type: unknown, bubbles: unknown = false, cancelable: unknown = false): void {
    if (this.#flight.dispatching) return
    this.#type = toText(type)
    this.#bubbles = Boolean(bubbles)
    this.#cancelable = Boolean(cancelable)
  }
}

for (const [value, name] of ["NONE", "CAPTURING_PHASE", "AT_TARGET", "BUBBLING_PHASE"].entries()) {
  for (const owner of [Event, Event.prototype])
    Object.defineProperty(owner, name, { value, enumerable: true })
}

class CustomEvent extends Event {
  readonly #detail: unknown

  constructor(type: unknown, init: Init = null) {
    need(arguments.length, "type")
    super(type, init)
    this.#detail = init?.detail ?? null
  }

  get detail(): unknown {
    return this.#detail
  }
}

interface Listener {
  readonly callback: object
  readonly capture: boolean
  readonly once: boolean
  readonly passive: boolean
  removed: boolean
  release?: () => void
}

/** Lists are replaced, never changed, so that a dispatch sees the listeners it began with. */
type Listeners = Map<string, readonly Listener[]>

let listenersOf: (target: EventTarget) => Listeners

function listen(target: EventTarget, type: string, callback: object, options: Init): Listener | undefined {
  const listeners = listenersOf(target)
  const list = listeners.get(type) ?? []
  const capture = Boolean(options?.capture)
  if (list.some((other) => other.callback === callback && other.capture === capture)) return undefined
  const listener = { callback, capture, once: !!options?.once, passive: !!options?.passive, removed: false }
  listeners.set(type, [...list, listener])
  return listener
}

function forget(target: EventTarget, type: string, listener: Listener): void {
  const listeners = listenersOf(target)
  const rest = listeners.get(type)?.filter((other) => other !== listener) ?? []
  if (rest.length > 0) listeners.set(type, rest)
  else listeners.delete(type)
  listener.removed = true
  listener.release?.()
}

function dispatch(target: EventTarget, event: Event, trusted: boolean): void {
  const flight = flightOf(event)
  const { type } = event
  if (flight.dispatching) {
    throw coded(Error, "ERR_EVENT_RECURSION", `The event "${type}" is already being dispatched`)
  }
  const list = listenersOf(target).get(type) ?? []
  Object.assign(flight, { target, trusted, dispatching: true })
  for (const listener of list) {
    if (flight.stopped) break
    if (listener.removed) continue
    if (listener.once) forget(target, type, listener)
    flight.passive = listener.passive
    try {
      const { callback } = listener
      if (typeof callback === "function") Reflect.apply(callback, target, [event])
      else Reflect.get(callback, "handleEvent")?.call(callback, event)
    } catch (error) {
      host.report(error)
    }
  }
  flight.dispatching = flight.passive = flight.stopped = false
}

const toOptions = (options: boolean | Init): Init => (isObject(options) ? options : { capture: options })

class EventTarget {
  readonly #listeners: Listeners = new Map()

  static {
    listenersOf = (target) => target.#listeners
  }

  addEventListener(type: unknown, callback: unknown, given: boolean | Init = false): void {
    need(arguments.length, "type", "listener")
    const options = toOptions(given)
    const signal = options?.signal
    if (signal !== undefined && !(signal instanceof EventTarget && "aborted" in signal)) {
      throw wrongType("options.signal", "an instance of AbortSignal", signal)
    }
    if (callback === null || callback === undefined) return
    if (!isObject(callback)) throw wrongType("listener", "an instance of EventListener", callback)
    if (signal?.aborted) return
    const name = toText(type)
    const listener = listen(this, name, callback, options)
    if (!listener || !signal) return
    const watcher = listen(signal, "abort", () => forget(this, name, listener), { once: true })
    if (watcher) listener.release = () => watcher.removed || forget(signal, "abort", watcher)
  }

  removeEventListener(type: unknown, callback: unknown, given: boolean | Init = false): void {
    need(arguments.length, "type", "listener")
    const name = toText(type)
    const capture = Boolean(toOptions(given)?.capture)
    const listener = this.#listeners
      .get(name)
      ?.find((it) => it.callback === callback && it.capture === capture)
    if (listener) forget(this, name, listener)
  }

  dispatchEvent(event: unknown): boolean {
    need(arguments.length, "event")
    if (!(event instanceof Event)) throw wrongType("event", "an instance of Event", event)
    dispatch(this, event, false)
    return !event.defaultPrevented
  }
}

/** Defines `on<type>`. A handler keeps the place among the listeners that the first one took. */
function defineHandler<Target extends EventTarget>(
  Class: { prototype: Target },
  type: string,
  onSet?: (target: Target) => void,
): void {
  const handlers = new WeakMap<object, unknown>()
  Object.defineProperty(Class.prototype, `on${type}`, {
    configurable: true,
    get(this: Target) {
      return handlers.get(this) ?? null
    },
    set(this: Target, handler: unknown) {
      const run = (event: Event) => {
        const current = handlers.get(this)
        if (typeof current === "function") Reflect.apply(current, this, [event])
      }
      if (!handlers.has(this)) listen(this, type, run, null)
      handlers.set(this, handler)
      if (typeof handler === "function") onSet?.(this)
    },
  })
}

inspectAs(Event, ["type", "defaultPrevented", "cancelable", "timeStamp"])
inspectAs(EventTarget, [])

export default { ...interfaces({ Event, CustomEvent, EventTarget }), defineHandler, dispatch }
