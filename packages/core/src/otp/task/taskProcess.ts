// What Task and TaskSupervisor share.
import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { availableParallelism } from "node:os"
import { ProcessExited } from "../../process/errors.ts"
import { launch } from "../../process/kernel/fiber.ts"
import { nobody, type Proc } from "../../process/kernel/proc.ts"
import { unlink } from "../../process/kernel/signals.ts"
import { create } from "../../process/kernel/start.ts"
import { stop } from "../../process/kernel/stop.ts"
import { timedOut, waitFor } from "../../process/scheduler/wait.ts"
import type { Pid } from "../../process/types.ts"
import { misuse, onlyKeys, toCount, toMillis } from "../../shared/check.ts"

declare const yields: unique symbol

/** A process that computes one `A`, or fails with an `E`. */
export interface Task<out A, out E = never> {
  readonly pid: Pid
  readonly [yields]: readonly [A, E]
}

export class TaskProcess<A, E> implements Task<A, E> {
  declare readonly [yields]: readonly [A, E]
  proc: Proc = nobody
  /** The process that it is linked to as its owner. */
  owner: Proc | undefined = undefined
  outcome: Effect.Effect<A, E> | undefined = undefined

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
        this.outcome = exit
        return Effect.void
      }),
    )
    return proc
  }

  /** Gives `late` if it is still running after `millis`. */
  wait<B, E2>(millis: number, late: Effect.Effect<B, E2>): Effect.Effect<A | B, E | E2 | ProcessExited> {
    return waitFor<A | B, E | E2 | ProcessExited>((wait) => {
      wait.whenExits(this.proc, (reason) =>
        wait.settle(this.outcome ?? Effect.fail(new ProcessExited({ target: this.pid, reason }))),
      )
      wait.after(millis, () => wait.settle(late))
    })
  }

  await(millis: number): Effect.Effect<A, E | ProcessExited | Cause.TimeoutError> {
    return this.wait(millis, timedOut(`The task ${String(this.proc)}`, millis))
  }

  shutdown(shutdown: number | "brutal_kill"): Effect.Effect<void> {
    return Effect.suspend(() => {
      if (this.owner !== undefined) unlink(this.owner, this.proc)
      return stop(this.proc, shutdown)
    })
  }
}

export const taskProcessOf = <A, E>(task: Task<A, E>): TaskProcess<A, E> => {
  if (task instanceof TaskProcess) return task
  throw misuse("A task", "one that Task.async or a TaskSupervisor gave", task)
}

/** Options of the concurrent streams. */
export interface StreamOptions {
  /** How many tasks run at once. Defaults to the number of cores. */
  readonly maxConcurrency?: number | undefined
  /** Whether results keep the order of the inputs. Defaults to true. */
  readonly ordered?: boolean | undefined
  /** The time for each task, which is then shut down. Defaults to 5 seconds. */
  readonly timeout?: Duration.Input | undefined
}

/** One task for each input. `conclude` turns the wait for a task into an element. */
export const streamTasks = <I, A, E, B, E1, E2, E3, R1, R2>(
  inputs: Iterable<I> | Stream.Stream<I, E1, R1>,
  options: StreamOptions,
  begin: (input: I) => Effect.Effect<TaskProcess<A, E>, E2, R2>,
  conclude: (
    result: Effect.Effect<A, E | E2 | ProcessExited | Cause.TimeoutError, R2>,
  ) => Effect.Effect<B, E3, R2>,
): Stream.Stream<B, E1 | E3, R1 | R2> =>
  Stream.suspend(() => {
    onlyKeys("A task stream", options, ["maxConcurrency", "ordered", "timeout"])
    const millis = toMillis("timeout", options.timeout ?? 5000)
    const concurrency = toCount("maxConcurrency", options.maxConcurrency ?? availableParallelism(), 1)
    // `isStream` forgets the types.
    const source = Stream.isStream(inputs)
      ? (inputs as Stream.Stream<I, E1, R1>)
      : Stream.fromIterable(inputs)
    const each = (input: I): Effect.Effect<B, E3, R2> =>
      conclude(
        Effect.acquireUseRelease(
          begin(input),
          (task) => task.await(millis),
          (task) => task.shutdown(5000),
        ),
      )
    return Stream.mapEffect(source, each, { concurrency, unordered: options.ordered === false })
  })
