// Metering, CPU limits and fairness.
import { setTimeout as sleep } from "node:timers/promises"
import { Boam, LimitExceeded } from "boam"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, microsEach, percentile, race } from "../harness/measure.ts"
import { allThreads, cpuMillis, nameOf } from "../harness/procfs.ts"
import { alone, type Benchmark, compared } from "../harness/row.ts"
import { type Isolation, isolations, sized } from "../harness/settings.ts"

const JOB_MILLIS = 50
const prelude = `const work = (rounds) => { let n = 0; while (n < rounds) n++; return n }
  const spin = (millis) => { for (const end = Date.now() + millis; Date.now() < end; ); return millis }`

const guestThreads = (): ReadonlyArray<string> =>
  allThreads().filter((thread) => nameOf(thread) === "boam-guest")

/** The worst difference between `cpuMillis` and the scheduler's own figure for the guest's thread, in percent. */
const meteringError = inFreshProcess("metering-error", async (isolation: Isolation) => {
  const js = await Boam.start({ isolation, prelude })
  const [thread] = guestThreads()
  // Two, so that the job has to share a core.
  const neighbours = await Promise.all([Boam.start(), Boam.start()])
  for (const neighbour of neighbours) void neighbour.exec("for (;;);").catch(() => {})
  const errors: Array<number> = []
  for (let rounds = 1e6; errors.length < sized(20, 2);) {
    const before = cpuMillis(thread!)
    const { value, usage } = await js.run("await 0; work(rounds)", { globals: { rounds } })
    check(value, rounds)
    // The scheduler adds to its figure when the thread goes to sleep.
    await sleep(10)
    const system = cpuMillis(thread!) - before
    if (system < JOB_MILLIS) rounds *= 2
    else errors.push((100 * Math.abs(usage.cpuMillis - system)) / system)
  }
  await Promise.all(neighbours.map((neighbour) => neighbour.stop()))
  return Math.max(...errors)
})

/** The CPU time that an endless loop uses beyond its limit. */
const cpuOvershoot = inFreshProcess("cpu-overshoot", async (isolation: Isolation) => {
  const js = await Boam.start({ isolation })
  const overshoots: Array<number> = []
  while (overshoots.length < sized(100, 3)) {
    const error = await js.run("for (;;);", { cpu: 20 }).catch((failure: unknown) => failure)
    if (!(error instanceof LimitExceeded) || error.usage === undefined)
      throw new Error("The loop was not killed")
    overshoots.push(error.usage.cpuMillis - 20)
  }
  return percentile(overshoots, 99)
})

const quietWait = inFreshProcess("quiet-wait", async () => {
  const pool = await Boam.pool({ size: 2, prelude, shutdown: "brutal_kill" })
  for (let n = 0; n < 1000; n++) void pool.call("spin", [JOB_MILLIS], { tenant: "noisy" }).catch(() => {})
  const waits: Array<number> = []
  while (waits.length < sized(100, 3)) {
    await sleep(waits.length % 13)
    waits.push((await microsEach(1, async () => check(await pool.eval("1", { tenant: "quiet" }), 1))) / 1000)
  }
  await pool.stop()
  return percentile(waits, 99)
})

const waitingJobs = inFreshProcess("waiting-jobs", async (isolation: Isolation, count: number) => {
  const pool = await Boam.pool({ isolation, size: 2, maxSize: count / 2 })
  const job = async (): Promise<void> =>
    check((await pool.run("await new Promise((r) => setTimeout(r, 500, 1))")).value, 1)
  const micros = await microsEach(1, () => Promise.all(Array.from({ length: count }, job)))
  await pool.stop()
  return micros / 1e6
})

const runAgainstEval = inFreshProcess("run-against-eval", async (on: "runtime" | "pool") => {
  const js = await (on === "pool" ? Boam.pool({ size: 1 }) : Boam.start())
  const count = sized(on === "pool" ? 300 : 5000, 20)
  const timed = (job: () => Promise<unknown>) => () =>
    microsEach(count, async () => {
      for (let n = 0; n < count; n++) check(await job(), 1)
    })
  const figures = await race({
    ours: timed(async () => (await js.run("return 1")).value),
    eval: timed(() => js.eval("1")),
  })
  return compared(`run("return 1") on a ${on}, against eval("1")`, "µs", figures, { target: 1.5 })
})

export const jobs: Benchmark = {
  id: "jobs",
  peers: [],
  linuxOnly: true,
  run: async () => {
    const count = sized(1000, 10)
    const rows = [await runAgainstEval("runtime"), await runAgainstEval("pool")]
    for (const isolation of isolations) {
      rows.push(
        alone(
          `Worst error of cpuMillis, both cores loaded, ${isolation}`,
          "%",
          await meteringError(isolation),
          { target: 10 },
        ),
        alone(`CPU time past the limit at a kill, p99, ${isolation}`, "ms", await cpuOvershoot(isolation), {
          target: 10,
        }),
        alone(
          `${count} jobs that wait 500 ms, size 2, maxSize ${count / 2}, ${isolation}`,
          "s",
          await waitingJobs(isolation, count),
          { target: 3 },
        ),
      )
    }
    const flood = `A quiet tenant's job during a flood of ${JOB_MILLIS} ms jobs, p99`
    return [...rows, alone(flood, "ms", await quietWait(), { target: 2 * JOB_MILLIS })]
  },
}
