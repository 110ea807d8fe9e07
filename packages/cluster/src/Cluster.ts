/**
 * The layer that makes a process a node. It is the only part of a program that knows how many nodes there are.
 *
 * ```ts
 * const Node = url === undefined ? Cluster.layer() : Cluster.layerPostgres({ url, host: "10.0.0.7" })
 * const Live = Tenants.layer.pipe(Layer.provideMerge(Node))
 * ```
 *
 * If one machine will always hold every key, `DynamicSupervisor.getOrStart` does the same for less.
 */
import * as Cause from "effect/Cause"
import * as MessageStorage from "effect/cluster/MessageStorage"
import * as RunnerAddress from "effect/cluster/RunnerAddress"
import * as RunnerHealth from "effect/cluster/RunnerHealth"
import * as Runners from "effect/cluster/Runners"
import * as RunnerStorage from "effect/cluster/RunnerStorage"
import * as Sharding from "effect/cluster/Sharding"
import * as Snowflake from "effect/cluster/Snowflake"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import type { SqlClient } from "effect/sql/SqlClient"
import { StartError, startError } from "#core"
import { neverResending } from "./node/atMostOnce.ts"
import { Cluster, makeNode } from "./node/node.ts"
import {
  layerConfig,
  networkOptionKeys,
  type NetworkOptions,
  optionKeys,
  type Options,
  type Settings,
  toSettings,
} from "./node/settings.ts"

export { Cluster } from "./node/node.ts"
export type { NetworkOptions, Options } from "./node/settings.ts"

/** The options of `layerPostgres`. */
export interface PostgresOptions extends NetworkOptions {
  /** Such as "postgres://user:password@host/database". */
  readonly url: string | Redacted.Redacted
}

const checked = <A>(check: () => A): Effect.Effect<A, StartError> =>
  Effect.try({ try: check, catch: (cause) => startError("Invalid options", cause) })

/** A driver says only that it failed to connect, and keeps the database's own words a few causes down. */
const notStarted = (cause: unknown): StartError => {
  if (cause instanceof StartError) return cause
  const chain = new Set<Error>()
  for (let next = cause; next instanceof Error && !chain.has(next); next = next.cause) chain.add(next)
  const words = new Set(chain.size > 0 ? Array.from(chain, ({ message }) => message) : [String(cause)])
  return new StartError({ message: ["The node cannot start", ...words].filter(Boolean).join(": "), cause })
}

/** The cluster's parts are constants, which two nodes in one program would otherwise share. */
const asNode = <A, E, R>(
  make: Effect.Effect<Layer.Layer<A, E, R>, StartError>,
): Layer.Layer<A, StartError, R> =>
  Layer.catchCause(
    Layer.fresh(Layer.unwrap(make)),
    // A migration that fails does so as a defect.
    (cause): Layer.Layer<A, StartError> => Layer.effectContext(Effect.fail(notStarted(Cause.squash(cause)))),
  )

const layerMemory = (settings: Settings): Layer.Layer<Cluster> => {
  const runners = Effect.map(Runners.makeNoop, (alone) => neverResending(alone, () => true))
  return Layer.effect(Cluster, makeNode(settings)).pipe(
    Layer.provide(Sharding.layer),
    Layer.provide(Layer.effect(Runners.Runners, runners)),
    Layer.provide([
      MessageStorage.layerMemory,
      RunnerStorage.layerMemory,
      RunnerHealth.layerNoop,
      Snowflake.layerGenerator,
    ]),
    Layer.provide(layerConfig(settings, RunnerAddress.make("local", 0))),
  )
}

/** One node on its own, with no database and no port. Its stored calls last only as long as the process. */
export const layer = (options: Options = {}): Layer.Layer<Cluster, StartError> =>
  asNode(checked(() => layerMemory(toSettings(options, optionKeys))))

/** Loaded on demand, so that a node on its own pays for no sockets and no SQL. */
const network = Effect.promise(() => import("./node/network.ts"))

/** A node whose peers are those that use the same database, through a `SqlClient` of your own. */
export const layerSql = (options: NetworkOptions = {}): Layer.Layer<Cluster, StartError, SqlClient> =>
  asNode(
    Effect.gen(function* () {
      const settings = yield* checked(() => toSettings(options, networkOptionKeys))
      return (yield* network).layerNetwork(settings)
    }),
  )

// The message leaves the value out, since it may hold a password.
const toUrl = (url: PostgresOptions["url"]): Redacted.Redacted => {
  const text: unknown = Redacted.isRedacted(url) ? Redacted.value(url) : url
  if (typeof text === "string" && /^postgres(?:ql)?:\/\//.test(text)) return Redacted.make(text)
  throw new TypeError(
    'url must be a string or a Redacted one, such as "postgres://user:password@host/database"',
  )
}

/** `layerSql` on PostgreSQL, which needs the package `@effect/sql-pg`. Hooks may use its `SqlClient` too. */
export const layerPostgres = (options: PostgresOptions): Layer.Layer<Cluster | SqlClient, StartError> =>
  asNode(
    Effect.gen(function* () {
      const settings = yield* checked(() => toSettings(options, ["url", ...networkOptionKeys]))
      const url = yield* checked(() => toUrl(options.url))
      const PgClient = yield* Effect.tryPromise({
        try: () => import("@effect/sql-pg/PgClient"),
        catch: (cause) => startError("Cluster.layerPostgres needs `npm install @effect/sql-pg`", cause),
      })
      return Layer.provideMerge((yield* network).layerNetwork(settings), PgClient.layer({ url }))
    }),
  )
