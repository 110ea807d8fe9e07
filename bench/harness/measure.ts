import { inspect } from "node:util"
import { sized } from "./settings.ts"

/** The nearest-rank percentile. */
export const percentile = (samples: ReadonlyArray<number>, percent: number): number => {
  const value = samples.toSorted((a, b) => a - b)[Math.ceil((samples.length * percent) / 100) - 1]
  if (value === undefined) throw new Error("There are no samples")
  return value
}

export const median = (samples: ReadonlyArray<number>): number => percentile(samples, 50)

/** Cheap enough for a timed loop. */
export const check = (actual: unknown, expected: unknown): void => {
  if (actual !== expected) throw new Error(`Expected ${inspect(expected)}, got ${inspect(actual)}`)
}

/** Microseconds for each of the `units` that `work` does. */
export const microsEach = async (units: number, work: () => unknown): Promise<number> => {
  const began = performance.now()
  await work()
  return ((performance.now() - began) * 1000) / units
}

/** The CPU time of all of this process's threads during `work`. */
export const cpuMillisOf = async (work: () => unknown): Promise<number> => {
  const before = process.cpuUsage()
  await work()
  const { user, system } = process.cpuUsage(before)
  return (user + system) / 1000
}

export const geometricMean = (values: ReadonlyArray<number>): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length)

export const mapValues = <A, B>(
  record: Readonly<Record<string, A>>,
  f: (value: A, key: string) => B,
): Record<string, B> => Object.fromEntries(Object.entries(record).map(([key, value]) => [key, f(value, key)]))

/** One figure for each contender, by name. */
export type Figures = Readonly<Record<string, number>>

/** By name. One that is undefined is a peer that could not be had. */
export type Contenders<A> = Readonly<Record<string, (() => Promise<A>) | undefined>>

/** Every contender's samples. Each round runs them all, and starts one further on, so that none is always first. */
export const interleave = async <A>(
  contenders: Contenders<A>,
  rounds: number,
): Promise<Record<string, Array<A>>> => {
  const present = Object.entries(contenders).flatMap(([name, run]) =>
    run === undefined ? [] : [{ name, run, samples: new Array<A>() }],
  )
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < present.length; turn++) {
      const { run, samples } = present[(round + turn) % present.length]!
      samples.push(await run())
    }
  }
  return Object.fromEntries(present.map(({ name, samples }) => [name, samples]))
}

/** Medians of interleaved rounds, after a round that warms up. */
export const race = async (contenders: Contenders<number>, rounds: number = 9): Promise<Figures> => {
  await interleave(contenders, sized(1, 0))
  return mapValues(await interleave(contenders, sized(rounds, 1)), median)
}

/** The medians of one field of interleaved samples. */
export const mediansOf = <Key extends string>(
  samples: Readonly<Record<string, ReadonlyArray<Readonly<Record<Key, number>>>>>,
  key: Key,
): Figures => mapValues(samples, (each) => median(each.map((sample) => sample[key])))

/** Node's memory use once its garbage has gone. */
export const settledMemory = (): NodeJS.MemoryUsage => {
  if (globalThis.gc === undefined) throw new Error("Measuring memory needs node --expose-gc")
  // The second pass frees what the first one's weak callbacks let go.
  globalThis.gc()
  globalThis.gc()
  return process.memoryUsage()
}
