// Remote call speed and failover time, with default settings:
//   npx tsx bench/cluster.ts [failovers] [--only calls|failover] [--secret]
// It starts its own PostgreSQL and three runner processes on loopback, and is their client.
import { randomBytes } from "node:crypto"
import { cpus } from "node:os"
import { setTimeout as sleep } from "node:timers/promises"
import { parseArgs } from "node:util"
import * as Effect from "effect/Effect"
import { type Runner, startFleet, where } from "../test/postgres/support/fleet.ts"
import { end } from "../test/postgres/support/postgres.ts"
import { measureCalls } from "./cluster/calls.ts"

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: "string" }, secret: { type: "boolean" } },
})
const failovers = Number(positionals[0] ?? 6)
if (!Number.isInteger(failovers) || failovers < 1)
  throw new TypeError("failovers must be a whole number from 1")
if (![undefined, "calls", "failover"].includes(values.only))
  throw new TypeError("--only takes calls or failover")

const keys = Array.from({ length: 300 }, (_, index) => `tenant-${index}`)
const fleet = await startFleet({ secret: values.secret ? randomBytes(32).toString("hex") : undefined })
const runners: Array<Runner> = []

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

const measureFailover = async (): Promise<void> => {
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
}

try {
  console.log(`${cpus().length} x ${cpus()[0]?.model}, Node ${process.versions.node}\n`)
  await fill()
  if (values.only !== "failover") await measureCalls(fleet, runners, keys)
  if (values.only !== "calls") await measureFailover()
} finally {
  await fleet.remove()
}
