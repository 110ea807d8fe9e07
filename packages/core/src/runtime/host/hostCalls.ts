// Answers one guest's calls of the host: the user's handlers, and boam's own services.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { abridge, begin, type Dispatcher, DispatchError, guestClassOf, has } from "#dispatcher"
import { resolve } from "../../process/kernel/names.ts"
import type { Origin } from "../transport/inFlight.ts"
import { dispatcherNow, dispatcherOf } from "./namedDispatcher.ts"
import { decodeList } from "../wire/decode.ts"
import { Encoder, Refusal, type ValueLimits } from "../wire/encode.ts"
import { HostCallFlag, Malformed, type Reader, ToGuest, Writer } from "../wire/protocol.ts"
import { GuestError } from "../errors.ts"
import { valueFailure } from "./guestErrors.ts"
import type { Instance } from "../instance/instance.ts"
import * as Reentry from "../call/reentry.ts"
import { serviceFor } from "./systemCalls.ts"

/** How many failures are remembered, to become the `cause` of a GuestError if the guest lets them through. */
const KEPT_FAILURES = 256
/** The source of a module or unit has a limit of its own. */
const unlimited: ValueLimits = { valueSize: Infinity, valueDepth: Infinity }

export class HostCalls {
  private readonly runtime: Instance
  /** How to interrupt each call that has no answer yet. */
  private readonly running = new Map<number, () => void>()
  private readonly failures = new Map<number, DispatchError>()

  constructor(runtime: Instance) {
    this.runtime = runtime
  }

  readonly causeOf = (id: number): DispatchError | undefined => this.failures.get(id)

  /** Throws `Malformed`. */
  receive(id: number, body: Reader): void {
    const { connection, settings } = this.runtime
    const flags = body.u8()
    const origin = connection.originOf(body.u32())
    const name = body.text()
    const args = decodeList(body, settings.limits, connection.pids)
    if (this.running.size > settings.limits.hostCalls || this.running.has(id))
      throw new Malformed("there are more host calls than the limit allows")
    if (flags & HostCallFlag.system) this.serve(id, name, args, (flags & HostCallFlag.noAnswer) === 0)
    else this.dispatch(id, name, args, origin, (flags & HostCallFlag.blocking) !== 0)
  }

  interruptAll(): void {
    const interrupts = [...this.running.values()]
    this.running.clear()
    for (const interrupt of interrupts) interrupt()
  }

  private keep(id: number, interrupt: () => void): void {
    // The handler may have stopped its own runtime.
    if (this.runtime.proc.alive) this.running.set(id, interrupt)
    else interrupt()
  }

  private dispatch(
    id: number,
    name: string,
    args: Array<unknown>,
    origin: Origin | undefined,
    blocking: boolean,
  ): void {
    const { runtime } = this
    const handling: Reentry.Handling = {
      name,
      blocks: blocking ? runtime : undefined,
      outer: origin?.handling,
    }
    const request = {
      name,
      args,
      runtime: runtime.caller,
      context: origin?.context,
      timeout: runtime.settings.dispatchTimeout,
      services: runtime.services,
      overlay: () => Reentry.contextOf(handling),
      parentSpan: origin?.span,
    }
    const done = (error: DispatchError | undefined, value: unknown): void => {
      handling.blocks = undefined
      this.running.delete(id)
      const refusal = error === undefined ? this.answer(id, value, runtime.settings.limits) : undefined
      if (refusal !== undefined) error = invalidResult(name, refusal)
      if (error !== undefined) this.fail(id, error)
    }
    const dispatcher = this.dispatcherFor(name)
    const cancel = Reentry.during(handling, () => begin(dispatcher, request, done))
    if (cancel === undefined) return
    this.keep(id, () => {
      handling.blocks = undefined
      cancel()
    })
  }

  private dispatcherFor(name: string): Dispatcher.Dispatcher {
    const { extensions, dispatcher, proc } = this.runtime
    for (const extension of extensions) if (has(extension.dispatcher, name)) return extension.dispatcher
    if (typeof dispatcher === "object" && "dispatch" in dispatcher) return dispatcher
    return (
      dispatcherNow(proc, dispatcher) ?? {
        // It is being restarted. The wait counts towards `dispatchTimeout`.
        dispatch: (dispatch, args, caller) =>
          Effect.flatMap(resolve(dispatcher), (found) => {
            const message = `No dispatcher is named ${String(dispatcher)}, so ${abridge(dispatch)} has no handler`
            const missing = new DispatchError({ code: "not_found", dispatch, message })
            return dispatcherOf(found)?.dispatch(dispatch, args, caller) ?? Effect.fail(missing)
          }),
      }
    )
  }

  private serve(id: number, name: string, args: Array<unknown>, wantsAnswer: boolean): void {
    const service = serviceFor(this.runtime, name)
    if (service === undefined) throw new Malformed(`the service ${abridge(name)} is unknown`)
    const succeed = (value: unknown): void => {
      const refusal = wantsAnswer ? this.answer(id, value, unlimited) : undefined
      if (refusal !== undefined) fail(new TypeError(valueFailure("The result", refusal).message))
    }
    const fail = (error: unknown): void => {
      if (error instanceof Malformed) this.runtime.crash(error)
      if (!wantsAnswer) return
      const kind = error instanceof GuestError ? error.kind : error instanceof Error ? error.name : "Error"
      this.sendFailure(id, kind, error instanceof Error ? error.message : String(error), {})
    }
    let result: unknown
    try {
      result = service(args, this.runtime)
    } catch (error) {
      return fail(error)
    }
    if (!Effect.isEffect(result)) return succeed(result)
    // A service needs nothing but the runtime's own services.
    const fiber = Effect.runForkWith(this.runtime.services)(result as Effect.Effect<unknown, unknown>)
    this.keep(id, () => fiber.interruptUnsafe())
    fiber.addObserver((exit) => {
      if (!this.running.delete(id)) return
      if (exit._tag === "Success") succeed(exit.value)
      else fail(Cause.squash(exit.cause))
    })
  }

  /** Sends the answer, unless the value cannot cross. */
  private answer(
    id: number,
    value: unknown,
    limits: ValueLimits,
    frame = Writer.begin(ToGuest.answer, id).u8(0),
  ): Refusal | undefined {
    const { connection } = this.runtime
    try {
      new Encoder(frame, limits, connection.pids).value(value)
    } catch (refusal) {
      if (refusal instanceof Refusal) return refusal
      throw refusal
    }
    connection.send(frame)
    return undefined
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
    limits: ValueLimits = this.runtime.settings.limits,
  ): Refusal | undefined {
    return this.answer(id, fields, limits, Writer.begin(ToGuest.answer, id).u8(1).text(kind).text(message))
  }
}

const invalidResult = (dispatch: string, refusal: Refusal): DispatchError => {
  const cause = valueFailure(`The result of ${abridge(dispatch)}`, refusal)
  return new DispatchError({ code: "invalid_result", dispatch, message: cause.message, cause })
}
