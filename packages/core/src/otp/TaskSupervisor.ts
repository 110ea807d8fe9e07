/**
 * A supervisor for tasks, so that they show in the tree and end with it.
 *
 * ```ts
 * const tasks = yield* TaskSupervisor.make()
 * const task = yield* TaskSupervisor.asyncNolink(tasks, sendReport)
 * yield* Task.await(task)
 * ```
 *
 * It is a `DynamicSupervisor`, and that module's functions list, count and terminate its children.
 */
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import type * as Result from "effect/Result"
import type * as Stream from "effect/Stream"
import type { ProcessExited } from "../process/errors.ts"
import { launch } from "../process/kernel/fiber.ts"
import { type Proc, withCurrent } from "../process/kernel/proc.ts"
import { link } from "../process/kernel/signals.ts"
import { create } from "../process/kernel/start.ts"
import type { Current, Name, Outside, Pid } from "../process/types.ts"
import { misuse, onlyKeys } from "../shared/check.ts"
import type * as Dynamic from "./DynamicSupervisor.ts"
import type { DynamicSupervisor } from "./DynamicSupervisor.ts"
import type { MaxChildren } from "./errors.ts"
import { checkChild } from "./supervisor/checkChild.ts"
import type { ChildOptions } from "./supervisor/childSpec.ts"
import { ask } from "./supervisor/queries.ts"
import { dynamicStarters } from "./supervisor/starters.ts"
import { type Task, TaskProcess } from "./task/taskProcess.ts"
import { type StreamOptions, streamTasks } from "./task/taskStream.ts"

export type { Options } from "./supervisor/starters.ts"

const starters = dynamicStarters<DynamicSupervisor>("taskSupervisor")

/** Starts one that lives until the Scope closes. */
export const make: typeof Dynamic.make = starters.make

/** Starts one that is linked to the calling process, and stops when that exits. */
export const startLink: typeof Dynamic.startLink = starters.startLink

/** One that is reached by its name, as a layer. It ends a launched program as `Supervisor.layer` does. */
export const layer: typeof Dynamic.layer = starters.layer

/** One as the child of another supervisor. */
export const childSpec: typeof Dynamic.childSpec = starters.childSpec

type StartRefused = MaxChildren | ProcessExited

const supervised = (
  supervisor: DynamicSupervisor | Name,
  work: unknown,
  options: Pick<ChildOptions, "restart" | "shutdown">,
  awaited: boolean,
  begin: (context: Parameters<typeof create>[0]) => Proc,
): Effect.Effect<Pid, StartRefused> =>
  Effect.withFiber(({ context }) => {
    if (!Effect.isEffect(work)) throw misuse("The work of a task", "an Effect", work)
    const start = Effect.withFiberSucceed((fiber) => begin(fiber.context).pid)
    const spec = checkChild({ ...options, restart: options.restart ?? "temporary", start })
    // Nobody could await or stop a task whose caller was interrupted while it waited for the supervisor.
    const started = ask(supervisor, "dynamic", (supervision, call) =>
      call.done && awaited ? Effect.undefined : supervision.admit(spec, context),
    )
    // A task has no init, so its start neither fails nor is ignored.
    return started as Effect.Effect<Pid, StartRefused>
  })

const beginTask = <A, E, R>(
  supervisor: DynamicSupervisor | Name,
  work: Effect.Effect<A, E, R>,
  options: Pick<ChildOptions, "shutdown">,
  owner: Proc | undefined,
  given?: TaskProcess<A, E>,
): Effect.Effect<TaskProcess<A, E>, StartRefused> =>
  Effect.suspend(() => {
    onlyKeys("A task", options, ["shutdown"])
    const task = given ?? new TaskProcess<A, E>()
    task.owner = owner
    const started = supervised(supervisor, work, options, true, (context) => {
      const proc = task.begin(context, work, true)
      // Before its first step, so that the owner cannot miss its crash.
      if (owner !== undefined) link(proc, owner)
      return proc
    })
    return Effect.as(started, task)
  })

/** Starts a task that is also linked to the calling process. */
export const async = <A, E, R>(
  supervisor: DynamicSupervisor | Name,
  work: Effect.Effect<A, E, R>,
  options: Pick<ChildOptions, "shutdown"> = {},
): Effect.Effect<Task<A, E>, MaxChildren | ProcessExited, Outside<R> | Current> =>
  withCurrent("TaskSupervisor.async", (owner) => beginTask(supervisor, work, options, owner))

/** Starts a task that neither takes the caller along when it crashes, nor ends with it. */
export const asyncNolink = <A, E, R>(
  supervisor: DynamicSupervisor | Name,
  work: Effect.Effect<A, E, R>,
  options: Pick<ChildOptions, "shutdown"> = {},
): Effect.Effect<Task<A, E>, MaxChildren | ProcessExited, Outside<R>> =>
  beginTask(supervisor, work, options, undefined)

/** Starts work that nobody awaits, so any failure is a crash. `restart` defaults to "temporary". */
export const startChild = <R>(
  supervisor: DynamicSupervisor | Name,
  work: Effect.Effect<unknown, unknown, R>,
  options: Pick<ChildOptions, "restart" | "shutdown" | "backoff"> = {},
): Effect.Effect<Pid, MaxChildren | ProcessExited, Outside<R>> =>
  Effect.suspend(() => {
    onlyKeys("A task", options, ["restart", "shutdown", "backoff"])
    return supervised(supervisor, work, options, false, (context) => {
      const proc = create(context, { kind: "task", link: true })
      launch(proc, context, () => work)
      return proc
    })
  })

/** `Task.asyncStream` under a supervisor, with each task linked to the process that runs the stream. */
export const asyncStream = <I, A, E, R, E1 = never, R1 = never>(
  supervisor: DynamicSupervisor | Name,
  inputs: Iterable<I> | Stream.Stream<I, E1, R1>,
  work: (input: I) => Effect.Effect<A, E, R>,
  options: StreamOptions = {},
): Stream.Stream<A, E | E1 | MaxChildren | ProcessExited | Cause.TimeoutError, Outside<R> | R1 | Current> =>
  streamTasks(
    inputs,
    work,
    options,
    (task, run, shutdown) =>
      withCurrent("TaskSupervisor.asyncStream", (owner) =>
        beginTask(supervisor, run, { shutdown }, owner, task),
      ),
    (result) => result,
  )

/** `Task.asyncStream` under a supervisor, where a task's failure, crash or timeout is just its element. */
export const asyncStreamNolink = <I, A, E, R, E1 = never, R1 = never>(
  supervisor: DynamicSupervisor | Name,
  inputs: Iterable<I> | Stream.Stream<I, E1, R1>,
  work: (input: I) => Effect.Effect<A, E, R>,
  options: StreamOptions = {},
): Stream.Stream<
  Result.Result<A, E | MaxChildren | ProcessExited | Cause.TimeoutError>,
  E1,
  Outside<R> | R1
> =>
  streamTasks(
    inputs,
    work,
    options,
    (task, run, shutdown) => beginTask(supervisor, run, { shutdown }, undefined, task),
    (result) => Effect.result(result),
  )
