import { domException, illegalConstructor, outOfRange, wrongType } from "../lib/errors.ts"
import { inspectAs, interfaces, isObject } from "../lib/webidl.ts"
import type events from "./events.ts"

const { Event, EventTarget, defineHandler, dispatch } = host.load<typeof events>("events")

/** Lets this file, and no guest, construct a signal. */
const KEY = {}

const defaultReason = () => domException("This operation was aborted", "AbortError")

let abort: (signal: AbortSignal, reason: unknown) => void

class AbortSignal extends EventTarget {
  #aborted = false
  #reason: unknown
  /** For a signal made by `any`: the signals that can abort it, none of them made by `any`. */
  #sources: Set<AbortSignal> | undefined
  readonly #followers = new Set<AbortSignal>()

  static {
    abort = (signal, reason) => {
      if (signal.#aborted) return
      // All are marked before any listener runs.
      const all = [signal, ...signal.#followers]
      for (const each of all) {
        each.#aborted = true
        each.#reason = reason
        for (const source of each.#sources ?? []) source.#followers.delete(each)
      }
      for (const each of all) dispatch(each, new Event("abort"), true)
    }
  }

  constructor(key: unknown = null) {
    if (key !== KEY) throw illegalConstructor()
    super()
  }

  static abort(reason: unknown = defaultReason()): AbortSignal {
    const signal = new AbortSignal(KEY)
    abort(signal, reason)
    return signal
  }

  static timeout(delay: unknown): AbortSignal {
    if (typeof delay !== "number") throw wrongType("delay", "of type number", delay)
    if (delay >>> 0 !== delay) throw outOfRange("delay", "an integer >= 0 && <= 4294967295", delay)
    const signal = new AbortSignal(KEY)
    const expire = () =>
      abort(signal, domException("The operation was aborted due to timeout", "TimeoutError"))
    host.refTimer(host.setTimer(expire, Math.max(delay, 1), false), false)
    return signal
  }

  static any(signals: Iterable<unknown>): AbortSignal {
    if (!isObject(signals) || !(Symbol.iterator in signals))
      throw wrongType("signals", "an iterable", signals)
    const given = Array.from(signals, (item, index) => {
      if (item instanceof AbortSignal) return item
      throw wrongType(`signals[${index}]`, "an instance of AbortSignal", item)
    })
    const signal = new AbortSignal(KEY)
    const first = given.find((item) => item.#aborted)
    if (first) abort(signal, first.#reason)
    else {
      signal.#sources = new Set(given.flatMap((item) => [...(item.#sources ?? [item])]))
      for (const source of signal.#sources) source.#followers.add(signal)
    }
    return signal
  }

  get aborted(): boolean {
    return this.#aborted
  }

  get reason(): unknown {
    return this.#reason
  }

  throwIfAborted(): void {
    if (this.#aborted) throw this.#reason
  }
}

class AbortController {
  readonly #signal = new AbortSignal(KEY)

  get signal(): AbortSignal {
    return this.#signal
  }

  abort(reason: unknown = defaultReason()): void {
    abort(this.#signal, reason)
  }
}

defineHandler(AbortSignal, "abort")
inspectAs(AbortSignal, ["aborted"])
inspectAs(AbortController, ["signal"])

export default interfaces({ AbortController, AbortSignal })
