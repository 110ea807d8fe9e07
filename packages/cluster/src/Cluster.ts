/**
 * The layer that makes a process a node. It is the only part of a program that knows how many nodes there are.
 *
 * If one machine will always hold every key, `DynamicSupervisor.getOrStart` does the same for less.
 */
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import type { SqlClient } from "effect/sql/SqlClient"
import { StartError, startError } from "#core"
import { describeChain } from "./describe.ts"
import { layerMemory } from "./node/memory.ts"
import type { Cluster } from "./node/node.ts"
import {
  networkOptionKeys,
  type NetworkOptions,
  optionKeys,
  type Options,
  toSettings,
} from "./node/settings.ts"

export type { Activation } from "./key/definition.ts"
export type { Certificates, Secret } from "./node/credentials.ts"
export { Cluster } from "./node/node.ts"
export type { NetworkOptions, Options } from "./node/settings.ts"

/** The options of `layerPostgres`. */
export interface PostgresOptions extends NetworkOptions {
  /** Such as "postgres://user:password@host/database". */
  readonly url: string | Redacted.Redacted
}

const checked = <A>(check: () => A): Effect.Effect<A, StartError> =>
  Effect.try({ try: check, catch: (cause) => startError("Invalid options", cause) })

const notStarted = (cause: unknown): StartError =>
  cause instanceof StartError
    ? cause
    : new StartError({ message: `The node cannot start: ${describeChain(cause)}`, cause })

/** The cluster's parts are constants, which two nodes in one program would otherwise share. */
const asNode = <A, E, R>(
  make: Effect.Effect<Layer.Layer<A, E, R>, StartError>,
): Layer.Layer<A, StartError, R> =>
  Layer.catchCause(
    Layer.fresh(Layer.unwrap(make)),
    // A migration that fails does so as a defect.
    (cause): Layer.Layer<A, StartError> => Layer.effectContext(Effect.fail(notStarted(Cause.squash(cause)))),
  )

/**
 * One node on its own, with no database and no port. Its stored calls, and the state that `persist` keeps, last
 * only as long as the layer.
 *
 * @example
 * ```ts
 * import { Cluster } from "boam/cluster"
 * import { Effect } from "effect"
 *
 * const activeKeys = Cluster.Cluster.use((node) => node.activeKeys)
 * console.log(await Effect.runPromise(Effect.provide(activeKeys, Cluster.layer({ maxKeys: 500 })))) // 0
 * ```
 */
export const layer = (options: Options = {}): Layer.Layer<Cluster, StartError> =>
  asNode(checked(() => layerMemory(toSettings(options, optionKeys))))

/** Loaded on demand, so that a node on its own pays for no sockets and no SQL. */
const network = Effect.promise(() => import("./node/network.ts"))

/**
 * A node whose peers are those that use the same PostgreSQL schema, through a `SqlClient` of your own. That
 * client's `maxMessageSize`, 16 MiB by default, bounds stored calls and the state that `persist` keeps.
 */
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

/** The most that PostgreSQL itself allows. */
const maxMessageSize = 2 ** 30

/**
 * `layerSql` with a client of its own, which needs the package `@effect/sql-pg`. Hooks may use its `SqlClient` too.
 *
 * @example
 * ```ts no-run
 * import { Cluster, KeyedRuntime } from "boam/cluster"
 * import { Effect, Layer } from "effect"
 *
 * const Carts = KeyedRuntime.define({ name: "carts", start: () => ({ prelude: "var items = []" }), persist: "items" })
 * const Node = Cluster.layerPostgres({
 *   url: process.env.DATABASE_URL!,
 *   host: "10.0.0.7",
 *   secret: process.env.CLUSTER_SECRET!,
 * })
 * await Effect.runPromise(Layer.launch(Layer.provide(Carts.layer, Node)))
 * ```
 */
export const layerPostgres = (options: PostgresOptions): Layer.Layer<Cluster | SqlClient, StartError> =>
  asNode(
    Effect.gen(function* () {
      const settings = yield* checked(() => toSettings(options, ["url", ...networkOptionKeys]))
      const url = yield* checked(() => toUrl(options.url))
      const PgClient = yield* Effect.tryPromise({
        try: () => import("@effect/sql-pg/PgClient"),
        catch: (cause) => startError("Cluster.layerPostgres needs `npm install @effect/sql-pg`", cause),
      })
      return Layer.provideMerge(
        (yield* network).layerNetwork(settings),
        PgClient.layer({ url, maxMessageSize }),
      )
    }),
  )
