// Crossing between the host and a guest.
import { deepStrictEqual } from "node:assert"
import { Boam, Runtime } from "boam"
import * as Effect from "effect/Effect"
import { runOpen } from "../harness/effects.ts"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, type Figures, microsEach, race } from "../harness/measure.ts"
import { guestSource, isolatedVm, startWorker } from "../harness/peers.ts"
import { type Benchmark, compared, type Row } from "../harness/row.ts"
import { type Isolation, sized } from "../harness/settings.ts"

/** An engine that has loaded guest/bridge.js. */
export interface Engine {
  readonly eval: (source: string) => Promise<unknown>
  readonly add: (a: number, b: number) => Promise<unknown>
  readonly echo: (value: unknown) => Promise<unknown>
  /** Has the guest call the host's `add` that many times. A bare worker has no blocking call. */
  readonly callHost?: (count: number) => Promise<unknown>
}

const add = (a: number, b: number): number => a + b

type Values = Runtime.Options["values"]

export const startGuest = (isolation: Isolation = "thread", values?: Values): Promise<Boam.Runtime> =>
  Boam.start({ isolation, values, prelude: guestSource("bridge.js"), exports: { add } })

const byName = (
  guest: Pick<Engine, "eval"> & { call(name: string, args: Array<unknown>): Promise<unknown> },
): Engine => ({
  eval: guest.eval,
  add: (a, b) => guest.call("add", [a, b]),
  echo: (value) => guest.call("echo", [value]),
})

export const ourEngine = async (isolation?: Isolation, values?: Values): Promise<Required<Engine>> => {
  const js = await startGuest(isolation, values)
  return { ...byName(js), callHost: (count) => js.call("sumByBeam", [count]) }
}

const workerEngine = async (): Promise<Engine> => {
  const worker = startWorker()
  await worker.eval(`${guestSource("bridge.js")};0`)
  return byName(worker)
}

/** Functions are looked up once, and only objects pay for the copy options. */
const isolateEngine = async (): Promise<Engine | undefined> => {
  const ivm = isolatedVm()
  if (ivm === undefined) return undefined
  const context = await new ivm.Isolate().createContext()
  await context.global.set("hostAdd", new ivm.Reference(add))
  await context.eval(guestSource("bridge.js"))
  const find = (name: string) => context.global.get(name, { reference: true })
  const [adder, echo, summer] = [await find("add"), await find("echo"), await find("sumByReference")]
  const copying = { arguments: { copy: true }, result: { copy: true } }
  return {
    eval: (source) => context.eval(source),
    add: (a, b) => adder.apply(undefined, [a, b]),
    echo: (value) => echo.apply(undefined, [value], copying),
    callHost: (count) => summer.apply(undefined, [count]),
  }
}

type Work = (engine: Engine) => (() => Promise<number>) | undefined

export const contendersAt = async (work: Work, isolation?: Isolation, values?: Values) => {
  const isolate = await isolateEngine()
  return {
    ours: work(await ourEngine(isolation, values)),
    "isolated-vm": isolate && work(isolate),
    worker: work(await workerEngine()),
  }
}

const raceAt = async (work: Work, isolation?: Isolation): Promise<Figures> =>
  race(await contendersAt(work, isolation))

const calls = (): number => sized(4000, 50)

export const oneAtATime = (engine: Engine) => (): Promise<number> => {
  const count = calls()
  return microsEach(count, async () => {
    for (let i = 0; i < count; i++) check(await engine.add(i, 1), i + 1)
  })
}

/** About 100 bytes each, as JSON. */
const makeRecords = (count: number): ReadonlyArray<unknown> =>
  Array.from({ length: count }, (_, id) => ({
    id,
    name: `user ${id}`,
    email: `user${id}@example.com`,
    active: id % 2 === 0,
    score: id * 1.5,
    tags: ["a", "b"],
  }))

/** Microseconds for each echo of `size` records. */
export const echoing = (size: number, times: number) => (engine: Engine) => {
  const records = makeRecords(size)
  return async (): Promise<number> => {
    let echoed: unknown
    const micros = await microsEach(times, async () => {
      for (let i = 0; i < times; i++) echoed = await engine.echo(records)
    })
    deepStrictEqual(echoed, records)
    return micros
  }
}

const benchmark = (id: string, run: () => Promise<ReadonlyArray<Row>>): Benchmark => ({
  id,
  peers: ["isolated-vm"],
  run: inFreshProcess(id, run),
})

export const call = benchmark("call", async () => {
  const js = await runOpen(Runtime.make({ prelude: guestSource("bridge.js") }))
  const count = calls()
  const loop = Effect.gen(function* () {
    for (let i = 0; i < count; i++) check(yield* js.call("add", [i, 1]), i + 1)
  })
  const { effect, ...figures } = await race({
    ...(await contendersAt(oneAtATime)),
    effect: () => microsEach(count, () => Effect.runPromise(loop)),
  })
  return [
    compared("call of add(a, b), one at a time", "µs", figures, { target: 0.5 }),
    compared("The same, by the Effect API", "µs", { ...figures, ours: effect! }, { target: 0.5 }),
  ]
})

export const evaluate = benchmark("eval", async () => {
  const count = calls()
  const figures = await raceAt(
    (engine) => () =>
      microsEach(count, async () => {
        for (let i = 0; i < count; i++) check(await engine.eval("1 + 2"), 3)
      }),
  )
  return [compared('eval("1 + 2")', "µs", figures, { target: 0.6 })]
})

export const inFlight = benchmark("in-flight", async () => {
  const count = sized(20_000, 200)
  const figures = await raceAt(
    (engine) => () =>
      microsEach(count, async () => {
        const sums = await Promise.all(Array.from({ length: count }, (_, i) => engine.add(i, 1)))
        sums.forEach((sum, i) => check(sum, i + 1))
      }),
  )
  return [compared(`${count.toLocaleString("en-US")} calls in flight, each`, "µs", figures, { target: 1 })]
})

export const beamCall = benchmark("beam-call", async () => {
  const count = calls()
  const figures = await raceAt(
    ({ callHost }) => callHost && (() => microsEach(count, async () => check(await callHost(count), count))),
  )
  return [compared("beam.call from a guest loop", "µs", figures, { target: 0.5 })]
})

export const echo = benchmark("echo", async () => [
  compared("Echo 1,000 records (100 KB as JSON)", "µs", await raceAt(echoing(1000, sized(30, 1))), {
    target: 1,
  }),
])

export const callProcess = benchmark("call-process", async () => [
  compared("call, process isolation", "µs", await raceAt(oneAtATime, "process"), {
    target: 1,
    against: "isolated-vm",
  }),
])

export const pool = benchmark("pool", async () => {
  const count = sized(100, 3)
  // It gives 1 only in a state that no earlier job has touched.
  const job = "globalThis.jobs = (globalThis.jobs ?? 0) + 1"
  const jobs = (run: () => Promise<unknown>) => () =>
    microsEach(count, async () => {
      for (let i = 0; i < count; i++) check(await run(), 1)
    })
  // One worker against one isolate, with no pause between jobs, so preparing the next state is paid for.
  const ours = await Boam.pool({ size: 1 })
  const ivm = isolatedVm()
  const isolate = ivm && new ivm.Isolate()
  const figures = await race({
    ours: jobs(() => ours.eval(job)),
    "isolated-vm":
      isolate &&
      jobs(async () => {
        const context = await isolate.createContext()
        const result = await context.eval(job)
        context.release()
        return result
      }),
  })
  return [compared("A pool job with fresh state", "µs", figures, { target: 1 })]
})
