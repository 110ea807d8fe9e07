import { execFile } from "node:child_process"
import { promisify } from "node:util"
import { StartError, Supervisor } from "boam"
import { Cluster, Singleton, Unreachable } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { failure } from "../support/runtimes.ts"
import { counters } from "./support/counters.ts"
import { databases, until } from "./support/nodes.ts"
import { freePort } from "./support/postgres.ts"

const database = databases()
const { layer, next } = counters()

const listRunner = (db, port, schema = "public") => {
  const runner = JSON.stringify({ address: { host: "127.0.0.1", port }, groups: ["default"], weight: 1 })
  return db.query(
    `INSERT INTO ${schema}.boam_runners (address, runner) VALUES ('127.0.0.1:${port}', '${runner}')`,
  )
}

const lockSpaces = async (db) =>
  (
    await db.query(`SELECT DISTINCT classid::text FROM pg_locks WHERE locktype = 'advisory'
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`)
  ).flat()

const withSchemas = (...roles) =>
  database(
    ...roles.flatMap((role) => [`CREATE ROLE "${role}" LOGIN`, `CREATE SCHEMA AUTHORIZATION "${role}"`]),
  )

test("applications in different schemas of one database are separate clusters", async () => {
  const db = await withSchemas("one", "Two-2")
  for (const url of [db.urlFor("one"), db.urlFor("Two-2"), db.url]) {
    const { run, address } = await db.node(layer, { url })
    expect(await run(next("k"))).toEqual([address, 1])
  }
})

test("a runner that joins one of version 0.1 names its locks as that does", async () => {
  const db = await withSchemas("upgraded")
  const url = db.urlFor("upgraded")
  await db.node(Layer.empty, { url, clientOnly: true })
  await listRunner(db, await freePort(), "upgraded")
  await (await db.node(layer, { url })).run(next("k"))
  // The hash of the prefix "boam".
  expect(await lockSpaces(db)).toEqual(["3681866382"])
})

test("workers of node:cluster each get a port", async () => {
  const { url } = await database()
  const program = ["test/postgres/support/workers.mjs", url]
  const { stdout } = await promisify(execFile)(process.execPath, program, { timeout: 170_000 })
  expect(new Set(JSON.parse(stdout)).size).toBe(2)
})

describe("machine ids", () => {
  test("differ between nodes that draw the same random number", async () => {
    const random = vi.spyOn(Math, "random").mockReturnValue(0.5)
    onTestFinished(() => random.mockRestore())
    const db = await database()
    const starts = [layer, Layer.empty, Layer.empty, Layer.empty].map((own) =>
      db.node(own, { clientOnly: own !== layer }),
    )
    for (const { run } of await Promise.all(starts)) await run(next("k", { delivery: "at_least_once" }))
    expect(await db.query("SELECT DISTINCT (id >> 12) % 1024 FROM boam_messages")).toHaveLength(4)
  })

  test("run out at 1,024 nodes, and are free again when one stops", async () => {
    const db = await database()
    const last = await db.node(Layer.empty, { clientOnly: true })
    await db.query(`INSERT INTO boam_nodes SELECT id, id, NULL, false, true, 'infinity'
      FROM generate_series(0, 1023) id ON CONFLICT DO NOTHING`)
    const error = await failure(db.node(Layer.empty, { clientOnly: true }))
    expect(error).toBeInstanceOf(StartError)
    expect(error.message).toContain("1024 nodes")
    await last.stop()
    await db.node(Layer.empty, { clientOnly: true })
  })

  test("are taken anew by a node that was cut off for so long that it lost its own", async () => {
    const db = await database()
    await db.node(Layer.empty, { clientOnly: true, leaseTimeout: "3 seconds" })
    await db.query("UPDATE boam_nodes SET token = 'another', expires_at = 'infinity'")
    await until(async () => expect(await db.query("SELECT FROM boam_nodes")).toHaveLength(2))
  })
})

describe("Unreachable says", () => {
  const hasty = { clientOnly: true, deliveryTimeout: "2 seconds", leaseTimeout: "1 hour" }
  const says = ({ fails }, why) =>
    until(async () => {
      const error = await fails(next("k"))
      expect(error).toBeInstanceOf(Unreachable)
      expect(error.message).toMatch(why)
    })

  test("that no runner is up", async () => {
    await says(await (await database()).node(Layer.empty, hasty), /no runner is up/)
  })

  test("that the runner refuses connections", async () => {
    const [db, port] = [await database(), await freePort()]
    const client = await db.node(Layer.empty, hasty)
    await listRunner(db, port)
    await says(client, new RegExp(`127.0.0.1:${port}, cannot be reached: .*ECONNREFUSED`))
  })

  test("that the database is down", async () => {
    const db = await database()
    const link = await db.link()
    const client = await db.node(Layer.empty, { ...hasty, url: link.url })
    link.close()
    await says(client, /cannot be read from the database: .*ECONNREFUSED/)
  })

  test("that the runner lacks the definition", async () => {
    const db = await database()
    await db.node(counters("others").layer)
    await says(await db.node(Layer.empty, hasty), /does not have the definition's layer/)
  })

  test("that the shard is locked", async () => {
    const db = await database()
    const link = await db.link()
    await (await db.node(layer, { url: link.url, leaseTimeout: "1 hour" })).run(next("k"))
    // Cut off, it keeps its locks, and can neither list itself again nor hand a shard over.
    link.stall()
    onTestFinished(link.heal)
    await db.query("DELETE FROM boam_runners")
    await says(await db.node(layer, { deliveryTimeout: "2 seconds" }), /waiting for the lock of its shard/)
  })
})

test("a runner whose port has closed is given up on by any other, long before its heartbeat expires", async () => {
  const db = await database()
  await db.node(layer, { leaseTimeout: "1 hour" })
  // With so many, the cluster's own prober is all but sure to be on one of them.
  for (let dead = 0; dead < 40; dead++) await listRunner(db, await freePort())
  await until(async () => expect(await db.query("SELECT FROM boam_runners WHERE healthy")).toHaveLength(1))
})

test("a singleton runs on one runner at a time, through joins, stops and a stalled link", async () => {
  const [db, options] = [await database(), { leaseTimeout: "9 seconds" }]
  const [alive, epochs] = [new Set<string | undefined>(), new Array<number>()]
  let most = 0
  const work = (epoch) =>
    Cluster.Cluster.use(({ address }) =>
      Effect.acquireUseRelease(
        Effect.sync(() => (epochs.push(epoch), (most = Math.max(most, alive.add(address).size)))),
        () => Effect.never,
        () =>
          Effect.delay(
            Effect.sync(() => alive.delete(address)),
            700,
          ),
      ),
    )
  const only = Singleton.childSpec({ name: "only", start: ({ epoch }) => Supervisor.child(work(epoch)) })
  const tree = () => Supervisor.layer({ children: [only] })
  const runners = new Map()
  const join = async () => {
    const link = await db.link()
    const node = await db.node(tree(), { ...options, url: link.url })
    runners.set(node.address, { ...node, link })
  }
  const owner = (other?) =>
    until(
      () => (
        expect([...alive].filter((each) => each !== other?.address)).toHaveLength(1),
        runners.get([...alive][0])
      ),
    )

  await db.node(tree(), { ...options, clientOnly: true })
  await join()
  await owner()
  await Promise.all([join(), join()])
  const stopped = await owner()
  await stopped.stop()
  const stalled = await owner(stopped)
  stalled.link.stall()
  await owner(stalled)
  stalled.link.heal()
  expect(most).toBe(1)
  expect(epochs).toEqual([...new Set(epochs)].toSorted((a, b) => a - b))
})
