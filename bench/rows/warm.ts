// Fresh jobs and restarts that have libraries loaded.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { Boam, Process, Runtime, Supervisor } from "boam"
import * as Effect from "effect/Effect"
import { runOpen } from "../harness/effects.ts"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, type Figures, mapValues, microsEach, race } from "../harness/measure.ts"
import { isolatedVm } from "../harness/peers.ts"
import { children, proportional } from "../harness/procfs.ts"
import { alone, type Benchmark, compared } from "../harness/row.ts"
import { type Mode, modes, PACKAGE_BUNDLES, sized } from "../harness/settings.ts"

const bundleOf = (name: string): string => readFileSync(join(PACKAGE_BUNDLES, `${name}.js`), "utf8")

const libraries = (): string => ["dayjs", "handlebars", "js-yaml", "decimal"].map(bundleOf).join(";")

/** It gives 1 only in a state that has the libraries, and that no earlier job has touched. */
const JOB = "bundle.job.jobs = (bundle.job.jobs ?? 0) + 1"

const millisEach = (count: number, work: () => Promise<unknown>) => async (): Promise<number> => {
  const repeat = async (): Promise<void> => {
    for (let done = 0; done < count; done++) check(await work(), 1)
  }
  return (await microsEach(count, repeat)) / 1000
}

/** One worker against one isolate, with no pause between jobs, so preparing the next state is paid for. */
const timeJobs = inFreshProcess("warm-jobs", async (mode: Mode, copies: number) => {
  const prelude = Array.from({ length: copies }, libraries).join(";")
  const pool = await Boam.pool({ ...modes[mode], size: 1, prelude, limits: { memory: "512MB" } })
  const ivm = isolatedVm()
  const isolate = ivm && new ivm.Isolate()
  const script = await isolate?.compileScript(prelude)
  const count = sized(Math.ceil(50 / copies), 2)
  return race({
    ours: millisEach(count, () => pool.eval(JOB)),
    "isolated-vm":
      isolate &&
      millisEach(count, async () => {
        const context = await isolate.createContext()
        await script!.run(context)
        const result = await context.eval(JOB)
        context.release()
        return result
      }),
  })
})

const timeRestarts = inFreshProcess("warm-restarts", async (): Promise<Figures> => {
  const specs = Object.entries(modes).map(([name, options]) =>
    Runtime.childSpec({ ...options, name, prelude: libraries() }),
  )
  await runOpen(Supervisor.make({ maxRestarts: 1_000_000, children: specs }))
  const restart = (name: string): Effect.Effect<unknown, unknown> =>
    Effect.flatMap(Process.resolve(name), (pid) =>
      Effect.andThen(Process.exit(pid, "kill"), Runtime.named(name).eval(JOB)),
    )
  return race(
    mapValues(modes, (_, name) => millisEach(sized(5, 1), () => runOpen(restart(name)))),
    5,
  )
})

const weighForks = inFreshProcess("weigh-forks", async (size: number) => {
  const pool = await Boam.pool({ ...modes.snapshot, size, reuse: true, prelude: libraries() })
  for (const result of await Promise.all(Array.from({ length: size }, () => pool.eval(JOB)))) check(result, 1)
  return children().reduce((sum, folder) => sum + proportional(folder), 0) / 1e6
})

export const warm: Benchmark = {
  id: "warm",
  peers: ["isolated-vm", "packages"],
  linuxOnly: true,
  run: async () => {
    const [kilobytes, copies, forks] = [Math.round(libraries().length / 1000), sized(11, 2), sized(1000, 5)]
    const large = `${((kilobytes * copies) / 1000).toFixed(1)} MB`
    return [
      compared(`A fresh job with ${kilobytes} KB of libraries, thread`, "ms", await timeJobs("thread", 1), {
        target: 2,
      }),
      compared("The same, process", "ms", await timeJobs("process", 1)),
      compared("The same, from a snapshot", "ms", await timeJobs("snapshot", 1), { target: 1 }),
      compared(`A fresh job with ${large} of libraries, thread`, "ms", await timeJobs("thread", copies)),
      compared("The same, from a snapshot", "ms", await timeJobs("snapshot", copies)),
      ...Object.entries(await timeRestarts()).map(([mode, millis]) =>
        alone(`From a kill to the next answer, with ${kilobytes} KB of libraries, ${mode}`, "ms", millis),
      ),
      alone(
        `${forks.toLocaleString("en")} runtimes from that snapshot, proportional memory`,
        "MB",
        await weighForks(forks),
      ),
    ]
  },
}
