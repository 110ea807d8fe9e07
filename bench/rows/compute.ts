// Computation inside the guest.
import { readFileSync } from "node:fs"
import { Boam } from "boam"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, type Figures, interleave, mapValues, microsEach, race } from "../harness/measure.ts"
import { startLineServer, startQuickJs, startWorker } from "../harness/peers.ts"
import { type Benchmark, compared } from "../harness/row.ts"
import { COMPUTE_BUNDLE, has, sized, STOCK_BOA } from "../harness/settings.ts"

/** The exports of guest/compute.js. */
const workloads = { react: "React SSR", json: "JSON", regex: "regex", recursion: "recursion" }

const ROUND_MICROS = 100_000

const geometricMean = (values: ReadonlyArray<number>): number =>
  values.reduce((product, value) => product * value, 1) ** (1 / values.length)

type Evaluate = (source: string) => unknown

const startEngines = async (): Promise<Record<string, Evaluate>> => {
  const bundle = `${readFileSync(COMPUTE_BUNDLE, "utf8")};0`
  const quickjs = await startQuickJs()
  const engines = { ours: (await Boam.start()).eval, V8: startWorker().eval, ...(quickjs && { quickjs }) }
  for (const evaluate of Object.values(engines)) await evaluate(bundle)
  return { ...engines, ...(has("stock-boa") && { "stock Boa": startLineServer(STOCK_BOA, COMPUTE_BUNDLE) }) }
}

/** Milliseconds for one run of a workload. Each engine repeats it for about as long, so a JIT gets warm. */
const contender = (evaluate: Evaluate, workload: string, expected: unknown) => {
  let times = 1
  return async (): Promise<number> => {
    const source = `workloads.${workload}(${times})`
    const micros = await microsEach(times, async () => check(await evaluate(source), expected))
    times = Math.ceil(ROUND_MICROS / micros)
    return micros / 1000
  }
}

export const compute: Benchmark = {
  id: "compute",
  peers: ["stock-boa", "quickjs-emscripten"],
  run: inFreshProcess("compute", async () => {
    const engines = await startEngines()
    const results = new Map<string, Figures>()
    for (const [workload, title] of Object.entries(workloads)) {
      const expected = await engines["V8"]!(`workloads.${workload}(1)`)
      const contenders = mapValues(engines, (evaluate) => contender(evaluate, workload, expected))
      // A JIT needs these rounds to settle, and the repeats to follow it.
      await interleave(contenders, sized(2, 0))
      results.set(title, await race(contenders, 7))
    }
    const mix = mapValues(engines, (_, name) =>
      geometricMean(Array.from(results.values(), (each) => each[name]!)),
    )
    const against = "stock Boa"
    return [
      compared("Guest computation: the mix (geometric mean)", "ms", mix, { target: 0.75, against }),
      compared("The mix, against quickjs-emscripten", "ms", mix, { against: "quickjs" }),
      compared("The mix, against V8", "ms", mix, { against: "V8" }),
      ...Array.from(results, ([title, figures]) =>
        compared(`Guest computation: ${title}`, "ms", figures, { against }),
      ),
    ]
  }),
}
