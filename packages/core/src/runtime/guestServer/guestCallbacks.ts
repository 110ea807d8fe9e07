// The callbacks of a guest server's process, each of which passes its message on to the guest.
import * as Effect from "effect/Effect"
import type { Schema } from "#dispatcher"
import type { PendingCall } from "../../otp/genServer/call.ts"
import type { ExitReason } from "../../process/ExitReason.ts"
import { labelOf } from "../../process/kernel/proc.ts"
import { resumeWith } from "../../shared/callback.ts"
import type { Server } from "../actor/actor.ts"
import { reportDropped } from "../actor/delivery.ts"
import { ActorError, fieldsOf, reasonForGuest, reasonFromGuest, sizeFromGuest } from "../actor/guestValues.ts"
import type { Forms } from "../actor/links.ts"
import {
  type CallError,
  type LimitExceeded,
  type StartError,
  startError,
  type ValueError,
} from "../errors.ts"
import { valueFailure } from "../host/guestErrors.ts"
import { type ReadError, readSource } from "../host/readSource.ts"
import type { Instance } from "../instance/instance.ts"
import type { LoadedSource } from "../source/load.ts"
import type { Source } from "../source/Source.ts"
import * as Frames from "../wire/frames.ts"
import { type Schemas, validate, validateRequest } from "./schemas.ts"

/** The code that the next incarnation starts with. */
export interface Latest {
  code: LoadedSource
}

/** Takes the place of a server's `args`, to have `state` replace the one that its `init` gives. */
export class Restored {
  readonly args: unknown
  readonly state: unknown

  constructor(args: unknown, state: unknown) {
    this.args = args
    this.state = state
  }
}

/** A message that never reached the guest, which is no reason to crash it. */
class Rejected {
  readonly _tag = "Rejected"
  readonly error: ValueError | LimitExceeded

  constructor(error: ValueError | LimitExceeded) {
    this.error = error
  }
}

/** Each version of the code takes this name from the one before, which can then be collected. */
const MODULE = "<server>"
const LEAST_SWEEP = 64

const reject = (error: ValueError): Rejected => new Rejected(error)

/** What the guest asked for next, as a GenServer's result. The state and the step to continue with stay there. */
const nextOf = (result: unknown): object => {
  const { stop, timeout, continues } = fieldsOf(result)
  // One that is no duration is printed in the error.
  if (typeof timeout === "object") sizeFromGuest("The timeout", timeout)
  return {
    stop: stop === undefined ? undefined : reasonFromGuest(stop),
    timeout,
    continue: continues ? true : undefined,
  }
}

export class GuestCallbacks implements Server {
  private readonly runtime: Instance
  private readonly schemas: Schemas
  private readonly latest: Latest
  /** The calls that the guest may still answer, by its number for each. */
  private readonly open = new Map<unknown, PendingCall>()
  private lastCall = 0
  private sweepAt = LEAST_SWEEP

  constructor(runtime: Instance, schemas: Schemas, latest: Latest) {
    this.runtime = runtime
    this.schemas = schemas
    this.latest = latest
  }

  /** `subject` is what to call the last of `args` if it cannot cross. */
  private invoke(
    name: string,
    subject: string,
    args: ReadonlyArray<unknown>,
  ): Effect.Effect<unknown, CallError | Rejected> {
    return Effect.callback((resume) => {
      const refusal = this.runtime.actor.invoke("server", `server.${name}`, args, resumeWith(resume))
      if (refusal !== undefined) resume(Effect.fail(new Rejected(valueFailure(subject, refusal))))
    })
  }

  /** `invoke` for a caller that treats a refused argument as any other failure. */
  private ask(name: string, subject: string, ...args: Array<unknown>): Effect.Effect<unknown, CallError> {
    return Effect.mapError(this.invoke(name, subject, args), (error) =>
      error instanceof Rejected ? error.error : error,
    )
  }

  private load(code: LoadedSource): Effect.Effect<unknown, CallError> {
    return Effect.callback((resume) => {
      const { connection, context } = this.runtime
      const request = connection.newRequest(resumeWith(resume))
      const filename = context.modules.introduce(MODULE, code)
      connection.request(request, Frames.loadModule(request, MODULE, filename, code.text))
    })
  }

  init(args: unknown): Effect.Effect<object, StartError> {
    return this.load(this.latest.code).pipe(
      Effect.mapError((cause) => startError("The server's code failed to load", cause)),
      Effect.andThen(
        args instanceof Restored
          ? this.ask("init", "args, or the saved state,", MODULE, args.args, true, args.state)
          : this.ask("init", "args", MODULE, args),
      ),
      Effect.map((result) => ({ ...nextOf(result), state: "kept in the guest; use GuestServer.getState" })),
      Effect.mapError((cause) => startError("The server's init failed", cause)),
    )
  }

  handleCall(call: PendingCall): Effect.Effect<object, CallError> {
    const number = this.keep(call)
    return validateRequest(this.schemas, call.request).pipe(
      Effect.mapError(reject),
      Effect.flatMap((request) => this.invoke("call", "The request", [number, request])),
      Effect.flatMap((result): Effect.Effect<object, ValueError> => {
        const { replies, reply } = fieldsOf(result)
        if (!replies) return Effect.succeed({ ...nextOf(result), noreply: true })
        this.open.delete(number)
        return Effect.map(this.validateReply(call, reply), (valid) => ({ ...nextOf(result), reply: valid }))
      }),
      Effect.catchTag("Rejected", ({ error }) => {
        // The type of `GenServer.call` has no room for it. `GuestServer.call` makes it a failure again.
        call.settle(Effect.die(error))
        return Effect.succeed({ noreply: true })
      }),
    )
  }

  private keep(call: PendingCall): number {
    if (this.open.size >= this.sweepAt) {
      for (const [number, { done }] of this.open) if (done) this.open.delete(number)
      this.sweepAt = Math.max(LEAST_SWEEP, 2 * this.open.size)
    }
    this.open.set(++this.lastCall, call)
    return this.lastCall
  }

  private validateReply(call: PendingCall, reply: unknown): Effect.Effect<unknown, ValueError> {
    const tag = String(fieldsOf(call.request)._tag)
    return validate(`The reply to ${tag}`, this.schemas.call?.[tag]?.reply, reply)
  }

  reply(number: unknown, value: unknown): Effect.Effect<void, ActorError> {
    const call = this.open.get(number)
    if (call === undefined) return Effect.void
    return Effect.mapBoth(this.validateReply(call, value), {
      onFailure: ({ message }) => new ActorError("invalid_args", message),
      onSuccess: (valid) => {
        this.open.delete(number)
        call.settle(Effect.succeed(valid))
      },
    })
  }

  handleCast(message: unknown): Effect.Effect<object, CallError> {
    return this.tell("cast", this.schemas.cast, [message])
  }

  /** `isTimeout` marks the loop's own message, which no schema describes. */
  handleInfo(message: unknown, isTimeout: boolean): Effect.Effect<object, CallError> {
    const signal = this.runtime.actor.links.translate(message)
    return this.tell("info", signal || isTimeout ? undefined : this.schemas.info, signal ?? [message])
  }

  private tell(
    name: "cast" | "info",
    schema: Schema | undefined,
    forms: Forms,
  ): Effect.Effect<object, CallError> {
    if (forms.length === 0) return Effect.succeed({})
    return validate("The message", schema, forms[0]).pipe(
      Effect.mapError(reject),
      Effect.flatMap((message) => this.invoke(name, "The message", [message])),
      Effect.tap((result) =>
        fieldsOf(result).unhandled
          ? Effect.logWarning(
              `${labelOf(this.runtime.proc)} has no handleInfo, and dropped a message`,
              forms[0],
            )
          : Effect.void,
      ),
      Effect.map(nextOf),
      Effect.catchTag("Rejected", ({ error }) => {
        if (forms.length === 1) reportDropped(this.runtime.environment, error)
        return this.tell(name, schema, forms.slice(1))
      }),
    )
  }

  handleContinue(): Effect.Effect<object, CallError> {
    return Effect.map(this.ask("continue", "The step"), nextOf)
  }

  terminate(reason: ExitReason): Effect.Effect<unknown, CallError> {
    return Effect.catchTag(this.invoke("terminate", "The reason", [reasonForGuest(reason)]), "Rejected", () =>
      this.ask("terminate", "The reason", reasonForGuest(reason, true)),
    )
  }

  state(): Effect.Effect<unknown, CallError> {
    return this.ask("state", "The state")
  }

  replace(source: Source, extra: unknown): Effect.Effect<void, CallError | ReadError> {
    const { runtime, latest } = this
    return Effect.flatMap(readSource(runtime.settings, source, {}), (code) =>
      this.load(code).pipe(
        Effect.andThen(this.ask("replace", "extra", MODULE, extra)),
        Effect.map(() => void (latest.code = code)),
        // Stack traces are mapped by file name, which the two versions may share.
        Effect.tapError(() => Effect.sync(() => runtime.context.modules.introduce(MODULE, latest.code))),
      ),
    )
  }
}
