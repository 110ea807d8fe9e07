// Large numbers, and whether each unit costs the same among ten times as many.
import { type Boam, DynamicSupervisor, GenServer, Process } from "boam"
import * as Effect from "effect/Effect"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, microsEach, race, settledMemory } from "../harness/measure.ts"
import { alone, type Benchmark, compared } from "../harness/row.ts"
import { sized } from "../harness/settings.ts"
import { figure } from "../harness/table.ts"
import { echoing, ourEngine, startGuest } from "./bridge.ts"
import { counter, spawnWaiting } from "./processes.ts"
import { startAndEval } from "./starting.ts"

/** What counts as level. Caches and collectors cost a little more at size; quadratic work would give 10. */
const LEVEL = 1.5

export const manyProcesses: Benchmark = {
  id: "many-processes",
  peers: [],
  run: async () => {
    const count = sized(1_000_000, 2000)
    const { micros, kilobytes } = await spawnWaiting(count)
    const note = `${figure(micros)} µs to spawn each; all were then woken, and exited`
    return [alone(`${figure(count)} idle processes, heap`, "MB", (kilobytes * count) / 1000, { note })]
  },
}

/** Starts that many, and then has each show that it still has its own state. */
const populate = async (count: number) => {
  const all = []
  for (let i = 0; i < count; i++) {
    all.push(await startAndEval("thread"))
    await all[i]!.eval(`globalThis.id = ${i}`)
  }
  for (const [i, js] of all.entries()) check(await js.eval("id"), i)
  return all
}

export const manyRuntimes: Benchmark = {
  id: "many-runtimes",
  peers: [],
  run: inFreshProcess("many-runtimes", async () => {
    const count = sized(5000, 20)
    const before = settledMemory().rss
    const began = performance.now()
    const all = await populate(count)
    const note = `${figure((performance.now() - began) / count)} ms to start each and call it three times`
    const megabytes = (settledMemory().rss - before) / 1e6
    return [alone(`${figure(all.length)} live runtimes, RSS`, "MB", megabytes, { note })]
  }),
}

interface Scaling {
  readonly size: number
  readonly quickSize: number
  /** Prepares a run that handles `size` units, and gives its microseconds. */
  readonly prepare: (size: number) => Promise<() => Promise<number>>
}

const timed =
  <E>(work: (size: number) => Effect.Effect<void, E>): Scaling["prepare"] =>
  async (size) =>
  () =>
    microsEach(1, () => Effect.runPromise(work(size)))

const scalings: Readonly<Record<string, Scaling>> = {
  "record of an echo": {
    size: 1000,
    quickSize: 20,
    prepare: async (size) => echoing(size, 1)(await ourEngine()),
  },
  "runtime started, called and stopped": {
    size: 30,
    quickSize: 1,
    prepare: async (size) => () =>
      microsEach(1, async () => {
        for (const js of await populate(size)) await js.stop()
      }),
  },
  "child supervised and stopped": {
    size: 2000,
    quickSize: 10,
    prepare: timed((size) =>
      Effect.gen(function* () {
        const supervisor = yield* DynamicSupervisor.make()
        for (let i = 0; i < size; i++)
          yield* DynamicSupervisor.startChild(supervisor, GenServer.childSpec(counter))
        check((yield* DynamicSupervisor.countChildren(supervisor)).active, size)
      }).pipe(Effect.scoped),
    ),
  },
  "message queued and received": {
    size: 50_000,
    quickSize: 100,
    prepare: timed((size) =>
      Process.run((self: Process.Self<number>) =>
        Effect.gen(function* () {
          for (let i = 0; i < size; i++) yield* Process.send(self.pid, i)
          for (let i = 0; i < size; i++) check(yield* self.receive(), i)
        }),
      ),
    ),
  },
}

const tenfoldOf = inFreshProcess("tenfold-of", async (unit: string) => {
  const scaling = scalings[unit]!
  const size = sized(scaling.size, scaling.quickSize)
  const [small, large] = [await scaling.prepare(size), await scaling.prepare(10 * size)]
  // Both sides handle as many units, so both pay for their garbage.
  const figures = await race(
    {
      ours: async () => (await large()) / (10 * size),
      [`among ${figure(size)}:`]: async () => {
        let micros = 0
        for (let i = 0; i < 10; i++) micros += await small()
        return micros / (10 * size)
      },
    },
    3,
  )
  return compared(`Each ${unit}, among ${figure(10 * size)}`, "µs", figures, { target: LEVEL })
})

export const tenfold: Benchmark = {
  id: "tenfold",
  peers: [],
  run: async () => {
    const rows = []
    for (const unit of Object.keys(scalings)) rows.push(await tenfoldOf(unit))
    return rows
  },
}

export const twoCores: Benchmark = {
  id: "two-cores",
  peers: [],
  run: inFreshProcess("two-cores", async () => {
    const steps = sized(5_000_000, 10_000)
    const busy =
      (...guests: ReadonlyArray<Boam.Runtime>) =>
      async () =>
        (await microsEach(1, () =>
          Promise.all(guests.map(async (js) => check(await js.call("count", [steps]), steps))),
        )) / 1000
    const [first, second] = [await startGuest(), await startGuest()]
    const figures = await race({ ours: busy(first, second), "one alone": busy(first) }, 5)
    // Taking turns on one core would give 2.
    return [compared("Two busy runtimes at once", "ms", figures, { target: 1.25 })]
  }),
}
