// What every node shares: the definition, and the one layer that differs between one node and many.
import { Cluster, KeyedRuntime } from "boam/cluster"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { SqlClient } from "effect/sql/SqlClient"

class Store extends Context.Service<
  Store,
  {
    readonly read: (key: string) => Effect.Effect<string | undefined, unknown>
    readonly write: (key: string, json: string) => Effect.Effect<unknown, unknown>
  }
>()("Store") {}

export const Carts = KeyedRuntime.define({
  name: "carts",
  limits: { timeout: "5 seconds" },
  start: () =>
    Cluster.Cluster.useSync(({ address }) => ({
      prelude: new URL("cart.js", import.meta.url),
      globals: { node: address ?? "this process" },
    })),
  load: Effect.fn(function* (js, key) {
    const json = yield* (yield* Store).read(key)
    if (json !== undefined) yield* js.call("cart.restore", [JSON.parse(json)])
  }),
  save: Effect.fn(function* (js, key) {
    yield* (yield* Store).write(key, JSON.stringify(yield* js.call("cart.items")))
  }),
})

const MemoryStore = Layer.sync(Store, () => {
  const rows = new Map<string, string>()
  return {
    read: (key) => Effect.sync(() => rows.get(key)),
    write: (key, json) => Effect.sync(() => rows.set(key, json)),
  }
})

const SqlStore = Layer.effect(
  Store,
  Effect.gen(function* () {
    const sql = yield* SqlClient
    yield* sql`CREATE TABLE IF NOT EXISTS example_carts (key text PRIMARY KEY, json text NOT NULL)`
    return {
      read: (key) =>
        Effect.map(
          sql<{ json: string }>`SELECT json FROM example_carts WHERE key = ${key}`,
          ([row]) => row?.json,
        ),
      write: (key, json) =>
        sql`INSERT INTO example_carts VALUES (${key}, ${json}) ON CONFLICT (key) DO UPDATE SET json = ${json}`,
    }
  }),
)

export const url = process.env.BOAM_EXAMPLE_DATABASE

const Node: Layer.Layer<Cluster.Cluster | Store, unknown> =
  url === undefined
    ? Layer.provideMerge(MemoryStore, Cluster.layer())
    : Layer.provideMerge(SqlStore, Cluster.layerPostgres({ url }))

export const Live = Layer.provideMerge(Carts.layer, Node)
