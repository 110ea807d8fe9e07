// A fault test in the manner of Jepsen. Clients append unique values to lists while things break, and the history
// is then checked. The seed fixes the calls and the faults, though not how they interleave.
import { setTimeout as sleep } from "node:timers/promises"
import * as Effect from "effect/Effect"
import * as Random from "effect/Random"
import * as Schedule from "effect/Schedule"
import { SqlClient } from "effect/sql/SqlClient"
import type { Link } from "../support/link.ts"
import { end } from "../support/postgres.ts"
import { check, type Operation } from "./history.ts"
import { KEYS, listOf, SAVE_MARK } from "./lists.ts"
import { LEASE_MILLIS, type Runner, startSystem, type System } from "./system.ts"

export interface Options {
  readonly seed: number
  readonly seconds: number
  readonly fenced: boolean
  readonly log?: (line: string) => void
}

/** Each client begins a call this often, whether or not the earlier ones have ended. */
const CALL_MILLIS = 200
/** Each of the two sources of faults rests for up to this long between its faults. */
const REST_MILLIS = 30_000

type Draw = () => number
type Counts = Record<string, number>

const seeded = (seed: string): Draw => {
  const random = Effect.runSync(
    Random.withSeed(
      Random.Random.useSync((own) => own),
      seed,
    ),
  )
  return () => random.nextDoubleUnsafe()
}

const count = (counts: Counts, what: string): void => void (counts[what] = (counts[what] ?? 0) + 1)

const stall = async (millis: number, ...links: Array<Link>): Promise<void> => {
  for (const link of links) link.stall()
  await sleep(millis)
  for (const link of links) link.heal()
}

/** A fault is given a runner that no other has, and gives back the runner that takes its place. */
type Fault = (system: System, runner: Runner, millis: number) => Promise<Runner | void>

const replacing =
  (signal: NodeJS.Signals): Fault =>
  async ({ startRunner }, runner) => {
    await end(runner.process, signal)
    return startRunner()
  }

let restarts = Promise.resolve()
const restart = ({ postgres }: System, how: "stop" | "crash"): Promise<void> =>
  (restarts = restarts.then(postgres[how]).then(postgres.start))

const STALLED_SAVE = "save stalled until its key had moved"

const faults: Record<string, Fault> = {
  // The key is then reloaded, since its next save would write over one that had landed late.
  [STALLED_SAVE]: async ({ clients }, { database }) => {
    const save = await Promise.race([database.stallAt(SAVE_MARK), sleep(LEASE_MILLIS)])
    if (save === undefined) return database.cancelStallAt()
    await sleep(2.2 * LEASE_MILLIS)
    database.heal()
    await sleep(CALL_MILLIS)
    const key = parseInt(String(save).split(SAVE_MARK)[1]!)
    await clients[1].runtime.runPromise(Effect.ignore(listOf(key).reset()))
  },
  "runner killed and replaced": replacing("SIGKILL"),
  "runner stopped and replaced": replacing("SIGTERM"),
  "runner frozen": async (_system, { process }, millis) => {
    process.kill("SIGSTOP")
    await sleep(millis)
    process.kill("SIGCONT")
  },
  "runner's database link stalled": (_system, { database }, millis) => stall(millis, database),
  "runner's port stalled": (_system, { peers }, millis) => stall(millis, peers),
  "runner's links both stalled": (_system, { database, peers }, millis) => stall(millis, database, peers),
  "client's database link stalled": ({ clients }, _runner, millis) => stall(millis, clients[0].database),
  "database crashed": (system) => restart(system, "crash"),
  "database restarted, and a runner joined": async (system, runner) => {
    await restart(system, "stop")
    const joined = await system.startRunner()
    await end(runner.process, "SIGTERM")
    return joined
  },
}

const shuffled = <A>(items: ReadonlyArray<A>, draw: Draw): Array<A> =>
  items
    .map((item) => ({ item, order: draw() }))
    .toSorted((a, b) => a.order - b.order)
    .map(({ item }) => item)

export const runFaults = async ({ seed, seconds, fenced, log = () => {} }: Options) => {
  const system = await startSystem(fenced, log)
  const operations: Array<Operation> = []
  const counts = { faults: {} as Counts, appends: {} as Counts, reads: {} as Counts }
  const deadline = performance.now() + seconds * 1000
  let lastValue = 0

  // The faults come in shuffled rounds, so that a short run has many kinds, after the one that most needs fencing.
  const [upcoming, order] = [[STALLED_SAVE], seeded(`${seed} order`)]
  const injectFaults = async (draw: Draw): Promise<void> => {
    for (;;) {
      await sleep(Math.min(draw() * REST_MILLIS, Math.max(0, deadline - performance.now())))
      if (performance.now() >= deadline) return
      if (upcoming.length === 0) upcoming.push(...shuffled(Object.keys(faults), order))
      const [name, millis] = [upcoming.pop()!, (0.1 + 1.7 * draw()) * LEASE_MILLIS]
      const [runner] = system.runners.splice(Math.floor(draw() * system.runners.length), 1)
      log(`${name} (${runner!.process.pid}, ${Math.round(millis)} ms)`)
      count(counts.faults, name)
      system.runners.push((await faults[name]!(system, runner!, millis)) ?? runner!)
    }
  }

  const call = async ({ runtime }: System["clients"][number], key: number, choice: number): Promise<void> => {
    const list = listOf(key)
    // A key that stays in memory would hide a stale save, by writing over it.
    if (choice < 0.05) return runtime.runPromise(Effect.ignore(list.reset()))
    const [value, stored, began] = [choice < 0.25 ? undefined : ++lastValue, choice > 0.9, performance.now()]
    const result = await runtime.runPromise(
      Effect.result(value === undefined ? list.read : list.append(value, stored)),
    )
    const operation = { key, value, began, ended: performance.now() }
    const tag = result._tag === "Success" ? "acknowledged" : result.failure._tag
    count(value === undefined ? counts.reads : counts.appends, tag)
    if (result._tag === "Success") {
      const length = Array.isArray(result.success) ? result.success.length : Number(result.success)
      operations.push({ ...operation, outcome: "acknowledged", length })
    } else {
      // A stored call may have run on an earlier owner than the one that could not start its key.
      const notRun = tag === "Unreachable" || (tag === "StartError" && !stored)
      operations.push({ ...operation, outcome: notRun ? "not run" : "unknown" })
    }
  }

  const makeCalls = async (client: System["clients"][number], draw: Draw): Promise<void> => {
    const calls: Array<Promise<void>> = []
    while (performance.now() < deadline) {
      calls.push(call(client, Math.floor(draw() * KEYS), draw()))
      await sleep(CALL_MILLIS)
    }
    await Promise.all(calls)
  }

  const patiently = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
    Effect.timeout(Effect.retry(effect, Schedule.spaced(500)), "5 minutes")
  const noStoredCallWaits = SqlClient.use((sql) =>
    Effect.filterOrFail(sql`SELECT FROM boam_messages WHERE NOT processed`, (rows) => rows.length === 0),
  )
  const reloaded = (key: number) => Effect.andThen(listOf(key).reset(), listOf(key).read)

  try {
    await Promise.all([
      ...[1, 2].map((each) => injectFaults(seeded(`${seed} faults ${each}`))),
      ...system.clients.map((client, index) => makeCalls(client, seeded(`${seed} client ${index}`))),
    ])
    const { runtime } = system.clients[0]
    await runtime.runPromise(patiently(noStoredCallWaits))
    const keys = Array.from({ length: KEYS }, (_, key) => key)
    const lists = await runtime.runPromise(
      Effect.forEach(keys, (key) => patiently(reloaded(key)), { concurrency: 4 }),
    )
    const problems = check({ operations, lists: lists as Array<Array<number>>, ran: system.ran() })
    for (const { process } of system.runners)
      if (process.exitCode !== null || process.signalCode !== null) problems.push("a runner exited by itself")
    return { ...counts, problems }
  } finally {
    await system.remove()
  }
}
