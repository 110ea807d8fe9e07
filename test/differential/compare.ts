import { Guest, type Outcome, V8 } from "./engines.ts"
import { explanationOf } from "./explained.ts"
import { dates } from "./grammars/dates.ts"
import type { Grammar } from "./grammars/grammar.ts"
import { language } from "./grammars/language.ts"
import { numbers } from "./grammars/numbers.ts"
import { objects } from "./grammars/objects.ts"
import { patterns } from "./grammars/patterns.ts"
import { regex } from "./grammars/regex.ts"
import { syntax } from "./grammars/syntax.ts"
import { Random } from "./random.ts"
import { reduce, render, type Tree } from "./tree.ts"

export const grammars = { language, syntax, regex, patterns, numbers, dates, objects }

export interface Difference {
  readonly seed: number
  readonly timeZone: string
  /** The reduced program. */
  readonly source: string
  readonly v8: Outcome
  readonly boam: Outcome
  /** Why this is no fault of boam's, if that is known. */
  readonly explanation: string | undefined
}

export interface Tally {
  /** The programs whose outcomes were compared. */
  compared: number
  /** Those of them that V8 parses. */
  parsed: number
}

const BATCH = 50

/** Plays the programs of `count` seeds from `first` in both engines, and reports each difference, reduced. */
export async function compare(
  grammar: Grammar,
  first: number,
  count: number,
  report: (difference: Difference) => void,
): Promise<Tally> {
  const tally = { compared: 0, parsed: 0 }
  const zones = grammar.timeZones ?? ["UTC"]
  for (const [index, timeZone] of zones.entries()) {
    const seeds = Array.from({ length: count }, (_, i) => first + i).filter(
      (seed) => seed % zones.length === index,
    )
    const [v8, guest] = [new V8(timeZone), new Guest(timeZone)]
    const playBoth = async (source: string) => {
      const [expected = null] = await v8.play([source])
      const [actual = null] = expected === null ? [] : await guest.play([source])
      return { source, v8: expected, boam: actual }
    }
    const differs = async (source: string) => {
      const outcomes = await playBoth(source)
      return outcomes.v8 !== outcomes.boam
    }
    const investigate = async (seed: number, tree: Tree) => {
      const outcomes = await playBoth(render(await reduce(tree, differs)))
      const inV8 = async (source: string) => (await v8.play([source]))[0]
      report({ seed, timeZone, ...outcomes, explanation: await explanationOf({ ...outcomes, inV8 }) })
    }
    try {
      while (seeds.length > 0) {
        const batch = seeds
          .splice(0, BATCH)
          .map((seed) => ({ seed, tree: grammar.generate(new Random(seed), timeZone) }))
        const expected = await v8.play(batch.map(({ tree }) => render(tree)))
        const cases = batch
          .map((program, i) => ({ ...program, outcome: expected[i] }))
          .filter(({ outcome }) => outcome !== null)
        const actual = await guest.play(cases.map(({ tree }) => render(tree)))
        for (const [i, { seed, tree, outcome }] of cases.entries()) {
          tally.compared++
          if (!outcome?.startsWith("does not parse")) tally.parsed++
          if (actual[i] !== outcome) await investigate(seed, tree)
        }
      }
    } finally {
      v8.stop()
      await guest.stop()
    }
  }
  return tally
}
