// The soak of one way to run guests.
import { Runtime } from "boam"
import * as Effect from "effect/Effect"
import { runOpen } from "../harness/effects.ts"
import { inFreshProcess } from "../harness/fresh.ts"
import { check } from "../harness/measure.ts"
import { MiB, type Mode, modes, sized } from "../harness/settings.ts"
import { figure, table } from "../harness/table.ts"
import { startMixed } from "./mixed.ts"
import { grown, measures, readUsage, slack, type Usage } from "./usage.ts"

/** For one phase. A call that never gets an outcome ends the soak here. */
const TIME_LIMIT = "2 minutes"
const WARM_UP = 0.2

interface Phase {
  readonly name: string
  readonly count: number
  /** Gives a line of report. */
  readonly run: (count: number) => Effect.Effect<string, unknown>
}

const startSources = Effect.fnUntraced(function* (mode: Mode) {
  // Nothing restarts it, and its limit is too small to keep what each source compiles to.
  const js = yield* Runtime.make({ ...modes[mode], limits: { memory: 16 * MiB } })
  let next = 0
  return Effect.fnUntraced(function* (count: number) {
    for (const end = next + count; next < end; next++) {
      const source = `((name${next}) => ({ key${next}: name${next} }).key${next})("text${next}")`
      check(yield* js.eval(source), `text${next}`)
    }
    return `${count} distinct sources in one runtime`
  })
})

const cycles = Effect.fnUntraced(function* (mode: Mode, count: number) {
  const options = { ...modes[mode], exports: { double: (n: number) => 2 * n } }
  for (let i = 0; i < count; i++) {
    const answer = Effect.flatMap(Runtime.make(options), (js) => js.call("beam.call", ["double", i]))
    check(yield* Effect.scoped(answer), 2 * i)
  }
  return `${count} start-call-stop cycles`
})

const runPhase = ({ name, count, run }: Phase, share: number): Effect.Effect<string, unknown> =>
  Effect.timeoutOrElse(run(count * share), {
    duration: TIME_LIMIT,
    orElse: () => Effect.fail(new Error(`The ${name} took over ${TIME_LIMIT}`)),
  })

/** The runtimes of the first two phases live to the end, so that what they keep is counted. */
const soak = Effect.fnUntraced(function* (mode: Mode) {
  const calls = sized(100_000, 1000)
  const phases: ReadonlyArray<Phase> = [
    { name: "mixed calls", count: calls, run: yield* startMixed(mode, calls * (1 + WARM_UP)) },
    { name: "distinct sources", count: sized(50_000, 500), run: yield* startSources(mode) },
    { name: "cycles", count: sized(2000, 20), run: (count) => cycles(mode, count) },
  ]
  for (const phase of phases) yield* runPhase(phase, WARM_UP)
  const warm = yield* Effect.promise(readUsage)
  const readings: Array<readonly [string, Usage]> = [["After warm-up", warm]]
  const reports: Array<string> = []
  for (const phase of phases) {
    const began = performance.now()
    const report = yield* runPhase(phase, 1)
    reports.push(`- ${report} (${figure((performance.now() - began) / 1000)} s)`)
    readings.push([`After the ${phase.name}`, yield* Effect.promise(readUsage)])
  }
  const lines = [...readings, ["Growth allowed", slack] as const]
  const body = lines.map(([when, usage]) => [when, ...measures.map((measure) => figure(usage[measure]))])
  const text = `${reports.join("\n")}\n\n${table(["", ...measures], body)}`
  return { text, growth: grown(warm, readings.at(-1)![1]) }
}, Effect.scoped)

export const runSoak = inFreshProcess("soak", (mode: Mode) => runOpen(soak(mode)), 600_000)
