import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import * as Stream from "effect/Stream"
import * as TestClock from "effect/testing/TestClock"
import { expect } from "vitest"
import { ExitReason, GenServer, Introspection, Process, Supervisor } from "boam"
import { settle, test } from "../process/support.ts"
import { echo, fork, kill } from "./fixtures.ts"

const outline = (nodes, depth = 0) =>
  nodes.flatMap(({ name, kind, status, restarts, lastExit, mailboxLength, children }) => [
    `${" ".repeat(depth)}${name} ${kind} ${status} ${restarts} ${lastExit?._tag ?? "-"} ${mailboxLength}`,
    ...outline(children, depth + 1),
  ])

test("a snapshot shows the tree, stopped and restarting children, and unsupervised processes", function* () {
  const inner = Supervisor.childSpec({
    name: "inner",
    children: [GenServer.childSpec(echo(), { name: "leaf" })],
  })
  yield* Supervisor.make({
    name: "root",
    children: [
      inner,
      Supervisor.child(Effect.never, { name: "slow", backoff: Schedule.spaced("1 minute") }),
      Supervisor.child(Effect.void, { name: "done", restart: "transient" }),
    ],
  })
  yield* Process.register(yield* Process.spawn(Effect.never), "loose")
  yield* Process.send("loose", "unread")
  for (const name of ["leaf", "inner", "slow"]) yield* Effect.andThen(kill(name), settle)
  expect(outline(yield* Introspection.snapshot)).toEqual([
    "root supervisor running 0 - 0",
    " inner supervisor running 1 killed 0",
    "  leaf genServer running 1 killed 0",
    " slow process restarting 0 killed 0",
    " done process stopped 0 normal 0",
    "loose process running 0 - 1",
  ])
})

test("a snapshot works while a supervisor is stuck in a child's start", function* () {
  const children = [
    GenServer.childSpec(echo(Effect.never), { name: "stuck" }),
    Supervisor.child(Effect.never, { name: "next" }),
  ]
  yield* fork(Supervisor.make({ name: "root", children }))
  yield* settle
  expect(outline(yield* Introspection.snapshot)).toEqual([
    "root supervisor starting 0 - 0",
    " stuck genServer starting 0 - 0",
    " next process starting 0 - 0",
  ])
})

test("every subscriber sees starts, exits, restarts and give-ups in order", function* () {
  const streams = [yield* Introspection.subscribe, yield* Introspection.subscribe]
  const root = yield* Supervisor.make({
    name: "root",
    maxRestarts: 1,
    children: [Supervisor.child(Effect.never, { name: "a" })],
  })
  yield* kill("a")
  yield* TestClock.adjust(10)
  yield* kill("a")
  for (const stream of streams) {
    const events: Array<any> = yield* Stream.runCollect(Stream.take(stream, 8))
    expect(events.map(({ _tag, name, time }) => `${time} ${_tag} ${name}`)).toEqual([
      "0 Started root",
      "0 Started a",
      "0 Exited a",
      "0 Started a",
      "0 Restarted a",
      "10 Exited a",
      "10 GaveUp root",
      "10 Exited root",
    ])
    expect(events[4]).toMatchObject({ id: "a", supervisor: root, restarts: 1 })
    expect(events[6]).toMatchObject({ pid: root, child: "a", reason: ExitReason.killed })
  }
})

test("a subscriber that never reads keeps only the latest events", function* () {
  const stream = yield* Introspection.subscribe
  const first = yield* Process.spawn(Effect.void)
  yield* Process.awaitExit(first)
  yield* Process.awaitExit((yield* Effect.replicateEffect(Process.spawn(Effect.void), 32_768)).at(-1))
  const [oldest] = yield* Stream.runCollect(Stream.take(stream, 1))
  expect(oldest).toMatchObject({ _tag: "Started", pid: { id: first.id + 1 } })
})
