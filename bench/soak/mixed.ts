// Calls of every kind to supervised runtimes that keep being killed.
import { inspect } from "node:util"
import { Introspection, Process, type ProcessExited, Runtime, type SourceError, Supervisor } from "boam"
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type * as Scope from "effect/Scope"
import { guestSource } from "../harness/peers.ts"
import { MiB, type Mode, modes } from "../harness/settings.ts"

const names = ["left", "right"]
const CALLERS = 8
/** Odd, so that kills fall on both runtimes. Some kills coincide, so this tries more than the one in 100 required. */
const KILL_EVERY = 71

type Failure = Runtime.CallError | SourceError | ProcessExited | Cause.TimeoutError

interface Kind {
  readonly run: (js: Runtime.Handle, id: number, name: string) => Effect.Effect<unknown, Failure>
  /** The outcomes that it may have, besides dying with a runtime that another call killed. */
  readonly outcomes: ReadonlyArray<string>
}

const calling = (name: string, outcome: string, options?: Runtime.CallOptions): Kind => ({
  run: (js, id) => js.call(`mixed.${name}`, [id], options),
  outcomes: [outcome],
})

const value = calling("value", "value")
const waits = calling("waits", "value")

const ordinary: ReadonlyArray<Kind> = [
  value,
  waits,
  calling("callsHost", "value"),
  calling("throws", "GuestError"),
  calling("cannotCross", "ValueError"),
  { run: (js, id) => js.eval(`mixed.value(${id})`), outcomes: ["value"] },
  { run: (...call) => Effect.timeout(waits.run(...call), 1), outcomes: ["value", "TimeoutError"] },
]

const killing: ReadonlyArray<Kind> = [
  calling("spins", "time limit", { timeout: 2 }),
  calling("hoards", "memory limit"),
  {
    run: (js, id, name) =>
      Process.resolve(name).pipe(
        Effect.flatMap((pid) => Process.exit(pid, "kill")),
        Effect.andThen(value.run(js, id, name)),
      ),
    outcomes: ["value"],
  },
]

const kindOf = (id: number): Kind =>
  id % KILL_EVERY === 0 ? killing[(id / KILL_EVERY) % killing.length]! : ordinary[id % ordinary.length]!

/** An answer that was meant for another call is "wrong". */
const outcomeOf = (id: number, result: Result.Result<unknown, Failure>): string => {
  if (Result.isSuccess(result)) return result.success === id ? "value" : "wrong"
  const error = result.failure
  if (error._tag === "GuestError" && error.message !== `${id}`) return "wrong"
  if (error._tag === "ValueError" && String(error.path[0]) !== `${id}`) return "wrong"
  if (error._tag === "RuntimeExited" && error.reason._tag === "noproc") return "wrong"
  return error._tag === "LimitExceeded" ? `${error.limit} limit` : error._tag
}

const countRestarts: Effect.Effect<number> = Effect.map(Introspection.snapshot, (roots) =>
  roots.flatMap(({ children }) => children).reduce((sum, { restarts }) => sum + restarts, 0),
)

/** Starts the tree, and gives a way to make some of `total` calls and report on them. */
export const startMixed = (
  mode: Mode,
  total: number,
): Effect.Effect<(count: number) => Effect.Effect<string>, unknown, Scope.Scope> =>
  Effect.gen(function* () {
    const runs = new Uint8Array(total)
    const options = {
      ...modes[mode],
      prelude: [guestSource("runaway.js"), guestSource("soak.js")],
      exports: { ran: (id: number) => ++runs[id]!, later: (id: number) => Promise.resolve(id) },
      limits: { memory: 8 * MiB },
    }
    yield* Supervisor.make({
      maxRestarts: total,
      children: names.map((name) => Runtime.childSpec({ ...options, name })),
    })
    const handles = names.map(Runtime.named)
    let next = 0

    const call = Effect.fnUntraced(function* (id: number) {
      const [kind, which] = [kindOf(id), id % names.length]
      const result = yield* Effect.result(kind.run(handles[which]!, id, names[which]!))
      const outcome = outcomeOf(id, result)
      if (outcome !== "RuntimeExited" && !kind.outcomes.includes(outcome))
        throw new Error(`Call ${id} should give ${kind.outcomes.join(" or ")}, but gave ${inspect(result)}`)
      if (["value", "GuestError", "ValueError"].includes(outcome) && runs[id] === 0)
        throw new Error(`Call ${id} was answered, but never ran`)
      return outcome
    })

    return Effect.fnUntraced(function* (count: number) {
      const [end, restartsBefore] = [next + count, yield* countRestarts]
      const tally = new Map<string, number>()
      const caller = Effect.gen(function* () {
        while (next < end) {
          const outcome = yield* call(next++)
          tally.set(outcome, (tally.get(outcome) ?? 0) + 1)
        }
      })
      yield* Effect.replicateEffect(caller, CALLERS, { concurrency: CALLERS })
      // Waits out the last restart, and any call whose caller gave up.
      for (const js of handles) yield* Effect.orDie(js.eval("0"))
      const twice = runs.findIndex((times) => times > 1)
      if (twice !== -1) throw new Error(`Call ${twice} ran ${runs[twice]} times`)
      const kills = (yield* countRestarts) - restartsBefore
      if (kills < count / 100) throw new Error(`Only ${kills} kills in ${count} calls`)
      const outcomes = Array.from(tally, ([outcome, times]) => `${times} ${outcome}`).join(", ")
      return `${count} mixed calls with ${kills} kills: ${outcomes}`
    })
  })
