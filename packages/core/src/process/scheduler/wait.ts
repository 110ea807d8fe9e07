import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { ExitReason } from "../ExitReason.ts"
import { type Proc, Watcher } from "../kernel/proc.ts"
import { type Runnable, type Scheduler, schedulerOf } from "./runQueue.ts"
import type { Timer } from "./timers.ts"

export type Resume<A, E> = (outcome: Effect.Effect<A, E>) => void

export const timedOut = (what: string, millis: number): Effect.Effect<never, Cause.TimeoutError> =>
  Effect.suspend(() => Effect.fail(new Cause.TimeoutError(`${what} timed out after ${millis} ms`)))

/** A suspended fiber that gets exactly one outcome: an answer, a deadline, or the exit of a process. */
export abstract class Wait<A, E> extends Watcher implements Runnable, Timer {
  nextRunnable: Runnable | undefined = undefined
  deadline = 0
  order = 0
  index = -1
  done = false
  readonly scheduler: Scheduler
  private readonly resume: Resume<A, E>
  private outcome: Effect.Effect<A, E> | undefined = undefined

  constructor(scheduler: Scheduler, resume: Resume<A, E>) {
    super()
    this.scheduler = scheduler
    this.resume = resume
  }

  abstract fire(): void

  settle(outcome: Effect.Effect<A, E>): void {
    if (this.done) return
    this.close()
    this.outcome = outcome
    this.scheduler.enqueue(this)
  }

  close(): void {
    this.done = true
    this.unwatch()
    this.scheduler.cancelTimer(this)
  }

  run(): void {
    this.resume(this.outcome!)
  }
}

/** A `Wait` put together from closures, for the paths where a few allocations do not matter. */
export class CallbackWait<A, E> extends Wait<A, E> {
  private expired: (() => void) | undefined = undefined
  private exited: ((reason: ExitReason) => void) | undefined = undefined
  /** Runs when the wait ends, however it ends. */
  cleanUp: (() => void) | undefined = undefined

  after(millis: number, expired: () => void): void {
    if (this.done) return
    this.expired = expired
    this.scheduler.startTimer(this, millis)
  }

  whenExits(proc: Proc, exited: (reason: ExitReason) => void): void {
    if (this.done) return
    if (proc.reason !== undefined) return exited(proc.reason)
    this.exited = exited
    this.watch(proc)
  }

  fire(): void {
    this.expired!()
  }

  onExit(reason: ExitReason): void {
    this.exited!(reason)
  }

  override close(): void {
    if (this.done) return
    super.close()
    this.cleanUp?.()
  }
}

export const waitFor = <A, E = never>(
  register: (wait: CallbackWait<A, E>, context: Context.Context<never>) => void,
): Effect.Effect<A, E> =>
  Effect.withFiber(({ context }) =>
    Effect.callback<A, E>((resume) => {
      const wait = new CallbackWait(schedulerOf(context), resume)
      register(wait, context)
      return Effect.sync(() => wait.close())
    }),
  )
