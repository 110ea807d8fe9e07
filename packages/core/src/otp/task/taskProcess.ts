// What Task and TaskSupervisor share.
import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Result from "effect/Result"
import { ProcessExited } from "../../process/errors.ts"
import { launch } from "../../process/kernel/fiber.ts"
import { deliver, discard } from "../../process/kernel/mailbox.ts"
import { currentOf, nobody, type Proc } from "../../process/kernel/proc.ts"
import { onExit, unlink } from "../../process/kernel/signals.ts"
import { create } from "../../process/kernel/start.ts"
import { stop } from "../../process/kernel/stop.ts"
import { timedOut, waitFor } from "../../process/scheduler/wait.ts"
import type { Pid } from "../../process/types.ts"
import { misuse } from "../../shared/check.ts"

declare const yields: unique symbol

/** A process that computes one `A`, or fails with an `E`. */
export interface Task<out A, out E = never> {
  readonly pid: Pid
  readonly [yields]: readonly [A, E]
}

/** How a task ended: with its value, its typed failure, or an exit that left it no result. */
export type Outcome<A, E = never> = Result.Result<A, E | ProcessExited>

/** What `Task.monitor` sends when a task ends. */
export interface Done<A, E = never> {
  readonly _tag: "TaskDone"
  readonly task: Task<A, E>
  readonly result: Outcome<A, E>
}

export class TaskProcess<A, E> implements Task<A, E> {
  declare readonly [yields]: readonly [A, E]
  proc: Proc = nobody
  /** The process that it is linked to as its owner. */
  owner: Proc | undefined = undefined
  /** What its work gave. The process exits a moment later. */
  exit: Exit.Exit<A, E> | undefined = undefined
  /** For each process that monitors it: the way to call that off. */
  private monitors: Map<Proc, () => void> | undefined = undefined

  get pid(): Pid {
    return this.proc.pid
  }

  /** Starts the process. A typed failure is a result like any other, so only a defect crashes it. */
  begin(context: Context.Context<never>, work: Effect.Effect<A, E, unknown>, link: boolean): Proc {
    if (!Effect.isEffect(work)) throw misuse("The work of a task", "an Effect", work)
    const proc = (this.proc = create(context, { kind: "task", link }))
    launch(proc, context, () =>
      Effect.flatMap(Effect.exit(Effect.scoped(work)), (exit): Effect.Effect<unknown, E> => {
        if (exit._tag === "Failure" && !exit.cause.reasons.every(Cause.isFailReason)) return exit
        this.exit = exit
        return Effect.void
      }),
    )
    return proc
  }

  /** Undefined while it is running. */
  get outcome(): Outcome<A, E> | undefined {
    const { exit, proc } = this
    if (proc.reason === undefined) return undefined
    if (exit === undefined) return Result.fail(new ProcessExited({ target: this.pid, reason: proc.reason }))
    // Only typed failures are kept as a result.
    return Exit.isSuccess(exit) ? Result.succeed(exit.value) : Result.fail(Cause.squash(exit.cause) as E)
  }

  /** Sends `observer` one `Done`, unless it has already asked for one. */
  monitor(observer: Proc): void {
    const monitors = (this.monitors ??= new Map())
    if (monitors.has(observer) || !observer.alive) return
    const forget = onExit(observer, () => this.demonitor(observer))
    const hook = onExit(this.proc, () => {
      forget.unwatch()
      deliver(observer, { _tag: "TaskDone", task: this, result: this.outcome! } satisfies Done<A, E>)
    })
    monitors.set(observer, () => {
      forget.unwatch()
      hook.unwatch()
      discard(
        observer,
        (message) =>
          (message as Partial<Done<A, E>> | undefined)?.task === this &&
          (message as Done<A, E>)._tag === "TaskDone",
      )
    })
  }

  private demonitor(observer: Proc | undefined): void {
    if (observer === undefined) return
    this.monitors?.get(observer)?.()
    this.monitors?.delete(observer)
  }

  /** Unlinks it from its owner, and sees that `caller` gets no `Done` of it. */
  detach(caller: Proc | undefined): void {
    if (this.owner !== undefined) unlink(this.owner, this.proc)
    this.demonitor(caller)
  }

  /** Gives `late` if it is still running after `millis`. */
  wait<B, E2>(millis: number, late: Effect.Effect<B, E2>): Effect.Effect<A | B, E | E2 | ProcessExited> {
    return waitFor<A | B, E | E2 | ProcessExited>((wait) => {
      wait.whenExits(this.proc, (reason) =>
        wait.settle(this.exit ?? Effect.fail(new ProcessExited({ target: this.pid, reason }))),
      )
      wait.after(millis, () => wait.settle(late))
    })
  }

  await(millis: number): Effect.Effect<A, E | ProcessExited | Cause.TimeoutError> {
    return this.wait(millis, timedOut(`The task ${String(this.proc)}`, millis))
  }

  shutdown(shutdown: number | "brutal_kill"): Effect.Effect<void> {
    return Effect.withFiber(({ context }) => {
      this.detach(currentOf(context))
      return stop(this.proc, shutdown)
    })
  }
}

export const taskProcessOf = <A, E>(task: Task<A, E>): TaskProcess<A, E> => {
  if (task instanceof TaskProcess) return task
  throw misuse("A task", "one that Task.async or a TaskSupervisor gave", task)
}

export const checkIterable = <A>(what: string, value: Iterable<A>): Iterable<A> => {
  if (typeof value?.[Symbol.iterator] === "function") return value
  throw misuse(what, "an array or another iterable", value)
}
