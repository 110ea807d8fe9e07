/**
 * A process that computes one result.
 *
 * ```ts
 * const task = yield* Task.async(fetchPrices)
 * const stock = yield* fetchStock
 * const prices = yield* Task.await(task)
 * ```
 *
 * A typed failure is a result, and reaches whoever awaits it. A defect crashes the task, and so its owner.
 * When the work needs no pid, link or supervisor, `Effect.forkChild` and `Effect.all` are simpler.
 */
import type * as Cause from "effect/Cause"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Stream from "effect/Stream"
import type { ProcessExited } from "../process/errors.ts"
import { currentOf } from "../process/kernel/proc.ts"
import { toShutdownMillis } from "../process/kernel/stop.ts"
import type { Current, Outside, Shutdown } from "../process/types.ts"
import { timeoutOf } from "../shared/check.ts"
import { type StreamOptions, streamTasks, type Task, TaskProcess, taskProcessOf } from "./task/taskProcess.ts"

export type { StreamOptions, Task } from "./task/taskProcess.ts"

const begin = <A, E, R>(work: Effect.Effect<A, E, R>, link: boolean): Effect.Effect<TaskProcess<A, E>> =>
  Effect.withFiberSucceed(({ context }) => {
    const task = new TaskProcess<A, E>()
    task.begin(context, work, link)
    if (link) task.owner = currentOf(context)
    return task
  })

/**
 * Starts a task that is linked to the calling process.
 *
 * @example
 * ```ts
 * import { Process, Task } from "boam"
 * import { Effect } from "effect"
 *
 * const main = Effect.gen(function* () {
 *   const task = yield* Task.async(Effect.succeed(21 * 2))
 *   console.log(yield* Task.await(task)) // 42
 * })
 * await Effect.runPromise(Process.run(main))
 * ```
 */
export const async = <A, E, R>(
  work: Effect.Effect<A, E, R>,
): Effect.Effect<Task<A, E>, never, Outside<R> | Current> => begin(work, true)

/** Starts a task with no link, from any Effect. Its crash is a `ProcessExited` for whoever awaits it. */
export const asyncNolink = <A, E, R>(
  work: Effect.Effect<A, E, R>,
): Effect.Effect<Task<A, E>, never, Outside<R>> => begin(work, false)

/** How long to wait for a task. */
export interface AwaitOptions {
  /** Defaults to 5 seconds. */
  readonly timeout?: Duration.Input | undefined
}

const millisOf = (options: AwaitOptions | undefined): number =>
  timeoutOf("The wait for a task", options, 5000)

const await_ = <A, E>(
  task: Task<A, E>,
  options?: AwaitOptions,
): Effect.Effect<A, E | ProcessExited | Cause.TimeoutError> =>
  Effect.suspend(() => taskProcessOf(task).await(millisOf(options)))

const running = Symbol("running")
const stillRunning: Effect.Effect<typeof running> = Effect.succeed(running)

const yield_ = <A, E>(
  task: Task<A, E>,
  options?: AwaitOptions,
): Effect.Effect<Option.Option<A>, E | ProcessExited> =>
  Effect.suspend(() =>
    Effect.map(taskProcessOf(task).wait(millisOf(options), stillRunning), (value) =>
      value === running ? Option.none() : Option.some(value),
    ),
  )

export {
  /** The result of a task, for anybody and any number of times. After a timeout the task goes on. */
  await_ as await,
  /** Like `await`, but gives `None` if the task is still running when the time is up. */
  yield_ as yield,
}

/** The results of several tasks, in order, under one timeout. It fails as soon as one does. */
export const awaitMany = <A, E>(
  tasks: Iterable<Task<A, E>>,
  options?: AwaitOptions,
): Effect.Effect<Array<A>, E | ProcessExited | Cause.TimeoutError> =>
  Effect.forEach(tasks, (task) => await_(task, options), { concurrency: "unbounded" })

/** Unlinks and stops a task, killing it after `limit` (5 seconds). Gives its result if it had one. */
export const shutdown = <A, E>(
  task: Task<A, E>,
  limit: Shutdown = 5000,
): Effect.Effect<Option.Option<A>, E> =>
  Effect.suspend(() => {
    const own = taskProcessOf(task)
    return Effect.flatMap(own.shutdown(toShutdownMillis(limit)), () =>
      own.outcome === undefined ? Effect.succeedNone : Effect.asSome(own.outcome),
    )
  })

/**
 * Runs a task for each input, a bounded number at a time. The first failure, crash or timeout fails the
 * stream. However the stream ends, its tasks are shut down.
 */
export const asyncStream = <I, A, E, R, E1 = never, R1 = never>(
  inputs: Iterable<I> | Stream.Stream<I, E1, R1>,
  work: (input: I) => Effect.Effect<A, E, R>,
  options: StreamOptions = {},
): Stream.Stream<A, E | E1 | ProcessExited | Cause.TimeoutError, Outside<R> | R1> =>
  streamTasks(
    inputs,
    options,
    (input) =>
      begin(
        Effect.suspend(() => work(input)),
        false,
      ),
    (result) => result,
  )
