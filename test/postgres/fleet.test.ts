// One cluster goes through each event in turn, under load, and must keep every change that it acknowledged.
import { GuestError } from "boam"
import { CallLost, Unreachable, Cluster } from "boam/cluster"
import * as Effect from "effect/Effect"
import { SqlClient } from "effect/sql/SqlClient"
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest"
import { freeze } from "../support/programs.ts"
import { type Fleet, type Runner, startFleet, where } from "./support/fleet.ts"
import { Ledgers } from "./support/ledgers.ts"
import { end } from "./support/postgres.ts"

const keys = Array.from({ length: 300 }, (_, index) => `tenant-${index}`)
const acknowledged = new Map(keys.map((key) => [key, new Array<string>()]))
/** The ids of calls that were sent at least once, and so may run twice. */
const repeatable = new Set<string>()
const neverRun = new Set<string>()
let fleet: Fleet
let runners: Array<Runner>
let calls = 0

const until = (check) => vi.waitFor(check, { timeout: 120_000, interval: 50 })
const forKeys = (each) =>
  fleet.run(Effect.forEach(keys, each, { concurrency: 8 }) as any) as Promise<Array<any>>
const owners = () => forKeys(where)
const keyOn = async ({ address }: Runner) => keys[(await owners()).indexOf(address)]!
const timesRun = (id) => fleet.ran().filter((each) => each === id).length
const addressesOf = (some: Array<Runner>) => new Set(some.map(({ address }) => address))

/** Gives the error, or undefined if the call was acknowledged. */
const attempt = async (key, method, id, args: Array<unknown> = [], options = {}): Promise<any> => {
  const result = await fleet.run(
    Effect.result(Ledgers.get(key).call(`ledger.${method}`, [id, ...args], options)),
  )
  if (result._tag === "Success") return void acknowledged.get(key)!.push(id)
  if (result.failure instanceof Unreachable) neverRun.add(id)
  return result.failure
}

/** Runs `event` while calls go to all keys, and gives the errors of those calls. Every call must end. */
const underLoad = async (event: (errors: Array<any>) => Promise<unknown>, targets = keys) => {
  const errors: Array<any> = []
  const load = new AbortController()
  const workers = Array.from({ length: 6 }, async () => {
    while (!load.signal.aborted) {
      const error = await attempt(targets[++calls % targets.length], "add", `call-${calls}`)
      if (error !== undefined) errors.push(error)
    }
  })
  const flowing = (from = calls) => until(() => expect(calls).toBeGreaterThan(from + 50))
  try {
    await flowing()
    await event(errors)
    await flowing()
  } finally {
    load.abort()
    await Promise.all(workers)
  }
  return errors
}

const heldLocks = SqlClient.use((sql) =>
  Effect.map(sql`SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND granted`, (rows) => rows.length),
)

const otherThan = (tags, errors) => errors.filter((error) => !tags.includes(error._tag))

beforeAll(async () => {
  // The margins are for a machine so loaded that a process stalls for seconds.
  fleet = await startFleet({
    leaseTimeout: "20 seconds",
    deliveryTimeout: "90 seconds",
    drainTimeout: "1 minute",
  })
  runners = await Promise.all([fleet.startRunner(), fleet.startRunner(), fleet.startRunner()])
})

afterAll(() => fleet?.remove())

const expectNothingLostOrRepeated = async () => {
  const held = await forKeys((key) => Ledgers.get(key).call("ledger.ids", [], { save: false }))
  const lost = keys.flatMap((key, index) => acknowledged.get(key)!.filter((id) => !held[index].includes(id)))
  expect(lost, "acknowledged calls whose changes are gone").toEqual([])
  const seen = new Set<string>()
  const twice = fleet.ran().filter((id) => seen.size === seen.add(id).size && !repeatable.has(id))
  expect(twice, "at-most-once calls that ran twice").toEqual([])
  expect(
    [...neverRun].filter((id) => seen.has(id)),
    "Unreachable calls that ran",
  ).toEqual([])
}

test("300 keys spread over three runners", async () => {
  await until(async () => {
    const found = await owners()
    for (const { address } of runners)
      expect(found.filter((each) => each === address).length).toBeGreaterThan(50)
  })
  expect(await forKeys((key) => Effect.promise(() => attempt(key, "add", key)))).toEqual(
    keys.map(() => undefined),
  )
})

test("runners listen on loopback alone", () => {
  for (const { address, listening } of runners) {
    expect(address).toMatch(/^127\.0\.0\.1:\d+$/)
    expect(listening).toEqual([address])
  }
})

test.for(["at_most_once", "at_least_once"] as const)(
  "values and errors are exact, sent %s",
  async (delivery) => {
    const js = Ledgers.get(keys[0]!)
    const value = [
      NaN,
      -0,
      -Infinity,
      0.1 + 0.2,
      "\0",
      "\udc00",
      "\ufeff",
      JSON.parse('{"b":1,"__proto__":2}'),
    ]
    expect(await fleet.run(js.call("ledger.same", [value], { delivery }))).toStrictEqual(value)
    const error = await fleet.run(Effect.flip(js.eval("throw new RangeError('\\ud800')", { delivery })))
    expect(error).toBeInstanceOf(GuestError)
    expect(error).toMatchObject({ kind: "RangeError", message: "\ud800", location: { line: 1 } })
  },
)

test("a value larger than the transport's usual frame crosses", async () => {
  const large = "x".repeat(17 * 2 ** 20)
  expect((await fleet.run(Ledgers.get(keys[0]!).call("ledger.same", [large]))) === large).toBe(true)
})

describe("through faults", () => {
  afterEach(expectNothingLostOrRepeated)

  test("a runaway guest harms no other key", async () => {
    const [runaway, ...others] = keys
    const errors = await underLoad(async () => {
      const stuck = attempt(runaway, "spin", "spin", [], { timeout: "3 seconds" })
      expect(await stuck).toMatchObject({ _tag: "LimitExceeded", limit: "time" })
    }, others)
    expect(errors).toEqual([])
  })

  test("after SIGKILL a runner's keys answer elsewhere, and only a stored call runs again", async () => {
    const victim = runners.shift()!
    const key = await keyOn(victim)
    repeatable.add("stored")
    const cutOff = attempt(key, "stick", "cut off", [victim.address])
    const stored = attempt(key, "stick", "stored", [victim.address], { delivery: "at_least_once" })
    await until(() => expect(fleet.ran()).toEqual(expect.arrayContaining(["cut off", "stored"])))
    const errors = await underLoad(async () => {
      await end(victim.process, "SIGKILL")
      expect(await cutOff).toBeInstanceOf(CallLost)
      expect(await stored).toBeUndefined()
    })
    expect(otherThan(["CallLost"], errors)).toEqual([])
    expect(new Set(await owners())).toEqual(addressesOf(runners))
    expect([timesRun("cut off"), timesRun("stored")]).toEqual([1, 2])
  })

  test("a runner that joins takes over keys, and no call fails", async () => {
    const errors = await underLoad(async () => {
      runners.push(await fleet.startRunner())
      await until(async () => expect(new Set(await owners())).toEqual(addressesOf(runners)))
    })
    expect(errors).toEqual([])
  })

  test("a graceful stop loses no call", async () => {
    const leaver = runners.shift()!
    const running = attempt(await keyOn(leaver), "linger", "running")
    await until(() => expect(timesRun("running")).toBe(1))
    const errors = await underLoad(() => end(leaver.process, "SIGTERM"))
    expect([await running, ...errors]).toEqual([undefined])
    expect(leaver.process.signalCode).toBeNull()
    expect(new Set(await owners())).toEqual(addressesOf(runners))
  })

  test("a crash and restart of the database is survived", async () => {
    const errors = await underLoad(async (soFar) => {
      await fleet.postgres.crash()
      await until(() => expect(soFar).not.toEqual([]))
      await fleet.postgres.start()
      // Each runner learns at its next renewal that its locks went with the old server, and takes them again.
      await until(async () => expect(await fleet.run(heldLocks)).toBe(300))
    })
    expect(otherThan(["SaveError", "StartError", "RuntimeExited", "CallLost"], errors)).toEqual([])
    await until(async () => expect(new Set(await owners())).toEqual(addressesOf(runners)))
    expect(await underLoad(async () => {})).toEqual([])
  })

  test("a frozen runner loses its keys, and on waking runs nothing that it was sent", async () => {
    const [frozen, other] = runners
    const key = await keyOn(frozen)
    await freeze(frozen.process.pid!)
    expect(await attempt(key, "add", "to the frozen")).toBeInstanceOf(CallLost)
    await until(async () => expect(await fleet.run(where(key))).toBe(other.address))
    expect(await attempt(key, "add", "to its heir")).toBeUndefined()
    frozen.process.kill("SIGCONT")
    await until(async () => expect(await fleet.run(where(key))).toBe(frozen.address))
    expect(timesRun("to the frozen")).toBe(0)
  })

  test("with no runner left a call is Unreachable, and a stored one waits for the next", async () => {
    await Promise.all(runners.map((runner) => end(runner.process, "SIGTERM")))
    const hasty = Cluster.layerPostgres({ url: fleet.postgres.url, clientOnly: true, deliveryTimeout: 500 })
    const fails = (id, options) =>
      Effect.runPromise(
        Effect.provide(Effect.flip(Ledgers.get(keys[0]!).call("ledger.add", [id], options)), hasty),
      )
    expect(await fails("to nobody", {})).toBeInstanceOf(Unreachable)
    neverRun.add("to nobody")
    expect(await fails("kept", { delivery: "at_least_once", timeout: "5 seconds" })).toBeInstanceOf(CallLost)
    await fleet.startRunner()
    await until(() => expect(timesRun("kept")).toBe(1))
  })
})
