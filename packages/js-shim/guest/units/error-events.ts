// The events that describe errors, and `reportError`.
import { need, wrongType } from "../lib/errors.ts"
import { interfaces, isObject, toText, wellFormed } from "../lib/webidl.ts"
import type events from "./events.ts"
import type { Init } from "./events.ts"

const { Event } = host.load<typeof events>("events")

class ErrorEvent extends Event {
  readonly #message: string
  readonly #filename: string
  readonly #lineno: number
  readonly #colno: number
  readonly #error: unknown

  constructor(type: unknown, init: Init = null) {
    need(arguments.length, "type")
    super(type, init)
    const { message = "", filename = "", lineno, colno, error } = init ?? {}
    this.#message = toText(message)
    this.#filename = wellFormed(filename)
    this.#lineno = Number(lineno) >>> 0
    this.#colno = Number(colno) >>> 0
    this.#error = error
  }

  get message(): string {
    return this.#message
  }
  get filename(): string {
    return this.#filename
  }
  get lineno(): number {
    return this.#lineno
  }
  get colno(): number {
    return this.#colno
  }
  get error(): unknown {
    return this.#error
  }
}

class PromiseRejectionEvent extends Event {
  readonly #promise: object
  readonly #reason: unknown

  constructor(type: unknown, init: Init) {
    need(arguments.length, "type", "options")
    super(type, init)
    const { promise, reason } = init ?? {}
    if (!isObject(promise)) throw wrongType("options.promise", "of type object", promise)
    this.#promise = promise
    this.#reason = reason
  }

  get promise(): object {
    return this.#promise
  }
  get reason(): unknown {
    return this.#reason
  }
}

export default {
  ...interfaces({ ErrorEvent, PromiseRejectionEvent }),
  reportError(error: unknown): void {
    need(arguments.length, "error")
    host.report(error)
  },
}
