import * as Cause from "effect/Cause"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as TestClock from "effect/testing/TestClock"
import { expect } from "vitest"
import { CallingSelf, GenServer, Process } from "boam"
import { promptly, settle, test } from "../process/support.ts"
import { fromReason, scenarios, toReason } from "./recorded.ts"

const nameOf = (reason) =>
  reason._tag === "crash" && Cause.squash(reason.cause) instanceof CallingSelf
    ? "calling_self"
    : fromReason(reason)

/** The recorder's server. Callbacks take different paths with and without an Effect, so both are played. */
const puppet = (scenario, ran: Array<unknown>, wrap: (callback: (...args: any) => any) => any) => {
  const deferred: Array<GenServer.From<number>> = []
  const act = (callback, action, count, from?) => {
    ran.push([callback, action.n, count])
    const state = count + 1
    const next = { state, continue: action.continue, timeout: action.timeout }
    switch (action.act) {
      case "ignore":
        return "ignore"
      case "throw":
        throw new Error("boom")
      case "exit":
        return Process.exitSelf(toReason(action.reason))
      case "callSelf":
        return Effect.flatMap(Process.self, (self: any) => GenServer.call<any, any>(self, action))
      case "stop":
        return { stop: toReason(action.reason), state }
      case "stopReply":
        return { stop: toReason(action.reason), reply: count, state }
      case "reply":
        return { ...next, reply: count }
      case "defer":
        deferred.push(from)
        return { ...next, noreply: true }
      case "answer":
        return Effect.as(
          Effect.forEach(deferred.splice(0), (each) => GenServer.reply(each, count)),
          next,
        )
      default:
        return next
    }
  }
  return GenServer.define<any, number>()({
    init: () => Effect.andThen(Process.trapExit(scenario.trapExit), suspended(act)("init", scenario.init, 0)),
    handleCall: wrap((action, count, from) => act("call", action, count, from)),
    handleCast: wrap((action, count) =>
      action.gate ? Deferred.await(action.gate) : act("cast", action, count),
    ),
    handleContinue: wrap((action, count) => act("continue", action, count)),
    handleInfo: wrap((message, count) => {
      if (message._tag === "Timeout") ran.push(["timeout", count])
      else if (message._tag === "Exit") ran.push(["exit", nameOf(message.reason), count])
      else return act("info", message, count)
      return { state: count + 1 }
    }),
    terminate: wrap((reason, count) => {
      ran.push(["terminate", nameOf(reason), count])
      if (scenario.terminateFails) throw new Error("terminate_failed")
    }),
  })
}

const suspended =
  (callback) =>
  (...args) =>
    Effect.suspend((): Effect.Effect<any, any, any> => {
      const result = callback(...args)
      return Effect.isEffect(result) ? result : Effect.succeed(result)
    })

const play = function* (scenario, wrap, self: Process.Self<any>) {
  const ran: Array<unknown> = []
  let outcomes = {}
  let server
  const observe = function* () {
    yield* TestClock.adjust("1 second")
    const signal = yield* Effect.option(self.receive({ match: ({ pid }) => pid === server, timeout: 0 }))
    const seen = {
      ran: ran.splice(0),
      outcomes,
      exited: signal._tag === "Some" ? nameOf(signal.value.reason) : null,
    }
    outcomes = {}
    return seen
  }
  const request = (op, effect) =>
    Process.spawn(
      Effect.match(effect, {
        onSuccess: (value) => (outcomes[op.n] = ["reply", value ?? "ok"]),
        onFailure: (error: any) => (outcomes[op.n] = ["exit", nameOf(error.reason)]),
      }),
    )
  const forever = { timeout: Infinity }
  const perform = {
    call: (op) => request(op, GenServer.call<any, any>(server, op, forever)),
    getState: (op) => request(op, GenServer.getState(server, forever)),
    stop: (op) => request(op, GenServer.stop(server, toReason(op.reason))),
    cast: (op) => GenServer.cast<any>(server, op),
    info: (op) => Process.send(server, op),
    parentSignal: (op) => Process.exit(server, toReason(op.reason)),
    signal: (op) => Process.spawn(Process.exit(server, toReason(op.reason))),
    kill: () => Process.exit(server, "kill"),
  }

  yield* Process.trapExit()
  const started = yield* promptly(Effect.result(GenServer.startLink(puppet(scenario, ran, wrap))))
  expect(started, "boot").not.toBe("hangs")
  server = started.success
  const result = started._tag === "Failure" ? nameOf(started.failure.reason) : server ? "ok" : "ignored"
  expect({ ...(yield* observe()), result }, "boot").toEqual(scenario.boot)

  for (const step of scenario.steps) {
    const gate = yield* Deferred.make<void>()
    yield* GenServer.cast<any>(server, { gate })
    for (const op of step.ops) yield* Effect.andThen(settle, perform[op.do](op))
    yield* settle
    yield* Deferred.succeed(gate, undefined)
    expect(yield* observe(), JSON.stringify(step.ops)).toEqual(step.expect)
  }
}

for (const scenario of scenarios("genserver", { optional: true })) {
  test(scenario.name, function* () {
    for (const wrap of [(callback) => callback, suspended]) {
      yield* Process.run((self: Process.Self<any>) => Effect.gen(() => play(scenario, wrap, self)))
    }
  })
}
