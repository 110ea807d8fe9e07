import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/testing/TestClock"
import { expect } from "vitest"
import { DynamicSupervisor, ExitReason, GenServer, Process, Task, TaskSupervisor } from "boam"
import { promptly, settle, test } from "../process/support.ts"
import { echo, fork } from "./fixtures.ts"

const show = (result) =>
  result._tag === "Success"
    ? result.success
    : result.failure.reason
      ? ExitReason.format(result.failure.reason)
      : `failed: ${result.failure}`
const brief = (outcome) => (outcome._tag === "None" ? "none" : show(outcome.value))
const after = (millis: number) => Effect.as(Effect.sleep(millis), millis)
const startAll = (works) => Effect.forEach(works, (work: any) => Task.asyncNolink(work))
const alive = (tasks) => Effect.forEach(tasks, ({ pid }: any) => Process.isAlive(pid))

const withTime = function* (effect) {
  const fiber = yield* fork(effect)
  yield* TestClock.adjust("1 minute")
  return yield* Fiber.join(fiber)
}

test("yieldMany gives how each task ended, in order, and leaves the late ones running", function* () {
  const tasks = yield* startAll([Effect.never, after(10), Effect.fail("no"), Effect.die("bug")])
  const outcomes = yield* withTime(Task.yieldMany([...tasks, Task.completed("known")]))
  expect(outcomes.map(brief)).toEqual(["none", 10, "failed: no", "crash (bug)", "known"])
  expect(yield* alive(tasks)).toEqual([true, false, false, false])
  expect(yield* Task.yieldMany([])).toEqual([])
})

test("yieldMany stops at its limit, and kills only when the time is up", function* () {
  const tasks = yield* startAll([Effect.never, Effect.succeed(1), Effect.succeed(2)])
  const wait = (some, options) =>
    Effect.map(Task.yieldMany(some, { onTimeout: "kill", ...options }), (all) => all.map(brief))
  expect(yield* wait(tasks, { limit: 1, timeout: Infinity })).toEqual(["none", 1, "none"])
  expect(yield* wait(tasks.slice(1), { limit: 5, timeout: Infinity })).toEqual([1, 2])
  expect(yield* alive(tasks)).toEqual([true, false, false])
  expect(yield* withTime(wait(tasks, { timeout: 0 }))).toEqual(["none", 1, 2])
  expect(yield* Process.awaitExit(tasks[0].pid)).toEqual(ExitReason.killed)
})

test("an ignored task runs on, and neither its crash nor its result reaches its owner", function* () {
  yield* Process.run(
    Effect.fnUntraced(function* (self: Process.Self<any>) {
      const crashing = () => Task.async(Effect.delay(Effect.die("bug"), 10))
      const tasks = [yield* Task.async(Effect.succeed(1)), yield* crashing(), yield* crashing()]
      for (const task of tasks) yield* Task.monitor(task)
      yield* settle
      expect([brief(yield* Task.ignore(tasks[0])), brief(yield* Task.ignore(tasks[1]))]).toEqual([1, "none"])
      yield* Task.yieldMany([tasks[2]], { timeout: 0, onTimeout: "ignore" })
      expect(yield* alive(tasks)).toEqual([false, true, true])
      yield* TestClock.adjust(10)
      expect([yield* alive(tasks), (yield* Process.info(self.pid))!.mailboxLength]).toEqual([
        [false, false, false],
        0,
      ])
    }),
  )
})

test("a completed task works wherever a task does", function* () {
  const task = Task.completed(7)
  expect([yield* Task.await(task), yield* Task.awaitMany([task]), yield* Process.isAlive(task.pid)]).toEqual([
    7,
    [7],
    false,
  ])
  expect([(yield* Task.shutdown(task)).value, brief(yield* Task.ignore(task))]).toEqual([7, 7])
})

test("shutdownOutcome tells a task that stopped as asked from one that ended otherwise", function* () {
  const stubborn = Effect.andThen(Process.trapExit(), Effect.never)
  const outcomeOf = function* (work, limit?) {
    const task = yield* Task.asyncNolink(work)
    yield* settle
    return brief(yield* withTime(Task.shutdownOutcome(task, limit)))
  }
  expect(yield* outcomeOf(Effect.never)).toBe("none")
  expect(yield* outcomeOf(stubborn, "brutal_kill")).toBe("none")
  expect(yield* outcomeOf(stubborn, 10)).toBe("killed")
  expect(yield* outcomeOf(Effect.succeed(1))).toBe(1)
  expect(yield* outcomeOf(Effect.fail("no"))).toBe("failed: no")
  expect(yield* outcomeOf(Effect.die("bug"))).toBe("crash (bug)")
  expect(yield* outcomeOf(Process.exitSelf(ExitReason.normal))).toBe("normal")
  expect(yield* outcomeOf(Effect.andThen(Process.trapExit(), after(10)))).toBe(10)
})

test("a server gets the results of its tasks in handleInfo, and answers meanwhile", function* () {
  const supervisor = yield* TaskSupervisor.make()
  const server = yield* GenServer.make(
    GenServer.define<any, Array<unknown>>()({
      init: () => ({ state: [] }),
      handleCast: (work) => Effect.flatMap(TaskSupervisor.asyncNolink(supervisor, work), Task.monitor),
      handleInfo: ({ _tag, result }, seen) => ({ state: [...seen, `${_tag} ${show(result)}`] }),
    } as any),
  )
  for (const work of [after(10), Effect.fail("no"), Effect.die("bug")])
    yield* GenServer.cast<any>(server, work)
  yield* settle
  expect(yield* GenServer.getState(server)).toEqual(["TaskDone failed: no", "TaskDone crash (bug)"])
  yield* TestClock.adjust(10)
  expect((yield* GenServer.getState(server)).at(-1)).toBe("TaskDone 10")
})

test("the linked stream gives values, and a crash on either side ends the other", function* () {
  const supervisor = yield* TaskSupervisor.make()
  const collect = (works) =>
    Stream.runCollect(
      TaskSupervisor.asyncStream(supervisor, works, (work: any) => work, { maxConcurrency: 3 }),
    )
  expect(yield* withTime(Process.run(collect([after(3), after(1)])))).toEqual([3, 1])
  const crashed = yield* Effect.flip(Process.run(Effect.ignore(collect([Effect.never, Effect.die("bug")]))))
  expect(ExitReason.format(crashed.reason)).toBe("crash (bug)")
  const owner = yield* Process.spawn(collect([Effect.never, Effect.never]))
  yield* TestClock.adjust(1)
  expect(yield* DynamicSupervisor.countChildren(supervisor)).toMatchObject({ active: 2 })
  yield* Process.exit(owner, "kill")
  yield* settle
  expect(yield* Process.list).toEqual([supervisor])
})

test("a stream that waits for a busy supervisor can be interrupted, and leaves no task", function* () {
  const supervisor = yield* TaskSupervisor.make()
  yield* fork(DynamicSupervisor.startChild(supervisor, GenServer.childSpec(echo(Effect.sleep(100)))))
  let ran = false
  const stream = yield* fork(
    Stream.runDrain(TaskSupervisor.asyncStreamNolink(supervisor, [1], () => Effect.sync(() => (ran = true)))),
  )
  yield* TestClock.adjust(1)
  expect(yield* promptly(Fiber.interrupt(stream))).toBeUndefined()
  yield* TestClock.adjust(100)
  expect(ran).toBe(false)
})

test("one adjustment of the test clock sees the sleeps of a stream that was just forked", function* () {
  const supervisor = yield* TaskSupervisor.make()
  let done = 0
  const work = () => Effect.map(Effect.sleep(100), () => done++)
  yield* Effect.forkChild(Stream.runDrain(TaskSupervisor.asyncStreamNolink(supervisor, [1, 2], work)))
  yield* TestClock.adjust(1000)
  expect(done).toBe(2)
})
