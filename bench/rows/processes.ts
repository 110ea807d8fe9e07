// The process kernel and OTP.
import { GenServer, Process, Runtime, Supervisor } from "boam"
import * as Effect from "effect/Effect"
import { runOpen } from "../harness/effects.ts"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, interleave, mediansOf, microsEach, race, settledMemory } from "../harness/measure.ts"
import { nact, startLineServer } from "../harness/peers.ts"
import { alone, type Benchmark, compared } from "../harness/row.ts"
import { fromRoot, has, type Isolation, sized } from "../harness/settings.ts"

interface Counter {
  call: { add(request: { by: number }): number }
}

export const counter = GenServer.define<Counter, number>()({
  init: () => ({ state: 0 }),
  handleCall: { add: ({ by }, count) => ({ reply: count + by, state: count + by }) },
})

const startBeam = () => startLineServer("elixir", fromRoot("bench/peers/beam.exs"))

const nactCalls = (count: number): (() => Promise<number>) | undefined => {
  const actors = nact()
  if (actors === undefined) return undefined
  const add = (total: number, { by, sender }: { by: number; sender: unknown }): number => {
    actors.dispatch(sender, total + by)
    return total + by
  }
  const actor = actors.spawn(actors.start(), add, "counter", { initialState: 0 })
  let total = 0
  return () =>
    microsEach(count, async () => {
      for (let i = 0; i < count; i++)
        check(await actors.query(actor, (sender) => ({ by: 1, sender }), 5000), ++total)
    })
}

export const genServer: Benchmark = {
  id: "genserver",
  peers: ["elixir", "nact"],
  run: inFreshProcess("genserver", async () => {
    const count = sized(100_000, 100)
    const server = await runOpen(GenServer.make(counter))
    let total = 0
    const calls = Effect.gen(function* () {
      for (let i = 0; i < count; i++) check(yield* GenServer.call(server, { _tag: "add", by: 1 }), ++total)
    })
    const beam = has("elixir") ? startBeam() : undefined
    const figures = await race({
      // First, so that BEAM has booted before anything is timed.
      BEAM: beam && (async () => Number(await beam(`calls ${count}`))),
      ours: () => microsEach(count, () => Effect.runPromise(calls)),
      nact: nactCalls(count / 5),
    })
    return [compared("GenServer call", "µs", figures, { target: 2, against: "BEAM" })]
  }),
}

const heapBytes = (): number => {
  const { heapUsed, external } = settledMemory()
  return heapUsed + external
}

/** The clock stops when every process has run as far as its `receive`. */
export const spawnWaiting = inFreshProcess("spawn-waiting", async (count: number) => {
  let [started, woken] = [0, 0]
  const body = (self: Process.Self<number>) => {
    started++
    return Effect.map(self.receive(), (message) => (woken += message))
  }
  const allStarted = (): boolean => started === count
  const pids = Array.from<Process.Pid<number>>({ length: count })
  const spawnAll = Effect.gen(function* () {
    for (let i = 0; i < count; i++) pids[i] = yield* Process.spawn(body)
    while (!allStarted()) yield* Effect.yieldNow
  })
  const before = heapBytes()
  const micros = await microsEach(count, () => Effect.runPromise(spawnAll))
  const kilobytes = (heapBytes() - before) / count / 1000
  check(woken, 0)
  await Effect.runPromise(
    Effect.gen(function* () {
      for (const pid of pids) yield* Process.send(pid, 1)
      for (const pid of pids) yield* Process.awaitExit(pid)
    }),
  )
  check(woken, count)
  return { micros, kilobytes }
})

const spawnOnBeam = inFreshProcess("spawn-on-beam", async (count: number) => {
  const [micros, bytes] = (await startBeam()(`spawn ${count}`)).split(" ").map(Number)
  return { micros: micros!, kilobytes: bytes! / 1000 }
})

export const spawn: Benchmark = {
  id: "spawn",
  peers: ["elixir"],
  run: async () => {
    const count = sized(100_000, 1000)
    const samples = await interleave(
      { ours: () => spawnWaiting(count), BEAM: has("elixir") ? () => spawnOnBeam(count) : undefined },
      sized(3, 1),
    )
    return [
      compared("Spawn a process that waits", "µs", mediansOf(samples, "micros"), { target: 1 }),
      compared("Heap per process that waits", "KB", mediansOf(samples, "kilobytes"), { target: 1 }),
    ]
  },
}

/** Microseconds from a kill until the replacement has answered. `bump` gives 1 only from a fresh child. */
const restarting = async <E>(name: string, child: Supervisor.ChildSpec, bump: Effect.Effect<unknown, E>) => {
  await runOpen(Supervisor.make({ maxRestarts: 1_000_000, children: [child] }))
  const count = sized(20, 2)
  const restarts = Effect.gen(function* () {
    for (let i = 0; i < count; i++) {
      yield* Process.exit(yield* Process.resolve(name), "kill")
      check(yield* bump, 1)
    }
  })
  return () => microsEach(count, () => runOpen(restarts))
}

const restartingRuntime = (name: Isolation) =>
  restarting(
    name,
    Runtime.childSpec({ name, isolation: name }),
    Runtime.named(name).eval("globalThis.bumps = (globalThis.bumps ?? 0) + 1"),
  )

export const restart: Benchmark = {
  id: "restart",
  peers: [],
  run: inFreshProcess("restart", async () => {
    const name = "counter"
    const figures = await race({
      "thread runtime": await restartingRuntime("thread"),
      "process runtime": await restartingRuntime("process"),
      GenServer: await restarting(
        name,
        GenServer.childSpec(counter, { name }),
        GenServer.call(GenServer.named<Counter>(name), { _tag: "add", by: 1 }),
      ),
    })
    return Object.entries(figures).map(([kind, micros]) =>
      alone(`From a kill to the next answer, ${kind}`, "µs", micros),
    )
  }),
}
