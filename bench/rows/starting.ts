// What a runtime costs to start and to keep.
import { execFileSync } from "node:child_process"
import { setTimeout as sleep } from "node:timers/promises"
import { Boam } from "boam"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, interleave, median, mediansOf, race, settledMemory } from "../harness/measure.ts"
import { isolatedVm, startWorker } from "../harness/peers.ts"
import { type Benchmark, compared } from "../harness/row.ts"
import { fromRoot, has, type Isolation, sized } from "../harness/settings.ts"

type Kind = Isolation | "isolated-vm" | "worker"

interface Started {
  readonly eval: (source: string) => Promise<unknown>
  readonly stop: () => unknown
}

const start = async (kind: Kind): Promise<Started> => {
  if (kind === "worker") return startWorker()
  if (kind !== "isolated-vm") return Boam.start({ isolation: kind })
  const isolate = new (isolatedVm()!.Isolate)()
  const context = await isolate.createContext()
  return { eval: (source) => context.eval(source), stop: () => isolate.dispose() }
}

export const startAndEval = async (kind: Kind): Promise<Started> => {
  const started = await start(kind)
  check(await started.eval("1 + 2"), 3)
  return started
}

const timeStarts = inFreshProcess("time-starts", async (kind: Kind) => {
  const millis: Array<number> = []
  for (let i = 0; i <= sized(kind === "worker" ? 5 : 50, 1); i++) {
    const began = performance.now()
    const started = await startAndEval(kind)
    millis.push(performance.now() - began)
    await started.stop()
  }
  return { first: millis[0]!, later: median(millis.slice(1)) }
})

const startBenchmark = (id: string, isolation: Isolation, target: number): Benchmark => ({
  id,
  peers: ["isolated-vm"],
  run: async () => {
    const samples = await interleave(
      {
        ours: () => timeStarts(isolation),
        "isolated-vm": has("isolated-vm") ? () => timeStarts("isolated-vm") : undefined,
        worker: () => timeStarts("worker"),
      },
      sized(3, 1),
    )
    const against = "isolated-vm"
    return [
      compared(`Start and first eval, ${isolation}`, "ms", mediansOf(samples, "later"), { target, against }),
      compared("The first in a process, which loads the engine", "ms", mediansOf(samples, "first"), {
        against,
      }),
    ]
  },
})

export const startThread = startBenchmark("start", "thread", 0.25)
export const startProcess = startBenchmark("start-process", "process", 1)

const weighIdle = inFreshProcess("weigh-idle", async (kind: Kind) => {
  const count = sized(200, 10)
  // The first one pays for what all of them share.
  const all = [await startAndEval(kind)]
  const before = settledMemory().rss
  for (let i = 0; i < count; i++) all.push(await startAndEval(kind))
  await sleep(100)
  const megabytes = (settledMemory().rss - before) / count / 1e6
  for (const started of all) check(await started.eval("2 + 2"), 4)
  return { megabytes }
})

export const memory: Benchmark = {
  id: "memory",
  peers: ["isolated-vm"],
  run: async () => {
    const samples = await interleave(
      {
        ours: () => weighIdle("thread"),
        "isolated-vm": has("isolated-vm") ? () => weighIdle("isolated-vm") : undefined,
      },
      sized(3, 1),
    )
    return [
      compared("Memory (RSS) per idle runtime, thread", "MB", mediansOf(samples, "megabytes"), {
        target: 0.7,
      }),
    ]
  },
}

const timeImport = (specifier: string, folder: string) => async (): Promise<number> => {
  const program = `const began = performance.now()
    await import(process.argv[1])
    console.log(String(performance.now() - began))`
  const args = ["--no-node-snapshot", "--input-type=module", "-e", program, specifier]
  return Number(execFileSync(process.execPath, args, { cwd: fromRoot(folder), encoding: "utf8" }))
}

export const importing: Benchmark = {
  id: "import",
  peers: ["isolated-vm"],
  run: async () => {
    const contenders = {
      ours: timeImport("boam", "."),
      "effect/Effect alone": timeImport("effect/Effect", "."),
      "isolated-vm": has("isolated-vm") ? timeImport("isolated-vm", "bench/peers") : undefined,
    }
    return [
      compared("Import the package", "ms", await race(contenders, 15), {
        target: 1.5,
        against: "effect/Effect alone",
      }),
    ]
  },
}
