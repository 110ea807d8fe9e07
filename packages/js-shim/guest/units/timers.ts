import { wrongType } from "../lib/errors.ts"
import { named } from "../lib/webidl.ts"

type Callback = (...args: unknown[]) => unknown

function checked(callback: unknown): Callback {
  if (typeof callback !== "function") throw wrongType("callback", "of type function", callback)
  return callback as Callback // Any function can be called with any arguments.
}

/** Timers whose number was asked for, so that the number can clear them. */
const numbered = new Map<string, Timeout>()
let lastNumber = 0

/** A timer that is not referenced does not keep a run open. No timer keeps Node itself alive. */
class Handle {
  #ref = true
  readonly #timerOf: () => number | undefined

  constructor(timerOf: () => number | undefined) {
    this.#timerOf = timerOf
  }

  #setRef(isReferenced: boolean): this {
    const timer = this.#timerOf()
    if (timer !== undefined) host.refTimer(timer, isReferenced)
    this.#ref = isReferenced
    return this
  }

  ref(): this {
    return this.#setRef(true)
  }

  unref(): this {
    return this.#setRef(false)
  }

  hasRef(): boolean {
    return this.#ref
  }
}

class Timeout extends Handle {
  readonly #run: () => void
  readonly #delay: number
  readonly #repeat: boolean
  #timer: number | undefined
  #number: number | undefined
  #closed = false

  constructor(callback: Callback, delay: unknown, args: unknown[], repeat: boolean) {
    super(() => this.#timer)
    const ms = Number(delay)
    this.#delay = ms >= 1 && ms < 2 ** 31 ? Math.trunc(ms) : 1
    this.#repeat = repeat
    this.#run = () => {
      if (!repeat) this.#forget()
      Reflect.apply(callback, this, args)
    }
    this.#timer = host.setTimer(this.#run, this.#delay, repeat)
  }

  #forget(): void {
    this.#timer = undefined
    if (this.#number !== undefined) numbered.delete(`${this.#number}`)
  }

  #remember(): void {
    if (this.#number !== undefined && this.#timer !== undefined) numbered.set(`${this.#number}`, this)
  }

  refresh(): this {
    if (this.#closed) return this
    if (this.#timer !== undefined) host.clearTimer(this.#timer)
    this.#timer = host.setTimer(this.#run, this.#delay, this.#repeat)
    if (!this.hasRef()) host.refTimer(this.#timer, false)
    this.#remember()
    return this
  }

  close(): this {
    if (this.#timer !== undefined) host.clearTimer(this.#timer)
    this.#closed = true
    this.#forget()
    return this
  }

  [Symbol.toPrimitive](): number {
    this.#number ??= ++lastNumber
    this.#remember()
    return this.#number
  }
}

let cancel: (immediate: Immediate) => void

class Immediate extends Handle {
  #timer: number | undefined

  static {
    cancel = (immediate) => {
      if (immediate.#timer !== undefined) host.clearTimer(immediate.#timer)
      immediate.#timer = undefined
    }
  }

  constructor(callback: Callback, args: unknown[]) {
    super(() => this.#timer)
    const run = () => {
      this.#timer = undefined
      Reflect.apply(callback, this, args)
    }
    this.#timer = host.setTimer(run, 0, false)
  }

  override hasRef(): boolean {
    return super.hasRef() && this.#timer !== undefined
  }
}

named({ Timeout, Immediate })

function clear(timer: unknown): void {
  if (timer instanceof Timeout) timer.close()
  else if (typeof timer === "number" || typeof timer === "string") numbered.get(`${timer}`)?.close()
}

export default {
  setTimeout: (callback: unknown, delay: unknown, ...args: unknown[]) =>
    new Timeout(checked(callback), delay, args, false),
  setInterval: (callback: unknown, delay: unknown, ...args: unknown[]) =>
    new Timeout(checked(callback), delay, args, true),
  setImmediate: (callback: unknown, ...args: unknown[]) => new Immediate(checked(callback), args),
  clearTimeout: (timer: unknown) => clear(timer),
  clearInterval: (timer: unknown) => clear(timer),
  clearImmediate(immediate: unknown): void {
    if (immediate instanceof Immediate) cancel(immediate)
  },
  queueMicrotask(callback: unknown): void {
    host.queueMicrotask(checked(callback))
  },
}
