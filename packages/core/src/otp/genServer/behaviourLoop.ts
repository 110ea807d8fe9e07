// What the loops of all servers share: the start, system requests, the parent's exit, and `terminate`.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as ExitReason from "../../process/ExitReason.ts"
import { reasonOf } from "../../process/kernel/fiber.ts"
import { type Handler, serve } from "../../process/kernel/mailbox.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { leave, limitExit } from "../../process/kernel/stop.ts"
import type { PendingCall } from "./call.ts"
import { runCallback } from "./callbackRun.ts"

/** Undefined when the work is done, so that synchronous callbacks never wake the fiber. */
export type Step = Effect.Effect<void, unknown> | undefined

export class CastMessage {
  readonly message: unknown

  constructor(message: unknown) {
    this.message = message
  }
}

/** A request to the loop itself, like those of Erlang's `sys`. */
export class SystemRequest {
  readonly run: (server: BehaviourLoop, call: PendingCall) => Step

  constructor(run: (server: BehaviourLoop, call: PendingCall) => Step) {
    this.run = run
  }
}

// The context of the process has the callback's services, as the types of `start` made sure.
export const asEffect = (value: unknown): Effect.Effect<unknown, unknown> | undefined =>
  Effect.isEffect(value) ? (value as Effect.Effect<unknown, unknown>) : undefined

export abstract class BehaviourLoop implements Handler {
  idleMillis = Infinity
  readonly proc: Proc
  private terminating = false

  constructor(proc: Proc) {
    this.proc = proc
  }

  /** Calls the `init` callback, and gives its result. */
  protected abstract callInit(): unknown
  /** Checks a result of `init` other than "ignore". Gives the reason to stop, or else the first step to take. */
  protected abstract initialized(value: unknown): ExitReason.ExitReason | (() => Step)
  abstract handle(message: unknown): Step
  abstract idle(): Step
  /** What `GenServer.getState` gives. */
  abstract inspect(): unknown
  /** Calls the `terminate` callback, if there is one, and gives its result. */
  protected abstract callTerminate(reason: ExitReason.ExitReason): unknown

  /** The body of the process. It calls `ack` once `init` has succeeded. */
  run(ack: () => void): Effect.Effect<void, unknown> {
    const initial = this.callInit()
    return runCallback(this.proc, asEffect(initial) ?? Effect.succeed(initial), (value) => {
      if (value === "ignore") return Effect.void
      const first = this.initialized(value)
      if (typeof first !== "function") return leave(this.proc, first)
      ack()
      return Effect.suspend(() => first() ?? Effect.void).pipe(
        Effect.andThen(serve(this.proc, this)),
        Effect.catchCause((cause) => this.failed(cause)),
      )
    })
  }

  /** Runs `terminate`, then `last`, whether or not that failed, and exits. */
  terminate(reason: ExitReason.ExitReason, last?: () => void): Effect.Effect<never, unknown> {
    const { proc } = this
    this.terminating = true
    proc.leaving = reason
    if (ExitReason.isAbnormal(reason)) limitExit(proc, reason, false)
    return Effect.suspend(() => asEffect(this.callTerminate(reason)) ?? Effect.void).pipe(
      Effect.ensuring(Effect.sync(() => proc.alive && last?.())),
      Effect.andThen(leave(proc, reason)),
    )
  }

  private failed(cause: Cause.Cause<unknown>): Effect.Effect<never, unknown> {
    if (this.terminating || !this.proc.alive) return Effect.failCause(cause)
    const chosen = Cause.hasInterruptsOnly(cause) ? this.proc.leaving : undefined
    return this.terminate(chosen ?? reasonOf(Exit.failCause(cause)))
  }
}

/** A definition whose loop is not a GenServer's own, such as a state machine's. */
export class LoopDefinition {
  readonly makeLoop: (proc: Proc) => BehaviourLoop

  constructor(makeLoop: (proc: Proc) => BehaviourLoop) {
    this.makeLoop = makeLoop
  }
}
