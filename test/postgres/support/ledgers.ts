// The definitions that the runners and their client share.
import { once } from "node:events"
import { writeSync } from "node:fs"
import { GenServer } from "boam"
import { Cluster, KeyedGenServer, KeyedRuntime } from "boam/cluster"
import * as Effect from "effect/Effect"
import { SqlClient } from "effect/sql/SqlClient"

/** A runner's descriptor for the ids of the calls that it begins. Unlike a message, a write outlives SIGKILL. */
export const RAN_FD = 4

let stopping: Promise<unknown> | undefined

export const createTable = SqlClient.use(
  (sql) => sql`CREATE TABLE ledgers (key text PRIMARY KEY, ids text NOT NULL)`,
)

export const Ledgers = KeyedRuntime.define({
  name: "ledgers",
  idleTimeout: "10 minutes",
  start: () =>
    Cluster.Cluster.useSync(({ address }) => ({
      globals: { runner: address },
      prelude: new URL("ledger.js", import.meta.url),
      exports: {
        ran: (id: string) => void writeSync(RAN_FD, `${id}\n`),
        stopping: () => (stopping ??= once(process, "SIGTERM")),
      },
    })),
  load: Effect.fn(function* (js, key) {
    const sql = yield* SqlClient
    const [row] = yield* sql<{ ids: string }>`SELECT ids FROM ledgers WHERE key = ${key}`
    if (row !== undefined) yield* js.call("ledger.restore", [JSON.parse(row.ids)])
  }),
  save: Effect.fn(function* (js, key) {
    const [sql, ids] = [yield* SqlClient, JSON.stringify(yield* js.call("ledger.ids"))]
    yield* sql`INSERT INTO ledgers VALUES (${key}, ${ids}) ON CONFLICT (key) DO UPDATE SET ids = ${ids}`
  }),
})

const echo = GenServer.define<{ call: { same(request: { item: unknown }): unknown } }>()({
  init: () => ({ state: undefined }),
  handleCall: { same: ({ item }) => ({ reply: item }) },
})

export const Echoes = KeyedGenServer.define({ name: "echoes", idleTimeout: "10 minutes", start: () => echo })
