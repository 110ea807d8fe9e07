import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import { CallingSelf, ProcessExited } from "../../process/errors.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { block, deliver, offer } from "../../process/kernel/mailbox.ts"
import { lookUp, whenSettled } from "../../process/kernel/names.ts"
import { type BlockedSender, currentOf, Proc } from "../../process/kernel/proc.ts"
import { processTableOf } from "../../process/kernel/processTable.ts"
import { type Scheduler, schedulerOf } from "../../process/scheduler/runQueue.ts"
import { type Resume, timedOut, Wait } from "../../process/scheduler/wait.ts"
import type { Name, Pid } from "../../process/types.ts"
import { isBackground } from "./callbackRun.ts"

/** Why a call got no reply: the server exited, the server is the caller, or the time ran out. */
export type CallError = ProcessExited | CallingSelf | Cause.TimeoutError

/** Says why `server` cannot take this kind of request from `caller`, if it cannot. */
export type CheckTarget = (server: Proc, caller: Proc | undefined) => Error | undefined

/**
 * A request, and at once its monitor, its timer and the place for its reply. The reply never passes through
 * a mailbox, so a late one is dropped and the caller's unread messages cost nothing.
 */
export class PendingCall<Request = unknown> extends Wait<unknown, unknown> implements BlockedSender {
  readonly request: Request
  readonly caller: Proc | undefined
  private readonly target: Pid | Name
  private readonly millis: number
  stopResolving: (() => void) | undefined = undefined

  constructor(
    scheduler: Scheduler,
    resume: Resume<unknown, unknown>,
    target: Pid | Name,
    request: Request,
    caller: Proc | undefined,
    millis: number,
  ) {
    super(scheduler, resume)
    this.target = target
    this.request = request
    this.caller = caller
    this.millis = millis
  }

  get pid(): Pid | undefined {
    return this.caller?.pid
  }

  get message(): unknown {
    return this
  }

  admit(): void {}

  sendTo(
    server: Proc | undefined,
    checkTarget: CheckTarget,
    urgent: boolean,
    fiber?: Fiber.Fiber<unknown, unknown>,
  ): void {
    if (server === undefined || !server.alive) return this.onExit(ExitReason.noproc)
    if (server === this.caller && !(fiber && isBackground(server, fiber)))
      return this.settle(Effect.fail(new CallingSelf({ pid: server.pid })))
    const refusal = checkTarget(server, this.caller)
    if (refusal !== undefined) return this.settle(Effect.die(refusal))
    this.watch(server)
    if (urgent) deliver(server, this)
    else if (!offer(server, this)) block(server, this)
  }

  onExit(reason: ExitReason.ExitReason): void {
    this.settle(Effect.suspend(() => Effect.fail(new ProcessExited({ target: this.target, reason }))))
  }

  fire(): void {
    this.settle(timedOut(`The call to ${String(this.target)}`, this.millis))
  }

  override close(): void {
    this.watched?.blocked?.delete(this)
    this.stopResolving?.()
    super.close()
  }
}

/** Sends `request` and waits for whatever the server settles it with. `urgent` ignores a mailbox's bound. */
export const call = <A, E = never>(
  target: Pid | Name,
  request: unknown,
  millis: number,
  checkTarget: CheckTarget,
  urgent = false,
): Effect.Effect<A, E | CallError> =>
  Effect.withFiber((fiber) =>
    Effect.callback<A, E | CallError>((resume) => {
      const { context } = fiber
      const caller = currentOf(context)
      // What is not a Proc is checked to be a name, and the server's types vouch for the outcome.
      const name = target as Name
      const server = target instanceof Proc ? target : lookUp(processTableOf(context), name, caller)
      const scheduler = schedulerOf(context)
      const pending = new PendingCall(
        scheduler,
        resume as Resume<unknown, unknown>,
        target,
        request,
        caller,
        millis,
      )
      scheduler.startTimer(pending, millis)
      if (server !== "later") pending.sendTo(server, checkTarget, urgent, fiber)
      else {
        pending.stopResolving = whenSettled(processTableOf(context), name, caller, (found) =>
          pending.sendTo(found, checkTarget, urgent, fiber),
        )
      }
      return Effect.sync(() => pending.close())
    }),
  )
