// What runtimes cost the rest of the program.
import { setTimeout as sleep } from "node:timers/promises"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, percentile, race, settledMemory } from "../harness/measure.ts"
import { allThreads, cpuMillis } from "../harness/procfs.ts"
import { alone, type Benchmark, compared } from "../harness/row.ts"
import { type Isolation, isolations, sized } from "../harness/settings.ts"
import { contendersAt, type Engine, oneAtATime, ourEngine } from "./bridge.ts"
import { startAndEval } from "./starting.ts"

/** The p99, in milliseconds, of how late a timer is that is due every millisecond while `work` repeats. */
const delayDuring = (work: () => Promise<unknown>) => async (): Promise<number> => {
  const delays: Array<number> = []
  let last = performance.now()
  const end = last + sized(200, 20)
  const tick = (): void => {
    const now = performance.now()
    // A stall also delays every tick that would have come during it.
    let late = now - last - 1
    do delays.push(Math.max(0, late))
    while (--late > 0)
    last = now
  }
  const timer = setInterval(tick, 1)
  while (performance.now() < end) await work()
  clearInterval(timer)
  tick()
  return percentile(delays, 99)
}

const loads: Readonly<Record<string, (engine: Engine) => (() => Promise<void>) | undefined>> = {
  "a guest spins": (engine) => async () => check(await engine.eval("spin(50)"), 50),
  "calls, one at a time": (engine) => async () => check(await engine.add(1, 2), 3),
  "calls, 100 in flight": (engine) => async () => {
    for (const sum of await Promise.all(Array.from({ length: 100 }, () => engine.add(1, 2)))) check(sum, 3)
  },
  "a guest calls the host": ({ callHost }) => callHost && (async () => check(await callHost(1000), 1000)),
}

const delayUnder = inFreshProcess("delay-under", async (load: string) => {
  const contenders = await contendersAt((engine) => {
    const work = loads[load]!(engine)
    return work && delayDuring(work)
  })
  return compared(`Event-loop delay, p99: ${load}`, "ms", await race(contenders, 3))
})

const besideSpinner = inFreshProcess("beside-spinner", async () => {
  const [calls, spinner] = [oneAtATime(await ourEngine()), await ourEngine()]
  const ours = async (): Promise<number> => {
    const state = { measuring: true }
    const spin = async (): Promise<void> => {
      while (state.measuring) check(await spinner.eval("spin(50)"), 50)
    }
    const [micros] = await Promise.all([calls().finally(() => (state.measuring = false)), spin()])
    return micros
  }
  return compared("call, while another guest spins", "µs", await race({ ours, alone: calls }, 5))
})

export const eventLoop: Benchmark = {
  id: "event-loop",
  peers: ["isolated-vm"],
  run: async () => {
    const rows = []
    for (const load of Object.keys(loads)) rows.push(await delayUnder(load))
    return [...rows, await besideSpinner()]
  },
}

const idleCpu = inFreshProcess("idle-cpu", async (isolation: Isolation, count: number) => {
  const all = []
  for (let i = 0; i < count; i++) all.push(await startAndEval(isolation))
  settledMemory()
  await sleep(300)
  // The main thread's share of reading /proc is not the runtimes', so that thread is read innermost.
  const [main, ...others] = allThreads()
  const total = (): number => others.reduce((sum, thread) => sum + cpuMillis(thread), 0)
  const millis = sized(1000, 100)
  const before = total()
  await sleep(10)
  const mainBefore = cpuMillis(main!)
  await sleep(millis)
  const used = cpuMillis(main!) - mainBefore + total() - before
  for (const started of all) check(await started.eval("2 + 2"), 4)
  return (100 * used) / millis
})

export const idle: Benchmark = {
  id: "idle",
  peers: [],
  linuxOnly: true,
  run: async () => {
    const count = sized(100, 5)
    const rows = []
    for (const isolation of isolations)
      rows.push(
        alone(
          `CPU use with ${count} idle runtimes, ${isolation}`,
          "% of a core",
          await idleCpu(isolation, count),
        ),
      )
    return rows
  },
}
