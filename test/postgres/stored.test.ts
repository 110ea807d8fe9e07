// stored-1.json holds rows of boam_messages in format 1. Every later version must run them, so never record it again.
import { readFileSync } from "node:fs"
import * as Effect from "effect/Effect"
import { SqlClient } from "effect/sql/SqlClient"
import { expect, onTestFinished, test, vi } from "vitest"
import { startFleet } from "./support/fleet.ts"
import { Ledgers } from "./support/ledgers.ts"
import { layerClient } from "./support/nodes.ts"

test("calls that were stored in format 1 run, with their values whole", async () => {
  const rows = readFileSync(new URL("support/stored-1.json", import.meta.url), "utf8")
  const fleet = await startFleet()
  onTestFinished(fleet.remove)
  await fleet.run(
    SqlClient.use(
      (sql) => sql`INSERT INTO boam_messages
        SELECT * FROM json_populate_recordset(NULL::boam_messages, ${rows}::text::json)`,
    ),
  )
  await fleet.startRunner()
  await vi.waitFor(() => expect(fleet.ran()).toHaveLength(2), { timeout: 120_000 })
  const held = (key) => fleet.run(Ledgers.get(key).call("ledger.ids", [], { save: false }))
  expect(await held("a source")).toEqual(["typed"])
  expect(await held("values")).toEqual([
    [{ n: 1, f: -0, nan: NaN }, { n: null, f: true, nan: false }, "é".repeat(50), "\ud800"],
  ])
})

test("a database of version 0.1 opens with its state, and runs the stored calls that had no reply", async () => {
  const dump = readFileSync(new URL("support/database-0.1.sql", import.meta.url), "utf8")
    .split(";\n")
    .slice(0, -1)
  const restore = SqlClient.use((sql) => Effect.forEach(dump, (statement) => sql.unsafe(statement)))
  const fleet = await startFleet({}, (url) => Effect.runPromise(Effect.provide(restore, layerClient(url))))
  onTestFinished(fleet.remove)
  await fleet.startRunner()
  await vi.waitFor(() => expect(fleet.ran().toSorted()).toEqual(["running", "typed", "waiting"]), {
    timeout: 120_000,
  })
  const held = (key) => fleet.run(Ledgers.get(key).call("ledger.ids", [], { delivery: "at_least_once" }))
  expect(await held("acme")).toEqual(["saved", "answered", "waiting"])
  expect(await held("busy")).toEqual(["running"])
  expect(await held("a key, hashed")).toEqual(["typed"])
})
