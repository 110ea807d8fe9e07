import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/testing/TestClock"
import { expect } from "vitest"
import { DynamicSupervisor, ExitReason, Process, Task, TaskSupervisor } from "boam"
import { settle, test } from "../process/support.ts"
import { fork } from "./fixtures.ts"

const after = (seconds: number, value: unknown = seconds) => Effect.as(Effect.sleep(seconds * 1000), value)

const withTime = function* (effect) {
  const fiber = yield* fork(effect)
  yield* TestClock.adjust("1 minute")
  return yield* Fiber.join(fiber)
}

test("a result or a typed failure reaches await, and leaves the owner alive", function* (logs) {
  const results = yield* Process.run(
    Effect.gen(function* () {
      const [good, bad] = [yield* Task.async(Effect.succeed(1)), yield* Task.async(Effect.fail("no"))]
      return [yield* Effect.flip(Task.await(bad)), yield* Task.awaitMany([good, good])]
    }),
  )
  expect([results, logs]).toEqual([["no", [1, 1]], []])
})

test("a crash takes the owner along, and the owner's crash the task, unless they are not linked", function* () {
  const supervisor = yield* TaskSupervisor.make()
  const forms: Array<[any, boolean]> = [
    [Task.async, true],
    [(work) => TaskSupervisor.async(supervisor, work), true],
    [Task.asyncNolink, false],
    [(work) => TaskSupervisor.asyncNolink(supervisor, work), false],
  ]
  for (const [start, linked] of forms) {
    const owner = yield* Process.spawn(Effect.andThen(start(Effect.die("bug")), Effect.never))
    let task
    yield* Process.spawn(
      Effect.flatMap(start(Effect.never), (started) => ((task = started), Effect.fail("owner"))),
    )
    yield* settle
    expect([yield* Process.isAlive(owner), yield* Process.isAlive(task.pid)]).toEqual([!linked, !linked])
  }
  const crashed = yield* Effect.flatMap(TaskSupervisor.asyncNolink(supervisor, Effect.die("bug")), (task) =>
    Effect.flip(Task.await(task)),
  )
  expect(ExitReason.format(crashed.reason)).toBe("crash (bug)")
})

test("await times out after 5 seconds and yield gives None, while the task goes on", function* () {
  yield* withTime(
    Effect.gen(function* () {
      const task = yield* Task.asyncNolink(after(7))
      expect((yield* Effect.flip(Task.await(task)))._tag).toBe("TimeoutError")
      expect(yield* Task.yield(task, { timeout: "1 second" })).toEqual(Option.none())
      expect(yield* Task.yield(task, { timeout: "2 seconds" })).toEqual(Option.some(7))
      expect(yield* Task.shutdown(task)).toEqual(Option.some(7))
    }),
  )
})

test("shutdown stops a task without touching its owner", function* () {
  const [result, reason] = yield* Process.run(
    Effect.flatMap(Task.async(Effect.never), (task) =>
      Effect.all([Task.shutdown(task), Process.awaitExit(task.pid)]),
    ),
  )
  expect([result, reason]).toEqual([Option.none(), ExitReason.shutdown()])
})

test("a stream keeps to its bound, in order or as results come", function* () {
  let [running, most] = [0, 0]
  const work = (seconds) =>
    Effect.acquireRelease(
      Effect.sync(() => (most = Math.max(most, ++running))),
      () => Effect.sync(() => running--),
    ).pipe(Effect.andThen(after(seconds)))
  const collect = (ordered) =>
    Stream.runCollect(Task.asyncStream([4, 1, 2, 3], work, { maxConcurrency: 2, ordered }))
  expect(yield* withTime(collect(true))).toEqual([4, 1, 2, 3])
  expect(yield* withTime(collect(false))).toEqual([1, 2, 4, 3])
  expect([most, running]).toEqual([2, 0])
})

test("a stream that fails or is abandoned shuts its tasks down", function* () {
  const stream = (first) =>
    Task.asyncStream([first, Effect.never, Effect.never], (work) => work, { maxConcurrency: 3 })
  expect(yield* Effect.flip(Stream.runDrain(stream(Effect.fail("no"))))).toBe("no")
  expect(yield* Stream.runCollect(Stream.take(stream(Effect.succeed(1)), 1))).toEqual([1])
  expect((yield* withTime(Effect.flip(Stream.runDrain(stream(Effect.never)))))._tag).toBe("TimeoutError")
  expect(yield* Process.list).toEqual([])
})

test("the unlinked stream gives each task's own outcome", function* () {
  const supervisor = yield* TaskSupervisor.make()
  const inputs = Stream.make(
    after(1),
    Effect.fail({ _tag: "Typed" }),
    Effect.die("bug"),
    Effect.never,
    after(2),
  )
  const results = yield* withTime(
    Stream.runCollect(TaskSupervisor.asyncStreamNolink(supervisor, inputs, (work: any) => work)),
  )
  expect(results.map((result) => result.success ?? result.failure._tag)).toEqual([
    1,
    "Typed",
    "ProcessExited",
    "TimeoutError",
    2,
  ])
  expect(yield* Process.list).toEqual([supervisor])
})

test("a task supervisor bounds, restarts and ends its tasks", function* () {
  const supervisor = yield* TaskSupervisor.make({ maxChildren: 1 })
  let runs = 0
  const flaky = Effect.suspend(() => (++runs < 3 ? Effect.fail("again") : Effect.never))
  yield* TaskSupervisor.startChild(supervisor, flaky, { restart: "transient" })
  yield* settle
  expect(yield* DynamicSupervisor.whichChildren(supervisor)).toMatchObject([
    { status: "running", restarts: 2 },
  ])
  expect((yield* Effect.flip(TaskSupervisor.asyncNolink(supervisor, Effect.void)))._tag).toBe("MaxChildren")
  yield* DynamicSupervisor.stop(supervisor)
  expect(yield* Process.list).toEqual([])
})
