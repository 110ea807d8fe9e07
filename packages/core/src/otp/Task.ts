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
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import type * as Stream from "effect/Stream"
import type { ProcessExited } from "../process/errors.ts"
import { currentOf, withCurrent } from "../process/kernel/proc.ts"
import { onExit } from "../process/kernel/signals.ts"
import { toShutdownMillis } from "../process/kernel/stop.ts"
import { waitFor } from "../process/scheduler/wait.ts"
import type { Current, Outside, Shutdown } from "../process/types.ts"
import { oneOf, onlyKeys, timeoutOf, toCount, toMillis } from "../shared/check.ts"
import {
  checkIterable,
  type Done,
  type Outcome,
  type Task,
  TaskProcess,
  taskProcessOf,
} from "./task/taskProcess.ts"
import { type StreamOptions, streamTasks } from "./task/taskStream.ts"
import type { DurationInput } from "../shared/units.ts"

export type { Done, Outcome, Task } from "./task/taskProcess.ts"
export type { StreamOptions } from "./task/taskStream.ts"

const begin = <A, E>(
  work: Effect.Effect<A, E, unknown>,
  link: boolean,
  given?: TaskProcess<A, E>,
): Effect.Effect<TaskProcess<A, E>> =>
  Effect.withFiberSucceed(({ context }) => {
    const task = given ?? new TaskProcess<A, E>()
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

/** A task that already has its result, for a list in which others have to compute theirs. Its pid is a dead one. */
export const completed = <A>(value: A): Task<A> => {
  const task = new TaskProcess<A, never>()
  task.exit = Exit.succeed(value)
  return task
}

/**
 * Has the current process sent a `Done` message when the task ends, which is how a GenServer gets a result in
 * `handleInfo` without waiting for it. `ignore` and `shutdown` call that off, and drop the message if it is unread.
 */
export const monitor = <A, E>(task: Task<A, E>): Effect.Effect<void, never, Current<Done<A, E>>> =>
  withCurrent("Task.monitor", (current) => Effect.succeed(taskProcessOf(task).monitor(current)))

/** Unlinks a task and leaves it running. Gives how it ended, if it has. */
export const ignore = <A, E>(task: Task<A, E>): Effect.Effect<Option.Option<Outcome<A, E>>> =>
  Effect.withFiberSucceed(({ context }) => {
    const own = taskProcessOf(task)
    own.detach(currentOf(context))
    return Option.fromUndefinedOr(own.outcome)
  })

/** How long to wait for a task. */
export interface AwaitOptions {
  /** Defaults to 5 seconds. */
  readonly timeout?: DurationInput | undefined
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

const allOf = <A, E>(tasks: Iterable<Task<A, E>>): Array<TaskProcess<A, E>> =>
  Array.from(checkIterable("The tasks", tasks), taskProcessOf)

/** The results of several tasks, in order, under one timeout. It fails as soon as one does. */
export const awaitMany = <A, E>(
  tasks: Iterable<Task<A, E>>,
  options?: AwaitOptions,
): Effect.Effect<Array<A>, E | ProcessExited | Cause.TimeoutError> =>
  Effect.suspend(() => {
    const millis = millisOf(options)
    return Effect.forEach(allOf(tasks), (task) => task.await(millis), { concurrency: "unbounded" })
  })

/** Options of `yieldMany`. */
export interface YieldManyOptions extends AwaitOptions {
  /** Stops waiting once this many have ended. The others are then left running. Defaults to all. */
  readonly limit?: number | undefined
  /** What is done to those that are running when the time is up: nothing (the default), `ignore`, or a kill. */
  readonly onTimeout?: "nothing" | "ignore" | "kill" | undefined
}

/** Waits for several tasks under one timeout, and never fails. Gives how each ended, in order, or `None` if it has not. */
export const yieldMany = <A, E>(
  tasks: Iterable<Task<A, E>>,
  options: YieldManyOptions = {},
): Effect.Effect<Array<Option.Option<Outcome<A, E>>>> =>
  Effect.gen(function* () {
    onlyKeys("Task.yieldMany", options, ["timeout", "limit", "onTimeout"])
    const millis = toMillis("timeout", options.timeout ?? 5000)
    const onTimeout = oneOf("onTimeout", options.onTimeout ?? "nothing", ["nothing", "ignore", "kill"])
    const all = allOf(tasks)
    const limit = Math.min(toCount("limit", options.limit ?? Infinity, 1), all.length)
    const ended = new Set<number>()
    yield* waitFor<void>((wait) => {
      const hooks = all.map((task, index) =>
        onExit(task.proc, () => {
          if (ended.size < limit) ended.add(index)
          if (ended.size === limit) wait.settle(Effect.void)
        }),
      )
      wait.cleanUp = () => hooks.forEach((hook) => hook.unwatch())
      if (wait.done) wait.cleanUp()
      else if (limit === 0) wait.settle(Effect.void)
      wait.after(millis, () => wait.settle(Effect.void))
    })
    const timedOut = ended.size < limit
    // One that ended just after the time was up still counts, so that no result is lost to a kill.
    const outcomes = all.map((task, index) =>
      Option.fromUndefinedOr(timedOut || ended.has(index) ? task.outcome : undefined),
    )
    const late = timedOut ? all.filter((task) => task.proc.alive) : []
    if (onTimeout === "kill") for (const task of late) yield* task.shutdown("brutal_kill")
    else if (onTimeout === "ignore") for (const task of late) yield* ignore(task)
    return outcomes
  })

/** Unlinks and stops a task, killing it after `limit` (5 seconds). Gives its result if it had one. */
export const shutdown = <A, E>(
  task: Task<A, E>,
  limit: Shutdown = 5000,
): Effect.Effect<Option.Option<A>, E> =>
  Effect.suspend(() => {
    const own = taskProcessOf(task)
    return Effect.flatMap(own.shutdown(toShutdownMillis(limit)), () =>
      own.exit === undefined ? Effect.succeedNone : Effect.asSome(own.exit),
    )
  })

/**
 * `shutdown` that tells how the task ended. It gives `None` only if it was running and stopped as it was told. A
 * task that had crashed, that crashes as it stops, or that has to be killed after `limit`, gives `ProcessExited`.
 */
export const shutdownOutcome = <A, E>(
  task: Task<A, E>,
  limit: Shutdown = 5000,
): Effect.Effect<Option.Option<Outcome<A, E>>> =>
  Effect.suspend(() => {
    const own = taskProcessOf(task)
    const asked = limit === "brutal_kill" ? "killed" : "shutdown"
    const wasRunning = own.proc.alive
    return Effect.map(own.shutdown(toShutdownMillis(limit)), () =>
      wasRunning && own.exit === undefined && own.proc.reason?._tag === asked
        ? Option.none()
        : Option.fromUndefinedOr(own.outcome),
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
    work,
    options,
    (task, run) => begin(run, false, task),
    (result) => result,
  )
