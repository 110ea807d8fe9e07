// One runner of the fault test. Its argument is JSON: the options of its layer, and whether saves are fenced.
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import * as PgClient from "@effect/sql-pg/PgClient"
import { Cluster } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import { SqlClient } from "effect/sql/SqlClient"
import { layer, Store } from "./lists.ts"

process.once("disconnect", () => process.kill(process.pid, "SIGKILL"))

const { fenced, ...options } = JSON.parse(process.argv[2]!)

// Only the node's own client is fenced, so a second one to the same database is how fencing is turned off.
const own = Layer.effect(Store, Effect.service(SqlClient))
const store = fenced ? own : Layer.provide(own, PgClient.layer({ url: Redacted.make(options.url) }))

Effect.sync(() => process.send!("ready")).pipe(
  Effect.andThen(Effect.never),
  Effect.provide(layer.pipe(Layer.provide(store), Layer.provide(Cluster.layerPostgres(options)))),
  NodeRuntime.runMain,
)
