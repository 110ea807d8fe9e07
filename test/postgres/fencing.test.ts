// A runner that has lost a key can neither save it nor answer for it.
import { CallLost, KeyedRuntime, SaveError } from "boam/cluster"
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { BeginTransaction, SqlClient } from "effect/sql/SqlClient"
import * as Stream from "effect/Stream"
import { describe, expect, test } from "vitest"
import { gate } from "../support/runtimes.ts"
import { counters } from "./support/counters.ts"
import { databases, layerClient, until } from "./support/nodes.ts"

const database = databases()
const TABLE = "CREATE TABLE counts (key text PRIMARY KEY, n int)"

/** A client that was taken before any hook ran, as by a user's own service. */
const Store = Context.Service<any>("Store")
const ownStore = Layer.effect(Store, Effect.service(SqlClient))

const upsert = (sql, key, n) =>
  sql`INSERT INTO counts VALUES (${key}, ${n}) ON CONFLICT (key) DO UPDATE SET n = ${n}`

const counts = (write: (sql, key, n, activation) => any = upsert, exports = {}, store: any = ownStore) => {
  const { layer, get } = KeyedRuntime.define({
    name: "counts",
    start: () => ({ prelude: "var n = 0", exports }),
    load: (js, key) =>
      Store.use((sql) => sql`SELECT n FROM counts WHERE key = ${key}`).pipe(
        Effect.flatMap(([row]: any) => js.exec(`n = ${row?.n ?? 0}`)),
      ),
    save: (js, key, activation) =>
      Effect.flatMap(js.eval("n"), (n) => Store.use((sql) => write(sql, key, n, activation))),
  })
  return { layer: Layer.provide(layer, store), js: get("k") }
}

describe("a save that stalls", () => {
  /** Stalls the first runner's link at `text`, has a second take the key and count on, and then heals the link. */
  const overtake = async (text, storeAt = (_url): any => ownStore) => {
    const db = await database(TABLE)
    const [link, options] = [await db.link(), { leaseTimeout: "6 seconds", deliveryTimeout: "2 minutes" }]
    const { layer, js } = counts(upsert, {}, storeAt(link.url))
    const old = await db.node(layer, { ...options, url: link.url })
    expect(await old.run(js.eval("++n"))).toBe(1)
    const stalled = link.stallAt(text)
    const cutOff = old.fails(js.eval("n = 0x53544c21"))
    await stalled
    const heir = await db.node(counts().layer, options)
    await until(async () =>
      expect(
        await db.query("SELECT FROM boam_runners WHERE last_heartbeat > now() - interval '6s'"),
      ).toHaveLength(1),
    )
    await until(async () => expect(await heir.run(js.eval("n = 2"))).toBe(2))
    link.heal()
    expect(["CallLost", "SaveError"]).toContain((await cutOff)._tag)
    await old.stop()
    return async () => (await db.query("SELECT n FROM counts"))[0][0]
  }

  // The number that the stalled call saves has these four bytes.
  const VALUE = "STL!"

  test.for([
    ["before it begins", "BEGIN"],
    ["as it writes", VALUE],
    ["with its rows locked", "COMMIT"],
  ])("%s neither lands late nor blocks the next owner", async ([, text]) => {
    expect(await (await overtake(text))()).toBe(2)
  })

  test("lands late through a client that is not the node's, which is not fenced", async () => {
    const stored = await overtake(VALUE, (url) => Layer.provide(Layer.fresh(ownStore), layerClient(url)))
    await until(async () => expect(await stored()).toBe(0x53544c21))
  })
})

describe("after a newer activation", () => {
  const supersede = "UPDATE boam_keys SET epoch = nextval('boam_epochs')"

  test("a hook writes nothing, even if it ignores the error", async () => {
    const db = await database(TABLE)
    const { layer, js } = counts((sql, key, n) => Effect.ignore(upsert(sql, key, n)))
    const { run, fails } = await db.node(layer)
    await run(js.eval("++n"))
    await db.query(supersede)
    const error = await fails(js.eval("n = 50"))
    expect(error).toBeInstanceOf(SaveError)
    expect(error.message).toContain("activated again")
    expect(await run(js.eval("++n"))).toBe(2)
  })

  test("persist writes nothing", async () => {
    const [db, { layer, next }] = [await database(), counters()]
    const { run, fails, address } = await db.node(layer)
    await run(next("k"))
    await db.query(supersede)
    expect(await fails(next("k"))).toBeInstanceOf(SaveError)
    expect(await run(next("k"))).toEqual([address, 2])
  })
})

test("a call that only reads is not acknowledged by a runner whose locks have gone", async () => {
  const [db, began, released] = [await database(TABLE), gate(), gate()]
  const { layer, js } = counts(upsert, { wait: () => (began.open(), released.opened) })
  // With so long a lease, the cluster itself does not look at the locks again during the test.
  const { fails } = await db.node(layer, { leaseTimeout: "1 hour" })
  const outcome = fails(js.eval("beam.callAsync('wait')", { save: false }))
  await began.opened
  await db.query(`SELECT pg_terminate_backend(pid, 5000) FROM pg_locks
    WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) GROUP BY pid`)
  // No other runner would serve sooner than this.
  await db.query("SELECT pg_sleep(0.5)::text")
  released.open()
  expect(await outcome).toBeInstanceOf(CallLost)
})

test("hooks get an epoch that rises from one runner to the next, and an idle key leaves no row", async () => {
  const [db, seen] = [await database(), new Array<number>()]
  const note = (_js, _key, { epoch }) => Effect.sync(() => seen.push(epoch))
  const { layer, get } = KeyedRuntime.define({
    name: "epochs",
    idleTimeout: 10,
    start: (_key, { epoch }) => (seen.push(epoch), {}),
    load: note,
    save: note,
  })
  for (let round = 0; round < 2; round++) {
    const { run, stop } = await db.node(layer)
    await run(get("k").eval("1"))
    await until(async () => expect(await db.query("SELECT FROM boam_keys")).toEqual([]))
    await stop()
  }
  expect(seen).toEqual([seen[0], seen[0], seen[0], seen[3], seen[3], seen[3]])
  expect(seen[3]).toBeGreaterThan(seen[0]!)
})

describe("a hook that knows nothing of the fence", () => {
  const then = Effect.andThen
  const update = (sql, key, n) => sql`UPDATE counts SET n = ${n} WHERE key = ${key}`
  const duplicate = (sql) => sql`INSERT INTO counts VALUES ('k', -1)`
  const undone = (sql) => Effect.ignore(sql.withTransaction(then(upsert(sql, "other", 1), Effect.fail("no"))))
  const level = (sql, key, n) =>
    Effect.flatMap(sql`SHOW transaction_isolation`.values, ([[is]]: any) =>
      upsert(sql, key, is === "serializable" ? n : -1),
    )

  test.for<[string, (sql, key, n) => any]>([
    [
      "handles an error of its first statement",
      (sql, ...row) => Effect.catch(duplicate(sql), () => update(sql, ...row)),
    ],
    ["handles a later error", (sql, ...row) => then(update(sql, ...row), Effect.ignore(duplicate(sql)))],
    ["has a transaction", (sql, ...row) => sql.withTransaction(sql.withTransaction(update(sql, ...row)))],
    ["rolls one back first", (sql, ...row) => then(undone(sql), update(sql, ...row))],
    ["rolls one back last", (sql, ...row) => then(update(sql, ...row), undone(sql))],
    [
      "has two at once",
      (sql, ...row) =>
        Effect.all(
          [1, 2].map(() => sql.withTransaction(update(sql, ...row))),
          { concurrency: 2 },
        ),
    ],
    [
      "sends BEGIN and COMMIT itself",
      (sql, ...row) => Effect.all([sql`BEGIN`, update(sql, ...row), sql`COMMIT`]),
    ],
    [
      "begins at an isolation level",
      (sql, ...row) =>
        Effect.provideService(
          sql.withTransaction(level(sql, ...row)),
          BeginTransaction,
          "BEGIN ISOLATION LEVEL SERIALIZABLE",
        ),
    ],
    [
      "sets an isolation level",
      (sql, ...row) =>
        sql.withTransaction(then(sql`SET TRANSACTION ISOLATION LEVEL SERIALIZABLE`, level(sql, ...row))),
    ],
    [
      "runs statements at once",
      (sql, ...row) =>
        Effect.all([Effect.ignore(duplicate(sql)), update(sql, ...row), sql`SELECT 1`], { concurrency: 3 }),
    ],
    ["sends a batch", (sql, ...row) => sql.batch([sql`DELETE FROM counts`, upsert(sql, ...row)])],
    [
      "writes as it streams",
      (sql, _key, n) =>
        Stream.runForEach(sql`SELECT key FROM counts`.stream, ({ key }: any) => update(sql, key, n)),
    ],
    [
      "uses the PgClient",
      (_sql, _key, n) => PgClient.PgClient.use((pg) => pg.queryTextValues(`UPDATE counts SET n = ${n}`)),
    ],
  ])("works when it %s", async ([, write]) => {
    const [db, { layer, js }] = [await database(TABLE, "INSERT INTO counts VALUES ('k', 6)"), counts(write)]
    expect(await (await db.node(layer)).run(js.eval("++n"))).toBe(7)
    expect(await db.query("SELECT * FROM counts")).toEqual([["k", 7]])
  })

  test("writes all or nothing", async () => {
    const db = await database(TABLE, "INSERT INTO counts VALUES ('k', 6)")
    const { layer, js } = counts((sql) => then(sql`DELETE FROM counts`, Effect.fail("disk full")))
    const { run, fails } = await db.node(layer)
    expect(await fails(js.eval("++n"))).toBeInstanceOf(SaveError)
    expect(await run(js.eval("n", { save: false }))).toBe(6)
  })

  test("fails if a transaction that it rolls back would take other writes with it", async () => {
    const [db, began, written] = [await database(TABLE), gate(), gate()]
    const after = (event, effect) =>
      then(
        Effect.promise(() => event.opened),
        effect,
      )
    const { layer, js } = counts((sql, key, n) => {
      const failing = then(Effect.sync(began.open), after(written, Effect.fail("no")))
      const writing = then(after(began, upsert(sql, key, n)), Effect.sync(written.open))
      return Effect.all([Effect.exit(sql.withTransaction(failing)), writing], { concurrency: 2 })
    })
    expect(await (await db.node(layer)).fails(js.eval("++n"))).toBeInstanceOf(SaveError)
  })

  test("holds no connection until it sends a statement", async () => {
    const [db, all] = [await database(), gate()]
    let waiting = 0
    const save = () => Effect.promise(() => (++waiting === 12 && all.open(), all.opened))
    const { layer, get } = KeyedRuntime.define({ name: "slow", start: () => ({}), save })
    // The pool has ten.
    const calls = Array.from({ length: 12 }, (_, index) => get(`k${index}`).eval("1"))
    expect(await (await db.node(layer)).run(Effect.all(calls, { concurrency: 12 }))).toHaveLength(12)
  })

  test("can make a stored call to another key", async () => {
    const [db, audit] = [await database(TABLE), counters()]
    const { layer, js } = counts((sql, key, n) =>
      then(upsert(sql, key, n), audit.next("saves", { delivery: "at_least_once" })),
    )
    const { run, address } = await db.node(Layer.merge(layer, audit.layer))
    await run(js.eval("++n"))
    expect(await run(audit.read("saves"))).toEqual([address, 1])
  })
})
