// The guest functions that one context has passed to handlers, and the calls of them.
// Not the global, which a test runner's fake timers replace.
import { setImmediate } from "node:timers"
import * as Effect from "effect/Effect"
import { abridge, type Callback, type CallbackOptions, GuestFunction, type Schema } from "#dispatcher"
import * as ExitReason from "../../process/ExitReason.ts"
import type { Done } from "../../shared/callback.ts"
import { captureScope } from "../call/asyncScope.ts"
import * as Reentry from "../call/reentry.ts"
import type { SendQueue } from "../call/sendQueue.ts"
import { validateThen } from "../call/validation.ts"
import { type CallError, RuntimeExited, ValueError } from "../errors.ts"
import type { Environment } from "../instance/environment.ts"
import type { Meter } from "../instance/telemetry.ts"
import type { Connection } from "../transport/connection.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"
import { Malformed, type Writer } from "../wire/protocol.ts"
import { valueFailure } from "./guestErrors.ts"

/** The parts of a runtime by which a request reaches its guest. */
export interface RuntimeParts {
  readonly environment: Environment
  readonly connection: Connection
  readonly sendQueue: SendQueue
  readonly meter: Meter
}

/** The host call that passed a function. */
interface Passing {
  readonly handling: Reentry.Handling
  readonly context: unknown
}

const RELEASED = ExitReason.shutdown("the callback was released")

/** One guest function. It never refers to its `Callback`, so that one which a handler drops can be collected. */
export class HeldFunction extends GuestFunction {
  readonly number: number
  passing: Passing | undefined = undefined
  /** Why it can no longer be called. */
  reason: ExitReason.ExitReason | undefined = undefined
  /** The calls of it that have no outcome yet. */
  calls = 0
  isTaken = false
  controller: AbortController | undefined = undefined
  readonly #table: Callbacks

  constructor(table: Callbacks, number: number) {
    super()
    this.#table = table
    this.number = number
  }

  toCallback(options: CallbackOptions): Callback {
    return this.#table.makeCallback(this, options)
  }
}

/** Knows whether anybody has asked for its outcome. */
class WatchedPromise<A> extends Promise<A> {
  static override readonly [Symbol.species] = Promise
  isWatched = false

  // oxlint-disable-next-line unicorn/no-thenable -- it is a promise
  override then<B = A, C = never>(
    fulfilled?: ((value: A) => B | PromiseLike<B>) | null,
    rejected?: ((error: unknown) => C | PromiseLike<C>) | null,
  ): Promise<B | C> {
    this.isWatched = true
    return super.then(fulfilled, rejected)
  }
}

/** Gives `done` what each argument parses to. One that has no schema is left out, as a handler's is. */
const parseArguments = (
  schemas: ReadonlyArray<Schema>,
  args: ReadonlyArray<unknown>,
  parsed: Array<unknown>,
  done: Done<ValueError>,
): void => {
  const index = parsed.length
  if (index === schemas.length) return done(undefined, parsed)
  validateThen(`Argument ${index + 1} of the callback`, schemas[index]!, args[index], (error, value) => {
    if (error === undefined) parseArguments(schemas, args, [...parsed, value], done)
    else done(new ValueError({ message: error.message, path: [index, ...error.path], cause: error.cause }))
  })
}

const dropped = new FinalizationRegistry<() => void>((release) => release())

export class Callbacks {
  /** The highest number that the guest has used. */
  lastNumber = 0
  /** Set once a reset has been sent. Only a guest that is blocked can then still run a callback. */
  isReplaced = false
  private readonly parts: RuntimeParts
  private readonly held = new Map<number, HeldFunction>()

  constructor(parts: RuntimeParts) {
    this.parts = parts
  }

  get count(): number {
    return this.held.size
  }

  get isOverLimit(): boolean {
    return this.held.size > this.parts.connection.limits.callbacks
  }

  /** A function that has come among a host call's arguments. Throws `Malformed`. */
  readonly receive = (number: number): HeldFunction => {
    if (!Number.isSafeInteger(number) || number <= this.lastNumber)
      throw new Malformed("a callback's number is not a new one")
    const held = new HeldFunction(this, (this.lastNumber = number))
    this.held.set(number, held)
    return held
  }

  release(held: HeldFunction, reason: ExitReason.ExitReason = RELEASED): void {
    if (held.reason !== undefined) return
    held.reason = reason
    this.held.delete(held.number)
    dropped.unregister(held)
    this.freeIfIdle(held)
    held.controller?.abort(new RuntimeExited({ reason }))
  }

  /** Releases the functions whose numbers are above `number`. */
  releaseAfter(number: number, reason: ExitReason.ExitReason): void {
    for (const held of this.held.values()) if (held.number > number) this.release(held, reason)
  }

  /** The guest forgets a function at once when it is told to, so it is told only when no call is on its way. */
  private freeIfIdle({ reason, calls, number }: HeldFunction): void {
    if (reason !== undefined && calls === 0 && !this.isReplaced)
      this.parts.connection.send(Frames.releaseCallback(number))
  }

  makeCallback(held: HeldFunction, options: CallbackOptions): Callback {
    held.isTaken = true
    const release = this.release.bind(this, held, RELEASED)
    const signal = (): AbortSignal => {
      held.controller ??= new AbortController()
      if (held.reason !== undefined) held.controller.abort(new RuntimeExited({ reason: held.reason }))
      return held.controller.signal
    }
    const call = (...args: Array<unknown>): Promise<unknown> => this.call(held, options, args)
    if (held.reason === undefined) dropped.register(call, release, held)
    const callback = Object.assign(call, { release, [Symbol.dispose]: release })
    // The compiler does not follow `defineProperty`.
    return Object.defineProperty(callback, "signal", { get: signal, enumerable: true }) as Callback
  }

  private call(
    held: HeldFunction,
    { input, output }: CallbackOptions,
    args: Array<unknown>,
  ): Promise<unknown> {
    const promise = new WatchedPromise<unknown>((resolve, reject) => {
      if (held.reason !== undefined) return reject(new RuntimeExited({ reason: held.reason }))
      const caller = Reentry.current()
      const settle: Done<CallError> = (error, value) => (error === undefined ? resolve(value) : reject(error))
      const done: Done<CallError> = (error, value) => {
        held.calls--
        this.freeIfIdle(held)
        if (error !== undefined || output === undefined) settle(error, value)
        else validateThen("The result of the callback", output, value, settle)
      }
      held.calls++
      if (input === undefined) return this.send(held, args, caller, done)
      parseArguments(input, args, [], (error, parsed) => {
        if (error !== undefined) return done(error)
        // An asynchronous schema takes time, in which the context or the pool job may have ended.
        if (held.reason !== undefined && held.reason !== RELEASED)
          done(new RuntimeExited({ reason: held.reason }))
        // `parseArguments` gives a list.
        else this.send(held, parsed as Array<unknown>, caller, done)
      })
    })
    // An event emitter ignores what its listeners return, and a guest that throws must not be able to end Node.
    void Promise.prototype.then.call(promise, undefined, (error: unknown) => {
      if (!(error instanceof RuntimeExited))
        setImmediate(() => promise.isWatched || this.logIgnored(held, error))
    })
    return promise
  }

  private logIgnored(held: HeldFunction, error: unknown): void {
    const handler = JSON.stringify(abridge(held.passing?.handling.name ?? ""))
    this.parts.environment.run(
      Effect.logError(
        `A callback that was passed to ${handler} failed, and nothing awaited it: ${String(error)}`,
      ),
    )
  }

  /** It does not wait in the send queue, which a prelude that awaits this very call may be holding up. */
  private send(
    held: HeldFunction,
    args: ReadonlyArray<unknown>,
    caller: Reentry.Handling | undefined,
    done: Done<CallError>,
  ): void {
    const { connection, environment, meter, sendQueue } = this.parts
    const own = held.passing?.handling
    const blocker = Reentry.blocker(caller, environment.proc) ?? (own?.blocks === undefined ? undefined : own)
    if (blocker === undefined && this.isReplaced)
      return done(new RuntimeExited({ reason: connection.reason ?? ExitReason.shutdown("reset") }))
    const overload = sendQueue.overload()
    const timed = meter.timed(done)
    if (overload !== undefined) return timed(overload)
    const origin = { context: held.passing?.context, handling: blocker ?? caller, scope: captureScope() }
    const request = connection.newRequest(timed, undefined, origin)
    let frame: Writer
    try {
      frame = Frames.callback(request, blocker?.hostCall ?? 0, held.number, args, connection)
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error
      return timed(valueFailure("The arguments", error))
    }
    connection.request(request, frame)
  }
}
