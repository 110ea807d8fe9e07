// Computation inside the guest, on code that others wrote: popular packages, and Octane.
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { runInNewContext } from "node:vm"
import { Boam } from "boam"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, cpuMillisOf, type Figures, geometricMean, mapValues, race } from "../harness/measure.ts"
import { type Engine, startQuickJs } from "../harness/peers.ts"
import { type Benchmark, compared, type Row } from "../harness/row.ts"
import { has, octaneFolder, PACKAGE_BUNDLES, sized } from "../harness/settings.ts"

const ROUND_MILLIS = 40
const against = "quickjs"

const engines = (): Record<string, () => Promise<Engine>> => ({
  ours: () => Boam.start(),
  ...(has("quickjs-emscripten") && { quickjs: startQuickJs }),
})

/** CPU milliseconds to load `source`, each time in a new engine that has never seen it. */
const timeLoad = (source: string): Promise<Figures> =>
  race(
    mapValues(engines(), (start) => async () => {
      const engine = await start()
      const millis = await cpuMillisOf(() => engine.eval(source))
      await engine.stop()
      return millis
    }),
    5,
  )

/** CPU milliseconds for one call of the `once` that `source` defines. Each engine repeats it for about as long. */
const timeRun = async (source: string, expected: unknown): Promise<Figures> => {
  const started: Record<string, Engine> = {}
  for (const [name, start] of Object.entries(engines())) await (started[name] = await start()).eval(source)
  const contenders = mapValues(started, (engine) => {
    let times = 1
    return async () => {
      const repeated = `for (var left = ${times}; left > 1; left--) once(); JSON.stringify(once())`
      const millis = (await cpuMillisOf(async () => check(await engine.eval(repeated), expected))) / times
      times = Math.ceil(ROUND_MILLIS / millis)
      return millis
    }
  })
  const figures = await race(contenders, 5)
  for (const engine of Object.values(started)) await engine.stop()
  return figures
}

const meanRow = (work: string, all: ReadonlyArray<Figures>): Row => {
  const mean = mapValues(engines(), (_, name) => geometricMean(all.map((figures) => figures[name]!)))
  return compared(work, "ms", mean, { target: 1, against })
}

const measurePackages = async (): Promise<ReadonlyArray<Row>> => {
  const results: Array<{ readonly name: string; readonly load: Figures; readonly run: Figures }> = []
  for (const file of readdirSync(PACKAGE_BUNDLES).slice(0, sized(Infinity, 2))) {
    const source = `${readFileSync(join(PACKAGE_BUNDLES, file), "utf8")}; var once = bundle.job`
    const expected: unknown = runInNewContext(`${source}; JSON.stringify(once())`)
    results.push({
      name: file.replace(".js", ""),
      load: await timeLoad(source),
      run: await timeRun(source, expected),
    })
  }
  return [
    meanRow(
      `Running jobs on ${results.length} packages (geometric mean)`,
      results.map(({ run }) => run),
    ),
    meanRow(
      "Loading those packages (geometric mean)",
      results.map(({ load }) => load),
    ),
    ...results.map(({ name, run }) =>
      compared(`A job on ${name}`, "ms", run, { against, target: name === "react" ? 1 : undefined }),
    ),
  ]
}

export const compute: Benchmark = {
  id: "compute",
  peers: ["quickjs-emscripten", "packages"],
  run: inFreshProcess("compute", measurePackages, 600_000),
}

const OCTANE = [
  "richards",
  "deltablue",
  "crypto",
  "earley-boyer",
  "raytrace",
  "navier-stokes",
  "splay",
  "regexp",
]

/** Octane's programs check their own results, and throw if one is wrong. */
const DRIVER = `var parts = BenchmarkSuite.suites[0].benchmarks
  BenchmarkSuite.ResetRNG()
  parts.forEach((part) => part.Setup())
  var once = () => parts.map((part) => (part.run(), part.name)).length > 0`

const measureOctane = async (): Promise<ReadonlyArray<Row>> => {
  const read = (name: string): string => readFileSync(join(octaneFolder()!, `${name}.js`), "utf8")
  const results: Array<Figures> = []
  for (const name of OCTANE) results.push(await timeRun(`${read("base")}\n${read(name)}\n${DRIVER}`, "true"))
  return [
    meanRow("Octane (geometric mean of eight)", results),
    ...results.map((figures, index) => compared(`Octane: ${OCTANE[index]}`, "ms", figures, { against })),
  ]
}

export const octane: Benchmark = {
  id: "octane",
  peers: ["quickjs-emscripten"],
  lacks: () => (octaneFolder() === undefined ? "--octane, with a checkout of Octane" : undefined),
  run: inFreshProcess("octane", measureOctane, 600_000),
}
