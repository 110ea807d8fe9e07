// The keys of the fault test. Each is a list, kept in one of the three ways that there are.
import { writeSync } from "node:fs"
import { GenServer } from "boam"
import { type Cluster, KeyedGenServer, KeyedRuntime } from "boam/cluster"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { SqlClient } from "effect/sql/SqlClient"
import { RAN_FD } from "../support/ledgers.ts"

export const KEYS = 50

/** What a hook sends to the database begins with this, and then the number of its key. */
export const SAVE_MARK = '{"key":"list-'

/** What the hooks write with: the node's own client, or with fencing off another. */
export class Store extends Context.Service<Store, SqlClient>()("Store") {}

export const createTable = SqlClient.use(
  (sql) => sql`CREATE TABLE lists (key text PRIMARY KEY, list text NOT NULL)`,
)

const ran = (value: number): void => void writeSync(RAN_FD, `${value}\n`)

// A stored call may run twice, so it is made idempotent, as a user would make it. The others are not.
const prelude = `
  var list = []
  var restore = (saved) => void (list = saved)
  var append = (value, stored) => (beam.call("ran", value), (stored && list.indexOf(value) + 1) || list.push(value))`
const start = () => ({ prelude, exports: { ran } })

const Hooked = KeyedRuntime.define({
  name: "hooked",
  start,
  load: Effect.fn(function* (js, key) {
    const [row] = yield* (yield* Store)<{ list: string }>`SELECT list FROM lists WHERE key = ${key}`
    if (row !== undefined) yield* js.call("restore", [JSON.parse(row.list).saved])
  }),
  save: Effect.fn(function* (js, key) {
    const [sql, list] = [yield* Store, JSON.stringify({ key, saved: yield* js.eval("list") })]
    yield* sql`INSERT INTO lists VALUES (${key}, ${list}) ON CONFLICT (key) DO UPDATE SET list = ${list}`
  }),
})

const Persisted = KeyedRuntime.define({ name: "persisted", start, persist: "list" })

interface List {
  call: { append(request: { value: number; stored: boolean }): number }
}

const server = GenServer.define<List, ReadonlyArray<number>>()({
  init: () => ({ state: [] }),
  handleCall: {
    append: ({ value, stored }, list) => {
      ran(value)
      if (stored && list.includes(value)) return { reply: list.indexOf(value) + 1 }
      return { reply: list.length + 1, state: [...list, value] }
    },
  },
})

const Servers = KeyedGenServer.define({ name: "servers", start: () => server, persist: true })

export const layer = Layer.mergeAll(Hooked.layer, Persisted.layer, Servers.layer)

type Call<A> = Effect.Effect<A, { readonly _tag: string; readonly message: string }, Cluster.Cluster>

interface Handle {
  readonly append: (value: number, stored: boolean) => Call<unknown>
  readonly read: Call<unknown>
  readonly reset: () => Call<void>
}

const optionsOf = (stored: boolean) => ({ delivery: stored ? "at_least_once" : "at_most_once" }) as const

export const listOf = (key: number): Handle => {
  if (key >= 40) {
    const { call, getState, reset } = Servers.get(`list-${key}`)
    return {
      append: (value, stored) => call({ _tag: "append", value, stored }, optionsOf(stored)),
      read: getState(),
      reset,
    }
  }
  const js = (key < 30 ? Hooked : Persisted).get(`list-${key}`)
  return {
    append: (value, stored) => js.call("append", [value, stored], optionsOf(stored)),
    read: js.eval("list", { save: false }),
    reset: js.reset,
  }
}
