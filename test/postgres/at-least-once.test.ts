// No stored call is dropped, and none holds up the others.
import { LimitExceeded } from "boam"
import { CallLost, Cluster, KeyedRuntime, SaveError } from "boam/cluster"
import * as Layer from "effect/Layer"
import { describe, expect, test } from "vitest"
import { counters } from "./support/counters.ts"
import { databases, layerClient, running, until } from "./support/nodes.ts"

const database = databases()
const { layer, call, next, read } = counters()
const stored = { delivery: "at_least_once", timeout: "2 minutes" }
const briefly = { ...stored, timeout: 1000 }
const hasty = { clientOnly: true, deliveryTimeout: 1000 }
const repeat = (text, times, options = stored) => call("large", { _tag: "repeat", text, times }, options)

test("a call and a reply beyond the driver's usual 16 MiB are stored", async () => {
  const [text, { run, address }] = ["x".repeat(13e6), await (await database()).node(layer)]
  expect((await run(repeat(text, 1))) === text).toBe(true)
  expect(await run(next("k", stored))).toEqual([address, 1])
})

describe("with a client of its own, whose messages are bounded", () => {
  const bounded = (db, own) =>
    running(
      own.pipe(
        Layer.provideMerge(Cluster.layerSql()),
        Layer.provideMerge(layerClient(db.url, { maxMessageSize: 100_000 })),
      ),
    )

  test("a node refuses a call or a reply that it could not read back", async () => {
    const { run, fails, address } = await bounded(await database(), layer)
    expect(await run(repeat("x".repeat(71_000), 1))).toHaveLength(71_000)
    for (const tooLarge of [repeat("x".repeat(76_000), 0), repeat("x", 76_000)]) {
      const error = await fails(tooLarge)
      expect(error).toBeInstanceOf(LimitExceeded)
      expect(error.message).toContain("maxMessageSize")
    }
    expect(await run(next("k", stored))).toEqual([address, 1])
  })

  test("a node refuses to persist a state that it could not read back", async () => {
    const texts = KeyedRuntime.define({
      name: "texts",
      start: () => ({ prelude: "var text" }),
      persist: "text",
    })
    const [js, { run, fails }] = [texts.get("k"), await bounded(await database(), texts.layer)]
    await run(js.exec("text = 'x'.repeat(95000)"))
    expect(await fails(js.exec("text += text"))).toBeInstanceOf(SaveError)
    expect(await run(js.eval("text.length"))).toBe(95_000)
  })

  test("a runner keeps a larger call that another node stored, and runs the rest", async () => {
    const db = await database()
    const client = await db.node(Layer.empty, hasty)
    expect(await client.fails(repeat("x".repeat(200_000), 0, briefly))).toBeInstanceOf(CallLost)
    await client.fails(next("k", briefly))
    const { run, address, logs } = await bounded(db, layer)
    await until(async () => expect(await run(read("k"))).toEqual([address, 1]))
    expect(logs).toContainEqual(expect.stringMatching(/^Error: A stored call to boam\/counters\/large waits/))
    const waiting = () => db.query("SELECT entity_id FROM boam_messages WHERE NOT processed")
    await until(async () => expect(await waiting()).toEqual([["large"]]))
  })
})

test("a call for a definition that its runner lacks waits for a runner that has it", async () => {
  const [db, others] = [await database(), counters("others")]
  const old = await db.node(others.layer, { deliveryTimeout: 100 })
  const client = await db.node(Layer.empty, { clientOnly: true })
  await client.run(others.next("k"))
  const waiting = client.run(next("k", stored))
  await until(async () =>
    expect(await db.query("SELECT FROM boam_messages WHERE last_read IS NOT NULL")).toHaveLength(1),
  )
  await client.run(others.next("k", stored))
  await old.stop()
  const { address } = await db.node(layer)
  expect(await waiting).toEqual([address, 1])
})

test("a call that some runner read and never ran is read again", async () => {
  const db = await database()
  await (await db.node(Layer.empty, hasty)).fails(next("k", briefly))
  await db.query("UPDATE boam_messages SET deliver_at = 1e15")
  const { run, address } = await db.node(layer, { leaseTimeout: "6 seconds" })
  await run(read("k"))
  await db.query("UPDATE boam_messages SET deliver_at = NULL, last_read = now()")
  await until(async () => expect(await run(read("k"))).toEqual([address, 1]))
})

test("a call that runs for longer than that runs once", async () => {
  let runs = 0
  const slow = KeyedRuntime.define({ name: "slow", start: () => ({ exports: { ran: () => ++runs } }) })
  const { run } = await (await database()).node(slow.layer, { leaseTimeout: "4 seconds" })
  await run(
    slow.get("k").eval("beam.call('ran'); new Promise((done) => setTimeout(done, 9000))", stored as any),
  )
  expect(runs).toBe(1)
})

test("a call waits while its key cannot get an epoch", async () => {
  const db = await database()
  const { run, address } = await db.node(layer)
  await db.query("ALTER TABLE boam_keys ADD CONSTRAINT refuse CHECK (epoch < 0)")
  const [[before]] = await db.query("SELECT last_value FROM boam_epochs")
  await (await db.node(Layer.empty, hasty)).fails(next("k", briefly))
  await until(async () =>
    expect(await db.query(`SELECT FROM boam_epochs WHERE last_value > ${before} + 1`)).toHaveLength(1),
  )
  await db.query("ALTER TABLE boam_keys DROP CONSTRAINT refuse")
  await until(async () => expect(await run(read("k"))).toEqual([address, 1]))
})
