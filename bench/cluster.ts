// Remote call latency and failover time, with default settings: `npx tsx bench/cluster.ts [failovers]`.
// It starts its own PostgreSQL and three runner processes on loopback, and is their client.
import { cpus } from "node:os"
import { setTimeout as sleep } from "node:timers/promises"
import type { Cluster, KeyedRuntime } from "boam/cluster"
import * as Effect from "effect/Effect"
import { type Runner, startFleet, where } from "../test/postgres/support/fleet.ts"
import { Ledgers } from "../test/postgres/support/ledgers.ts"
import { end } from "../test/postgres/support/postgres.ts"

type Call = (key: string) => Effect.Effect<unknown, unknown, Cluster.Cluster>

const failovers = Number(process.argv[2] ?? 6)
if (!Number.isInteger(failovers) || failovers < 1)
  throw new TypeError("failovers must be a whole number from 1")

const CALLERS = 32
const keys = Array.from({ length: 300 }, (_, index) => `tenant-${index}`)
const fleet = await startFleet()
const runners: Array<Runner> = []

const echo =
  (options: KeyedRuntime.CallOptions): Call =>
  (key) =>
    Ledgers.get(key).call("ledger.same", [{ id: 7, name: "tea" }], options)

/** The milliseconds that each call took, sorted, when `callers` call for `seconds`. */
const sample = async (call: Call, callers: number, seconds: number): Promise<Array<number>> => {
  const times: Array<number> = []
  const deadline = performance.now() + seconds * 1000
  let next = 0
  const caller = Effect.gen(function* () {
    for (let began = performance.now(); began < deadline; began = performance.now()) {
      yield* call(keys[next++ % keys.length]!)
      times.push(performance.now() - began)
    }
  })
  await fleet.run(Effect.all(Effect.replicate(caller, callers), { concurrency: callers }))
  return times.toSorted((a, b) => a - b)
}

const at = (sorted: Array<number>, share: number): number => sorted[Math.floor((sorted.length - 1) * share)]!

const latency = async (label: string, call: Call): Promise<void> => {
  await sample(call, CALLERS, 5)
  const [alone, together] = [await sample(call, 1, 5), await sample(call, CALLERS, 5)]
  const [median, tail] = [0.5, 0.99].map((share) => at(alone, share).toFixed(2))
  console.log(`| ${label} | ${median} ms | ${tail} ms | ${Math.round(together.length / 5)} |`)
}

const owners = () => fleet.run(Effect.forEach(keys, where, { concurrency: 8 }))

/** Brings the cluster to three runners that all have keys. */
const fill = async (): Promise<void> => {
  while (runners.length < 3) runners.push(await fleet.startRunner())
  const deadline = performance.now() + 120_000
  while (new Set(await owners()).size < 3)
    if (performance.now() > deadline) throw new Error("The keys did not spread")
  // Shards are handed over one by one, a second or so apart at most.
  await sleep(3000)
}

/** Seconds from the signal until every key of the oldest runner has answered from another. */
const failover = async (signal: NodeJS.Signals): Promise<number> => {
  await fill()
  const victim = runners.shift()!
  const placed = await owners()
  const moved = (key: string) =>
    where(key).pipe(
      Effect.retry({ while: (error) => error._tag === "CallLost" }),
      Effect.repeat({ until: (address) => address !== victim.address }),
    )
  const its = keys.filter((_, index) => placed[index] === victim.address)
  const began = performance.now()
  victim.process.kill(signal)
  await fleet.run(Effect.forEach(its, moved, { concurrency: "unbounded" }))
  const seconds = (performance.now() - began) / 1000
  await end(victim.process, "SIGKILL")
  return seconds
}

try {
  console.log(`${cpus().length} x ${cpus()[0]?.model}, Node ${process.versions.node}\n`)
  await fill()
  console.log(
    `| Call | Median | 99th percentile | Calls a second, ${CALLERS} callers |\n| --- | --- | --- | --- |`,
  )
  await latency("At most once, no save", echo({ save: false }))
  await latency("At most once, saved to PostgreSQL", echo({}))
  await latency("At least once, no save", echo({ save: false, delivery: "at_least_once" }))

  console.log("\n| Runner | Seconds until all its keys answer elsewhere, each run |\n| --- | --- |")
  const events = {
    SIGTERM: "Stopped (SIGTERM)",
    SIGKILL: "Killed (SIGKILL)",
    SIGSTOP: "Frozen (SIGSTOP)",
  } as const
  for (const signal of ["SIGTERM", "SIGKILL", "SIGSTOP"] as const) {
    const times: Array<number> = []
    const runs = signal === "SIGKILL" ? failovers : Math.ceil(failovers / 2)
    while (times.length < runs) times.push(await failover(signal))
    console.log(
      `| ${events[signal]} | ${times
        .toSorted((a, b) => a - b)
        .map((time) => time.toFixed(1))
        .join(", ")} |`,
    )
  }
} finally {
  await fleet.remove()
}
