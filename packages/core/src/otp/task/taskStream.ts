// One task for each input, a bounded number at a time.
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { availableParallelism } from "node:os"
import type { ProcessExited } from "../../process/errors.ts"
import { toShutdownMillis } from "../../process/kernel/stop.ts"
import type { Shutdown } from "../../process/types.ts"
import { checkEffect, checkFunction, onlyKeys, toCount, toMillis } from "../../shared/check.ts"
import { checkIterable, TaskProcess } from "./taskProcess.ts"
import type { DurationInput } from "../../shared/units.ts"

/** Options of the concurrent streams. */
export interface StreamOptions {
  /** How many tasks run at once. Defaults to the number of cores. */
  readonly maxConcurrency?: number | undefined
  /** Whether results keep the order of the inputs. Defaults to true. */
  readonly ordered?: boolean | undefined
  /** The time for each task, which is then shut down. Defaults to 5 seconds. */
  readonly timeout?: DurationInput | undefined
  /** How long a task may take to shut down before it is killed. Defaults to 5 seconds. */
  readonly shutdown?: Shutdown | undefined
}

/** `begin` starts a task. `conclude` turns the wait for it into an element. */
export const streamTasks = <I, A, E, B, E1, E2, E3, R1, R2>(
  inputs: Iterable<I> | Stream.Stream<I, E1, R1>,
  work: (input: I) => Effect.Effect<A, E, unknown>,
  options: StreamOptions,
  begin: (
    task: TaskProcess<A, E>,
    work: Effect.Effect<A, E, unknown>,
    shutdown: Shutdown,
  ) => Effect.Effect<unknown, E2, R2>,
  conclude: (
    result: Effect.Effect<A, E | E2 | ProcessExited | Cause.TimeoutError, R2>,
  ) => Effect.Effect<B, E3, R2>,
): Stream.Stream<B, E1 | E3, R1 | R2> =>
  Stream.suspend(() => {
    onlyKeys("A task stream", options, ["maxConcurrency", "ordered", "timeout", "shutdown"])
    checkFunction("The work of a task stream", work)
    const millis = toMillis("timeout", options.timeout ?? 5000)
    const shutdown = toShutdownMillis(options.shutdown ?? 5000)
    const concurrency = toCount("maxConcurrency", options.maxConcurrency ?? availableParallelism(), 1)
    // `isStream` forgets the types.
    const source = Stream.isStream(inputs)
      ? (inputs as Stream.Stream<I, E1, R1>)
      : Stream.fromIterable(checkIterable("The inputs of a task stream, unless a Stream,", inputs))
    const each = (input: I): Effect.Effect<B, E3, R2> => {
      const task = new TaskProcess<A, E>()
      const run = Effect.suspend(() => checkEffect("The work of a task", work(input)))
      const result = Effect.flatMap(begin(task, run, shutdown), () => task.await(millis))
      return conclude(Effect.ensuring(result, task.shutdown(shutdown)))
    }
    return Stream.mapEffect(source, each, { concurrency, unordered: options.ordered === false })
  })
