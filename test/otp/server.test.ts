import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as TestClock from "effect/testing/TestClock"
import { expect } from "vitest"
import { ExitReason, GenServer, Process } from "boam"
import { settle, test } from "../process/support.ts"
import { type Echo, echo, fork } from "./fixtures.ts"

const runOn = (server, effect, options?) =>
  GenServer.call<Echo, "run">(server, { _tag: "run", effect }, options)
const define = (callbacks) => GenServer.define<any, any>()({ init: () => ({ state: 0 }), ...callbacks })

test("a call times out after 5 seconds, and the late reply reaches no mailbox", function* () {
  const server = yield* GenServer.make(echo())
  const caller = yield* fork(
    Process.run(
      Effect.fnUntraced(function* (self) {
        const error = yield* Effect.flip(runOn(server, Effect.sleep("6 seconds")))
        const at = yield* Effect.clockWith((clock) => clock.currentTimeMillis)
        const next = yield* runOn(server, Effect.succeed("its own reply"))
        return [error._tag, at, next, (yield* Process.info(self.pid))?.mailboxLength]
      }),
    ),
  )
  yield* TestClock.adjust("6 seconds")
  expect(yield* Fiber.join(caller)).toEqual(["TimeoutError", 5000, "its own reply", 0])
  expect((yield* TestClock.testClockWith((clock) => Effect.sync(() => clock.stateUnsafe()))).sleeps).toEqual(
    [],
  )
})

test("calling itself fails at once, by pid or name, in init too", function* () {
  const callSelf = Effect.flip(runOn("me", Effect.void))
  let inInit
  const server = yield* GenServer.make(echo(Effect.map(callSelf, (error) => (inInit = error))), {
    name: "me",
  })
  const errors = [
    inInit,
    yield* runOn(server, callSelf),
    yield* runOn(server, Effect.flip(runOn(server, Effect.void))),
  ]
  expect(errors.map((error) => error._tag)).toEqual(["CallingSelf", "CallingSelf", "CallingSelf"])
})

test("a start fails with init's own error, a taken name or a timeout, and leaves nothing", function* (logs) {
  expect(yield* Effect.flip(GenServer.start(echo(Effect.fail("refused")), { name: "a" }))).toBe("refused")
  const starting = yield* fork(
    Effect.flip(GenServer.start(echo(Effect.never), { name: "a", timeout: "1 second" })),
  )
  expect(yield* Effect.flip(GenServer.start(echo(), { name: "a" }))).toMatchObject({
    _tag: "NameTaken",
    pid: yield* Process.whereis("a"),
  })
  yield* TestClock.adjust("1 second")
  expect((yield* Fiber.join(starting))._tag).toBe("TimeoutError")
  // The failure is a value here, so the link must not deliver it again as a signal.
  expect(
    yield* Process.run(Effect.tap(Effect.flip(GenServer.startLink(echo(Effect.fail("no")))), settle)),
  ).toBe("no")
  expect([yield* Process.list, logs]).toEqual([[], []])
})

test("a server that is still in init takes casts by name, and answers calls afterwards", function* () {
  const order: Array<string> = []
  yield* fork(GenServer.make(echo(Effect.sleep("1 second")), { name: "slow" }))
  yield* GenServer.cast(
    GenServer.named<Echo>("slow"),
    Effect.sync(() => order.push("cast")),
  )
  const asking = yield* fork(
    runOn(
      "slow",
      Effect.sync(() => order.push("call")),
    ),
  )
  yield* TestClock.adjust("1 second")
  yield* Fiber.join(asking)
  expect(order).toEqual(["cast", "call"])
})

test("closing its Scope runs terminate only if it traps exits, and always its finalizers", function* () {
  const order: Array<string> = []
  const note = (text) => Effect.sync(() => order.push(text))
  for (const trap of [true, false]) {
    const init = Effect.andThen(
      Process.trapExit(trap),
      Effect.addFinalizer(() => note("finalizer")),
    )
    yield* Effect.scoped(GenServer.make(echo(init, Effect.asVoid(note("terminate")))))
  }
  expect(order).toEqual(["terminate", "finalizer", "finalizer"])
})

test("each message restarts the idle timeout", function* () {
  const server = yield* GenServer.make(
    define({
      init: () => ({ state: 0, timeout: "1 minute" }),
      handleCall: () => ({ reply: "awake", timeout: "1 minute" }),
      handleInfo: () => ({ stop: ExitReason.normal }),
    }),
  )
  for (let n = 0; n < 3; n++) {
    yield* TestClock.adjust("59 seconds")
    expect(yield* GenServer.call<any, any>(server, {})).toBe("awake")
  }
  yield* TestClock.adjust("1 minute")
  expect(yield* Process.isAlive(server)).toBe(false)
})

test("a long chain of continues finishes before any message", function* () {
  const server = yield* GenServer.make(
    define({
      init: () => ({ state: 0, continue: "step" }),
      handleContinue: (step, n) => ({ state: n + 1, continue: n < 49_999 ? step : undefined }),
    }),
  )
  expect(yield* GenServer.getState(server)).toBe(50_000)
})

test("with a full mailbox, calls wait within their timeout, and replies and stops get through", function* () {
  const other = yield* GenServer.make(echo())
  const server = yield* GenServer.make(echo(), { mailboxCapacity: 1 })
  const ran: Array<string> = []
  const note = (text) => Effect.sync(() => ran.push(text))
  yield* GenServer.cast(server, Effect.delay(runOn(other, note("reply")), "2 seconds"))
  yield* GenServer.cast(server, note("queued"))
  expect((yield* Effect.flip(GenServer.tryCast(server, note("refused"))))._tag).toBe("MailboxFull")
  const impatient = yield* fork(Effect.flip(runOn(server, note("withdrawn"), { timeout: "1 second" })))
  const patient = yield* fork(runOn(server, note("admitted")))
  yield* TestClock.adjust("2 seconds")
  expect((yield* Fiber.join(impatient))._tag).toBe("TimeoutError")
  yield* Fiber.join(patient)
  expect(ran).toEqual(["reply", "queued", "admitted"])

  yield* GenServer.cast(server, Effect.sleep("1 second"))
  yield* GenServer.cast(server, Effect.void)
  const blocked = yield* fork(Effect.flip(runOn(server, Effect.void)))
  yield* fork(GenServer.stop(server))
  yield* TestClock.adjust("1 second")
  expect((yield* Fiber.join(blocked)).reason).toEqual(ExitReason.normal)
  expect((yield* Effect.flip(GenServer.tryCast(server, Effect.void))).reason).toEqual(ExitReason.noproc)
})

test("a message that only looks like its parent's exit does not stop it", function* (logs) {
  yield* Process.run(
    Effect.fnUntraced(function* (self) {
      const server: any = yield* GenServer.startLink(echo())
      yield* Process.send<any>(server, { _tag: "Exit", pid: self.pid, reason: ExitReason.killed })
      expect(yield* runOn(server, Effect.succeed("alive"))).toBe("alive")
    }),
  )
  expect(logs).toMatchObject([{ level: "Warn", text: expect.stringContaining("has no handleInfo") }])
})

test("a wrong result or an unknown request crashes it, saying what was expected", function* () {
  const crashOf = function* (handleCall, request = { _tag: "ask" }) {
    const server = yield* GenServer.start(define({ handleCall }))
    return (yield* Effect.flip(GenServer.call<any, any>(server, request))).message
  }
  expect(yield* crashOf({ ask: () => 42 })).toMatch(/\{ reply \}.* got 42/)
  expect(yield* crashOf({ ask: () => ({ state: 1 }) })).toMatch(/noreply: true/)
  expect(yield* crashOf({ ask: () => ({ reply: 1, sate: 2 }) })).toMatch(/got .*sate/)
  expect(yield* crashOf({ ask: async () => ({ reply: 1 }) })).toMatch(/Effect\.promise/)
  expect(yield* crashOf({ ask: () => ({ stop: "normal" }) })).toMatch(/ExitReason/)
  expect(yield* crashOf({ ask: () => ({ reply: 1 }) }, { _tag: "constructor" })).toMatch(/no handler .*: ask/)
  expect(() => define({ handleCalls: {} })).toThrow(/"handleCalls".*handleCall,/)
})
