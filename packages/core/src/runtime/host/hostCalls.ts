// Answers one guest context's calls of the host: the user's handlers, and boam's own system calls.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { abridge, begin, DispatchError, guestClassOf, HandlerStream, structuredDataOf } from "#dispatcher"
import { describeThrown } from "../../shared/check.ts"
import { neutralScope } from "../call/asyncScope.ts"
import * as Reentry from "../call/reentry.ts"
import { GuestError } from "../errors.ts"
import type { Environment } from "../instance/environment.ts"
import type { Connection } from "../transport/connection.ts"
import type { Origin } from "../transport/inFlight.ts"
import type { ValueLimits } from "../wire/encode.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"
import { HostCallFlag, Malformed, type Writer } from "../wire/protocol.ts"
import { Callbacks, HeldFunction, type RuntimeParts } from "./callbacks.ts"
import { invalidResult, valueFailure } from "./guestErrors.ts"
import type { Handlers } from "./handlers.ts"
import { HostStreams } from "./hostStreams.ts"

/** How many failures are remembered, to become the `cause` of a GuestError if the guest lets them through. */
const KEPT_FAILURES = 256
/** The source of a module or unit has a limit of its own. */
const unlimited = (structured: boolean | undefined): ValueLimits => ({
  valueSize: Infinity,
  valueDepth: Infinity,
  structured,
})

/** The guest gets it as a `RangeError`. */
const overLimit = (dispatch: string, what: string): DispatchError => {
  const message = `${abridge(dispatch)}: ${what}`
  return new DispatchError({ code: "failed", dispatch, message, cause: new RangeError(message) })
}

const isHeld = (value: unknown): value is HeldFunction => value instanceof HeldFunction

/**
 * Gives a value or an Effect. The guest gets what it throws or fails with, by class and message,
 * except that `Malformed` ends the runtime.
 */
export type SystemCall = (name: string, args: ReadonlyArray<unknown>, origin: Origin | undefined) => unknown

export class HostCalls {
  readonly callbacks: Callbacks
  readonly streams: HostStreams
  private readonly environment: Environment
  private readonly connection: Connection
  private readonly handlers: Handlers
  private readonly systemCall: SystemCall
  /** How to interrupt each call that has no answer yet. */
  private readonly running = new Map<number, () => void>()
  private readonly failures = new Map<number, DispatchError>()

  constructor(parts: RuntimeParts, handlers: Handlers, systemCall: SystemCall) {
    const { environment, connection } = parts
    this.callbacks = new Callbacks(parts)
    this.streams = new HostStreams({ environment, connection, fail: (id, error) => this.fail(id, error) })
    this.environment = environment
    this.connection = connection
    this.handlers = handlers
    this.systemCall = systemCall
  }

  /** The failure of the host call `id`, if it is still remembered. */
  causeOf(id: number): DispatchError | undefined {
    return this.failures.get(id)
  }

  /** Throws `Malformed`. */
  receive(call: Frames.HostCall): void {
    if (this.running.size > this.connection.limits.hostCalls || this.running.has(call.id))
      throw new Malformed("there are more host calls than the limit allows")
    const origin = this.connection.originOf(call.origin)
    const scope = origin?.scope ?? neutralScope
    scope.runInAsyncScope(this.route, undefined, call, origin)
  }

  private readonly route = (call: Frames.HostCall, origin: Origin | undefined): void => {
    const { id, flags, name, args } = call
    if ((flags & HostCallFlag.system) === 0) this.dispatch(call, origin)
    else if (name === "stream.next") this.streams.next(id, args[0], args[1])
    else if (name === "stream.cancel") this.streams.cancel(flags & HostCallFlag.noAnswer ? 0 : id, args[0])
    else this.serve(call, origin)
  }

  interruptAll(): void {
    const interrupts = [...this.running.values()]
    this.running.clear()
    for (const interrupt of interrupts) interrupt()
  }

  private keep(id: number, interrupt: () => void): void {
    // The handler may have stopped its own runtime.
    if (this.environment.proc.alive) this.running.set(id, interrupt)
    else interrupt()
  }

  private dispatch({ id, flags, name, args, failure }: Frames.HostCall, origin: Origin | undefined): void {
    const { environment, callbacks } = this
    if (origin?.record !== undefined) origin.record.hostCalls++
    const handling: Reentry.Handling = {
      name,
      hostCall: id,
      blocks: flags & HostCallFlag.blocking ? environment.proc : undefined,
      outer: origin?.handling,
    }
    const request = {
      name,
      args,
      runtime: environment.caller,
      context: origin?.context,
      timeout: environment.settings.dispatchTimeout,
      services: environment.services,
      overlay: () => Reentry.contextOf(handling),
      parentSpan: origin?.span,
      onFork: environment.trackHandler,
    }
    const functions = args.some(isHeld) ? args.filter(isHeld) : undefined
    functions?.forEach((held) => (held.passing = { handling, context: origin?.context }))
    const done = (thrown: DispatchError | undefined, value?: unknown): void => {
      handling.blocks = undefined
      this.running.delete(id)
      const error = thrown ?? this.succeed(id, name, value)
      if (error !== undefined) this.fail(id, error)
      // The guest takes a failed call to have had no effect, so nothing of it is kept.
      functions?.forEach((held) => (error !== undefined || !held.isTaken) && callbacks.release(held))
    }
    const dispatcher = this.handlers.dispatcherFor(name, args, this.connection.limits.structured === true)
    if (dispatcher instanceof DispatchError) return done(dispatcher)
    if (failure !== undefined) {
      const message = `${abridge(name)}: ${valueFailure("its arguments", failure).message}`
      return done(new DispatchError({ code: "invalid_args", dispatch: name, message }))
    }
    if (functions !== undefined && callbacks.isOverLimit)
      return done(
        overLimit(name, `${this.connection.limits.callbacks} callbacks are held (limits.callbacks)`),
      )
    const cancel = Reentry.during(handling, () => begin(dispatcher, request, done))
    if (cancel === undefined) return
    this.keep(id, () => {
      handling.blocks = undefined
      cancel()
    })
  }

  /** Answers with what a handler gave, or else gives the reason why that cannot be done. */
  private succeed(id: number, name: string, value: unknown): DispatchError | undefined {
    const { limits } = this.connection
    if (!HandlerStream.is(value)) {
      const problem = this.answer(id, value, limits)
      return problem && invalidResult(name, `The result of ${abridge(name)}`, problem)
    }
    if (!this.streams.isFull && this.environment.proc.alive) return void this.streams.open(id, value)
    void value.close()
    return overLimit(name, `${limits.hostCalls} streams are open (limits.hostCalls)`)
  }

  private serve({ id, flags, name, args, failure }: Frames.HostCall, origin: Origin | undefined): void {
    const limits = unlimited(this.connection.limits.structured || Frames.isAlwaysStructured(flags, name))
    const wantsAnswer = (flags & HostCallFlag.noAnswer) === 0
    const succeed = (value: unknown): void => {
      const problem = wantsAnswer ? this.answer(id, value, limits) : undefined
      if (problem !== undefined) fail(new TypeError(valueFailure("The result", problem).message))
    }
    const fail = (error: unknown): void => {
      if (error instanceof Malformed) this.environment.crash(error)
      if (!wantsAnswer) return
      const kind = error instanceof GuestError ? error.kind : error instanceof Error ? error.name : "Error"
      this.sendFailure(id, kind, describeThrown(error), {})
    }
    // The report of an uncaught error, which wants no answer, goes ahead with a note for what is missing.
    if (failure !== undefined && wantsAnswer)
      return fail(new TypeError(valueFailure("The arguments", failure).message))
    let result: unknown
    try {
      result = this.systemCall(name, args, origin)
    } catch (error) {
      return fail(error)
    }
    if (!Effect.isEffect(result)) return succeed(result)
    // A system call needs nothing but the runtime's own services.
    const fiber = Effect.runForkWith(this.environment.services)(result as Effect.Effect<unknown, unknown>)
    this.keep(id, () => fiber.interruptUnsafe())
    fiber.addObserver((exit) => {
      if (!this.running.delete(id)) return
      if (exit._tag === "Success") succeed(exit.value)
      else fail(Cause.squash(exit.cause))
    })
  }

  /** Sends the frame that `write` makes, unless its value cannot cross. */
  private send(write: () => Writer): EncodeError | undefined {
    let frame: Writer
    try {
      frame = write()
    } catch (error) {
      if (error instanceof EncodeError) return error
      throw error
    }
    this.connection.send(frame)
    return undefined
  }

  private answer(id: number, value: unknown, limits: ValueLimits): EncodeError | undefined {
    return this.send(() => Frames.answer(id, value, { limits, pids: this.connection.pids }))
  }

  private fail(id: number, error: DispatchError): void {
    if (this.failures.set(id, error).size > KEPT_FAILURES)
      this.failures.delete(this.failures.keys().next().value!)
    const { code, dispatch, message } = error
    const data = this.connection.limits.structured ? structuredDataOf(error) : error.data
    const kind = guestClassOf(error)
    const problem = this.sendFailure(
      id,
      kind,
      message,
      data === undefined ? { dispatch, code } : { dispatch, code, data },
    )
    if (problem === undefined) return
    const note = valueFailure("its data", problem).message
    this.sendFailure(id, kind, `${message} (${note})`, { dispatch, code }, unlimited(false))
  }

  private sendFailure(
    id: number,
    kind: string,
    message: string,
    fields: object,
    limits: ValueLimits = this.connection.limits,
  ): EncodeError | undefined {
    return this.send(() => Frames.failure(id, kind, message, fields, { limits, pids: this.connection.pids }))
  }
}
