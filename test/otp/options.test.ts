import { Dispatcher, DynamicSupervisor, GenServer, Process, Supervisor, Task, TaskSupervisor } from "boam"
import * as Effect from "effect/Effect"
import { expect } from "vitest"
import { defectOf, test } from "../process/support.ts"

const echo = GenServer.define()({ init: () => ({ state: undefined }), handleCall: () => ({ reply: 1 }) })

test("a misspelt option, or a bare timeout in Elixir's manner, is refused and not ignored", function* () {
  const server = yield* GenServer.make(echo)
  const task = yield* Task.asyncNolink(Effect.void)
  const tasks = yield* TaskSupervisor.make()
  const uses = [
    (options) => GenServer.call(server, { _tag: "any" }, options),
    (options) => GenServer.getState(server, options),
    (options) => GenServer.stop(server, undefined, options),
    (options) => Task.await(task, options),
    (options) => Task.yield(task, options),
    (options) => TaskSupervisor.startChild(tasks, Effect.void, options),
    (options) => Process.run((self) => self.receive(options)),
    (options) =>
      Process.run(Effect.flatMap(Process.monitor(server), (ref) => Process.demonitor(ref, options))),
    (options) => Supervisor.make(options),
  ]
  for (const use of uses) {
    expect(yield* defectOf(use({ timout: 1000 }))).toMatch(/has no option "timout"; its options are \w/)
    expect(yield* defectOf(use(1000))).toMatch(/takes its options as \{ .+ \}, but got 1000/)
  }
  expect(yield* Process.isAlive(server)).toBe(true)
})

test("a supervised dispatcher refuses a name in place of a dispatcher", function* () {
  const children = [Dispatcher.childSpec({ name: "api", dispatcher: "other" })]
  const error = yield* Effect.flip(Supervisor.make({ children }))
  expect(error.message).toMatch(/dispatcher must be what Dispatcher.make gives.*"other"/)
})

test("a task supervisor starts as a layer, or linked to its caller", function* () {
  const count = Effect.andThen(
    TaskSupervisor.startChild("tasks", Effect.never),
    DynamicSupervisor.whichChildren("tasks"),
  )
  expect(yield* Effect.provide(count, TaskSupervisor.layer({ name: "tasks" }))).toHaveLength(1)
  const linked = yield* Process.run(TaskSupervisor.startLink())
  expect(yield* Process.awaitExit(linked)).toEqual({ _tag: "normal" })
})
