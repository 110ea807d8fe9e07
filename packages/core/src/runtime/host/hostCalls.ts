// Answers one guest context's calls of the host: the user's handlers, and boam's own system calls.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { abridge, begin, DispatchError, guestClassOf } from "#dispatcher"
import { describeThrown } from "../../shared/check.ts"
import * as Reentry from "../call/reentry.ts"
import { GuestError } from "../errors.ts"
import type { Environment } from "../instance/environment.ts"
import type { Connection } from "../transport/connection.ts"
import type { Origin } from "../transport/inFlight.ts"
import { Refusal, type ValueLimits } from "../wire/encode.ts"
import * as Frames from "../wire/frames.ts"
import { HostCallFlag, Malformed, type Writer } from "../wire/protocol.ts"
import { valueFailure } from "./guestErrors.ts"
import type { Handlers } from "./handlers.ts"

/** How many failures are remembered, to become the `cause` of a GuestError if the guest lets them through. */
const KEPT_FAILURES = 256
/** The source of a module or unit has a limit of its own. */
const unlimited: ValueLimits = { valueSize: Infinity, valueDepth: Infinity }

/**
 * Gives a value or an Effect. The guest gets what it throws or fails with, by class and message,
 * except that `Malformed` ends the runtime.
 */
export type SystemCall = (name: string, args: ReadonlyArray<unknown>, origin: Origin | undefined) => unknown

export class HostCalls {
  private readonly environment: Environment
  private readonly connection: Connection
  private readonly handlers: Handlers
  private readonly systemCall: SystemCall
  /** How to interrupt each call that has no answer yet. */
  private readonly running = new Map<number, () => void>()
  private readonly failures = new Map<number, DispatchError>()

  constructor(environment: Environment, connection: Connection, handlers: Handlers, systemCall: SystemCall) {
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
    if (call.flags & HostCallFlag.system) this.serve(call, origin)
    else this.dispatch(call, origin)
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

  private dispatch({ id, flags, name, args }: Frames.HostCall, origin: Origin | undefined): void {
    const { environment } = this
    const handling: Reentry.Handling = {
      name,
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
    }
    const done = (error: DispatchError | undefined, value: unknown): void => {
      handling.blocks = undefined
      this.running.delete(id)
      const refusal = error === undefined ? this.answer(id, value, environment.settings.limits) : undefined
      if (refusal !== undefined) error = invalidResult(name, refusal)
      if (error !== undefined) this.fail(id, error)
    }
    const dispatcher = this.handlers.dispatcherFor(name)
    const cancel = Reentry.during(handling, () => begin(dispatcher, request, done))
    if (cancel === undefined) return
    this.keep(id, () => {
      handling.blocks = undefined
      cancel()
    })
  }

  private serve({ id, flags, name, args }: Frames.HostCall, origin: Origin | undefined): void {
    const wantsAnswer = (flags & HostCallFlag.noAnswer) === 0
    const succeed = (value: unknown): void => {
      const refusal = wantsAnswer ? this.answer(id, value, unlimited) : undefined
      if (refusal !== undefined) fail(new TypeError(valueFailure("The result", refusal).message))
    }
    const fail = (error: unknown): void => {
      if (error instanceof Malformed) this.environment.crash(error)
      if (!wantsAnswer) return
      const kind = error instanceof GuestError ? error.kind : error instanceof Error ? error.name : "Error"
      this.sendFailure(id, kind, describeThrown(error), {})
    }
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
  private send(write: () => Writer): Refusal | undefined {
    let frame: Writer
    try {
      frame = write()
    } catch (error) {
      if (error instanceof Refusal) return error
      throw error
    }
    this.connection.send(frame)
    return undefined
  }

  private answer(id: number, value: unknown, limits: ValueLimits): Refusal | undefined {
    return this.send(() => Frames.answer(id, value, { limits, pids: this.connection.pids }))
  }

  private fail(id: number, error: DispatchError): void {
    if (this.failures.set(id, error).size > KEPT_FAILURES)
      this.failures.delete(this.failures.keys().next().value!)
    const { code, dispatch, message, data } = error
    const kind = guestClassOf(error)
    const refusal = this.sendFailure(id, kind, message, { dispatch, code, data })
    if (refusal === undefined) return
    const note = valueFailure("its data", refusal).message
    this.sendFailure(id, kind, `${message} (${note})`, { dispatch, code }, unlimited)
  }

  private sendFailure(
    id: number,
    kind: string,
    message: string,
    fields: object,
    limits: ValueLimits = this.environment.settings.limits,
  ): Refusal | undefined {
    return this.send(() => Frames.failure(id, kind, message, fields, { limits, pids: this.connection.pids }))
  }
}

const invalidResult = (dispatch: string, refusal: Refusal): DispatchError => {
  const cause = valueFailure(`The result of ${abridge(dispatch)}`, refusal)
  return new DispatchError({ code: "invalid_result", dispatch, message: cause.message, cause })
}
