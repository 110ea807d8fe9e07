import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as TestClock from "effect/testing/TestClock"
import { expect } from "vitest"
import { GenServer, Process, StateMachine } from "boam"
import { settle, test } from "../process/support.ts"
import { fromReason, scenarios, toReason } from "./recorded.ts"

const lengths = { event: 60, state: 140, x: 220, y: 300 }

const toTimeout = ({ kind, do: how, event }) =>
  how === "cancel"
    ? how
    : how === "update"
      ? { update: event }
      : { after: how === "zero" ? 0 : lengths[kind], message: event }

const actionsOf = ({ postpone, insert, timeouts = [] }: any) => {
  const { event, state, ...named } = Object.fromEntries(timeouts.map((each) => [each.kind, toTimeout(each)]))
  return {
    ...(postpone && { postpone }),
    ...(insert && {
      insert: insert.map((message) => ({ _tag: message.type === "cast" ? "Cast" : "Internal", message })),
    }),
    eventTimeout: event,
    stateTimeout: state,
    namedTimeouts: named,
  }
}

const typeOf = ({ _tag, name }) =>
  ({ EventTimeout: "timeout:event", StateTimeout: "timeout:state", NamedTimeout: `timeout:${name}` })[_tag] ??
  _tag.toLowerCase()

/** The recorder's machine. Callbacks take different paths with and without an Effect, so both are played. */
const puppet = (scenario, ran: Array<unknown>, wrap) => {
  const attempts = new Map<unknown, number>()
  const attempt = (key) => attempts.set(key, (attempts.get(key) ?? 0) + 1).get(key)! - 1
  const waiting: Array<GenServer.From<number>> = []
  const act = (result, from, count) => {
    if (result.throw) throw new Error("boom")
    const now = result.answer ? waiting.splice(0) : []
    if (from && !result.postpone) (result.defer ? waiting : now).push(from)
    const common = { data: count + 1, reply: now.map((to) => StateMachine.reply(to, count)) }
    if (result.stop) return { ...common, stop: toReason(result.stop) }
    return {
      ...common,
      ...actionsOf(result),
      repeat: result.repeat,
      ...(result.state && { state: result.state }),
    }
  }
  const enter = (previous, count, state) => {
    ran.push(["enter", previous, state, count])
    return act(scenario.enters[attempt("enter")] ?? {}, undefined, count)
  }
  return StateMachine.define<any, string, number>()({
    init: () =>
      Effect.as(Process.trapExit(scenario.trapExit), { state: "a", data: 0, ...actionsOf(scenario.init) }),
    handleEvent: wrap((event, count, state) => {
      const content = event.request ?? event.message
      if (content.gate) return Deferred.await(content.gate)
      if (content._tag === "Exit") {
        ran.push(["exit", fromReason(content.reason), state, count])
        return { data: count + 1 }
      }
      ran.push([typeOf(event), content.n, state, count])
      return act(content.results[attempt(content.n)], event.from, count)
    }),
    enter: scenario.enters ? wrap(enter) : undefined,
    terminate: wrap((reason, count, state) => void ran.push(["terminate", fromReason(reason), state, count])),
  })
}

const suspended =
  (callback) =>
  (...args) =>
    Effect.suspend(() => {
      const result = callback(...args)
      return Effect.isEffect(result) ? result : Effect.succeed(result)
    })

const play = function* (scenario, wrap, self: Process.Self<any>) {
  const ran: Array<unknown> = []
  let outcomes = {}
  yield* Process.trapExit()
  const machine = yield* GenServer.startLink(puppet(scenario, ran, wrap))
  const observe = function* () {
    yield* TestClock.adjust("10 seconds")
    const signal = yield* Effect.option(self.receive({ match: ({ pid }) => pid === machine, timeout: 0 }))
    const seen = {
      ran: ran.splice(0),
      outcomes,
      exited: signal._tag === "Some" ? fromReason(signal.value.reason) : null,
    }
    outcomes = {}
    return seen
  }
  const request = (op, effect) =>
    Process.spawn(
      Effect.match(effect, {
        onSuccess: (value) => (outcomes[op.n] = ["reply", value ?? "ok"]),
        onFailure: (error: any) => (outcomes[op.n] = ["exit", fromReason(error.reason)]),
      }),
    )
  const forever = { timeout: Infinity }
  const perform = {
    call: (op) => request(op, GenServer.call<any, any>(machine, op, forever)),
    getState: (op) =>
      request(
        op,
        Effect.map(GenServer.getState(machine, forever), ({ state, data }: any) => [state, data]),
      ),
    stop: (op) => request(op, GenServer.stop(machine, toReason(op.reason))),
    cast: (op) => GenServer.cast<any>(machine, op),
    info: (op) => Process.send(machine, op),
    parentSignal: (op) => Process.exit(machine, toReason(op.reason)),
    signal: (op) => Process.spawn(Process.exit(machine, toReason(op.reason))),
  }

  expect(yield* observe(), "boot").toEqual(scenario.boot)
  for (const step of scenario.steps) {
    const gate = yield* Deferred.make<void>()
    yield* GenServer.cast<any>(machine, { gate })
    for (const op of step.ops) yield* Effect.andThen(settle, perform[op.do](op))
    yield* settle
    yield* Deferred.succeed(gate, undefined)
    expect(yield* observe(), JSON.stringify(step.ops)).toEqual(step.expect)
  }
}

for (const scenario of scenarios("statem", { optional: true })) {
  test(scenario.name, function* () {
    for (const wrap of [(callback) => callback, suspended]) {
      yield* Process.run((self: Process.Self<any>) => Effect.gen(() => play(scenario, wrap, self)))
    }
  })
}
