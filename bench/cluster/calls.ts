// The speed of remote calls, beside that of a bare entity of effect/cluster.
import { type ChildProcess, fork } from "node:child_process"
import { once } from "node:events"
import type { KeyedRuntime } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as ManagedRuntime from "effect/ManagedRuntime"
import type { Fleet, Runner } from "../../test/postgres/support/fleet.ts"
import { Echoes, Ledgers } from "../../test/postgres/support/ledgers.ts"
import { end } from "../../test/postgres/support/postgres.ts"
import { cpuMillis, SELF, threadsOf } from "../harness/procfs.ts"
import { Echo, layerClient } from "./bare.ts"

const CALLERS = 32
const item = { id: 7, name: "tea" }

interface Subject<R> {
  readonly label: string
  readonly run: (effect: Effect.Effect<unknown, unknown, R>) => Promise<unknown>
  readonly call: (key: string) => Effect.Effect<unknown, unknown, R>
  readonly runners: ReadonlyArray<ChildProcess>
}

const at = (sorted: Array<number>, share: number): number => sorted[Math.floor((sorted.length - 1) * share)]!

/** The milliseconds that each call took, sorted, and the CPU time for each of the client and the runners together. */
const sample = async <R>(
  { run, call, runners }: Subject<R>,
  keys: ReadonlyArray<string>,
  callers: number,
) => {
  const threads = [SELF, ...runners.map(({ pid }) => `/proc/${pid}`)].flatMap(threadsOf)
  const cpu = (): number => threads.reduce((sum, thread) => sum + cpuMillis(thread), 0)
  const [times, before, deadline] = [new Array<number>(), cpu(), performance.now() + 5000]
  let next = 0
  const caller = Effect.gen(function* () {
    for (let began = performance.now(); began < deadline; began = performance.now()) {
      yield* call(keys[next++ % keys.length]!)
      times.push(performance.now() - began)
    }
  })
  await run(Effect.all(Effect.replicate(caller, callers), { concurrency: callers }))
  return { times: times.toSorted((a, b) => a - b), cpu: (cpu() - before) / times.length }
}

/** V8 takes about this many calls to optimise the path, in each process. */
const WARM_UP_CALLS = 20_000

const measure = async <R>(subject: Subject<R>, keys: ReadonlyArray<string>): Promise<void> => {
  for (let [calls, rounds] = [0, 0]; calls < WARM_UP_CALLS && rounds < 8; rounds++)
    calls += (await sample(subject, keys, CALLERS)).times.length
  const [alone, together] = [await sample(subject, keys, 1), await sample(subject, keys, CALLERS)]
  const millis = [at(alone.times, 0.5), at(alone.times, 0.99), alone.cpu].map(
    (each) => `${each.toFixed(2)} ms`,
  )
  const cells = [
    subject.label,
    ...millis,
    Math.round(together.times.length / 5),
    `${together.cpu.toFixed(2)} ms`,
  ]
  console.log(`| ${cells.join(" | ")} |`)
}

const measureBare = async (url: string, keys: ReadonlyArray<string>, count: number): Promise<void> => {
  const client = ManagedRuntime.make(layerClient(url))
  const runners = Array.from({ length: count }, () => fork(new URL("bare.ts", import.meta.url), [url]))
  try {
    await Promise.all(runners.map((runner) => once(runner, "message")))
    const echo = await client.runPromise(Echo.client)
    await measure<never>(
      { label: "Bare entity", run: client.runPromise, call: (key) => echo(key).same(item), runners },
      keys,
    )
  } finally {
    await Promise.all(runners.map((runner) => end(runner, "SIGKILL")))
    await client.dispose()
  }
}

export const measureCalls = async (
  fleet: Fleet,
  all: ReadonlyArray<Runner>,
  keys: ReadonlyArray<string>,
): Promise<void> => {
  const heads = ["Call", "Median", "99th percentile", "CPU", `Calls a second, ${CALLERS} callers`, "CPU"]
  console.log(`| ${heads.join(" | ")} |\n${"| --- ".repeat(heads.length)}|`)
  await measureBare(fleet.postgres.url, keys, all.length)
  const runners = all.map(({ process }) => process)
  const guest = (options: KeyedRuntime.CallOptions) => (key: string) =>
    Ledgers.get(key).call("ledger.same", [item], options)
  const calls = {
    "GenServer, no save": (key: string) => Echoes.get(key).call({ _tag: "same", item }),
    "Guest, no save": guest({ save: false }),
    "Guest, saved by a hook": guest({}),
    "Guest, at least once, no save": guest({ save: false, delivery: "at_least_once" }),
  }
  for (const [label, call] of Object.entries(calls))
    await measure({ label, run: fleet.run, call, runners }, keys)
}
