// What the recorded scenarios of statem.test.ts cannot show.
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as TestClock from "effect/testing/TestClock"
import { expect } from "vitest"
import { ExitReason, GenServer, Process, StateMachine, Supervisor } from "boam"
import { test } from "../process/support.ts"
import { fork, kill } from "./fixtures.ts"

const define = (callbacks) =>
  StateMachine.define<any, any, any>()({ init: () => ({ state: "a" }), handleEvent: () => {}, ...callbacks })

test("a supervised machine has a handler for each state, and postpones a call until it can answer", function* () {
  const entered: Array<string> = []
  const line = define({
    init: () => ({ state: { _tag: "dialling" }, stateTimeout: "1 second" }),
    handleEvent: {
      dialling: ({ _tag }) =>
        _tag === "StateTimeout" ? { state: { _tag: "up", port: 7 } } : { postpone: true },
      // An equal state is no change.
      up: ({ from }, _, { port }) => ({ reply: StateMachine.reply(from, port), state: { _tag: "up", port } }),
    },
    enter: { up: (previous) => void entered.push(previous._tag) },
  })
  yield* Supervisor.make({ children: [GenServer.childSpec(line, { name: "line" })] })
  for (const _ of ["first", "replacement"]) {
    const asking = yield* fork(GenServer.call<any, any>(GenServer.named("line"), { _tag: "port" }))
    yield* TestClock.adjust(999)
    expect(asking.pollUnsafe()).toBeUndefined()
    yield* TestClock.adjust(1)
    expect([yield* Fiber.join(asking), entered.splice(0)]).toEqual([7, ["dialling"]])
    yield* kill("line")
  }
})

test("a timeout that has fired, but is cancelled before it is read, is never handled", function* () {
  const seen: Array<string> = []
  const machine = yield* GenServer.make(
    define({
      init: () => ({ state: "a", stateTimeout: 10, namedTimeouts: { kept: 10 } }),
      handleEvent: ({ _tag }) => (
        seen.push(_tag),
        _tag === "Cast" ? Effect.as(Effect.sleep(20), { state: "b" }) : {}
      ),
    }),
  )
  yield* GenServer.cast(machine, "go")
  yield* TestClock.adjust(20)
  expect(seen).toEqual(["Cast", "NamedTimeout"])
})

test("init may ignore, stop or fail, and an exit leaves no timer", function* () {
  expect(yield* GenServer.start(define({ init: () => "ignore" }))).toBeUndefined()
  expect(yield* Effect.flip(GenServer.start(define({ init: () => Effect.fail("no") })))).toBe("no")
  const stopped = yield* Effect.flip(
    GenServer.start(define({ init: () => ({ stop: ExitReason.shutdown("why") }) })),
  )
  expect(stopped.reason).toEqual(ExitReason.shutdown("why"))
  yield* Effect.scoped(GenServer.make(define({ init: () => ({ state: "a", stateTimeout: "1 day" }) })))
  yield* TestClock.adjust(0)
  expect((yield* TestClock.testClockWith(Effect.succeed)).stateUnsafe().sleeps).toEqual([])
})

test(
  "an endless chain of its own events lets others run, and can be killed",
  function* () {
    const again = { insert: [{ _tag: "Internal" }] }
    for (const callbacks of [
      { init: () => ({ state: "a", ...again }), handleEvent: () => again },
      { init: () => ({ state: "a", eventTimeout: 0 }), handleEvent: () => ({ eventTimeout: 0 }) },
      { enter: () => ({ repeat: true }) },
    ]) {
      const machine = yield* GenServer.start(define(callbacks))
      yield* Effect.sleep(1)
      yield* Process.exit(machine, "kill")
      expect(yield* Process.awaitExit(machine)).toEqual(ExitReason.killed)
    }
  },
  { live: true },
)

test("a wrong result crashes it, saying what was expected", function* () {
  const crashOf = function* (callbacks) {
    const machine = yield* GenServer.start(define(callbacks))
    yield* GenServer.cast(machine, "go")
    return ExitReason.format(yield* Process.awaitExit(machine))
  }
  const returning = (result) => crashOf({ handleEvent: () => result })
  expect(yield* returning({ sate: "b" })).toMatch(/some of \{ state, data.* got .*sate/)
  expect(yield* returning(Promise.resolve({}))).toMatch(/Effect\.promise/)
  expect(yield* returning({ reply: 1 })).toMatch(/StateMachine\.reply/)
  expect(yield* returning({ insert: ["x"] })).toMatch(/array of events/)
  expect(yield* returning({ stateTimeout: -1 })).toMatch(/stateTimeout must be a duration/)
  expect(yield* returning({ namedTimeouts: { a: { message: 1 } } })).toMatch(
    /namedTimeouts\.a\.after must be/,
  )
  expect(yield* crashOf({ enter: () => ({ state: "b" }) })).toMatch(/result of enter/)
  expect(yield* crashOf({ handleEvent: { b: () => {} } })).toMatch(/handleEvent has \(b\), but got "a"/)
  expect(() => define({ handleEvent: undefined })).toThrow(/handleEvent must be a function/)
})
