// What keyed definitions need of the node that they are on. Users see only `Cluster`.
import * as MessageStorage from "effect/cluster/MessageStorage"
import type { ShardId } from "effect/cluster/ShardId"
import * as Sharding from "effect/cluster/Sharding"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import type { KeyStore } from "./keyStore.ts"
import type { Lease } from "./leases.ts"
import type { Settings } from "./settings.ts"

/** This process's place in the cluster. */
export interface Cluster {
  /** The "host:port" that peers reach it at. Undefined for a client, and for a node without peers. */
  readonly address: string | undefined
  /** How many keys are active on this node. */
  readonly activeKeys: Effect.Effect<number>
}

/** The service that keyed runtimes and their callers need. */
export const Cluster: Context.Service<Cluster, Cluster> = Context.Service("boam/Cluster")

/** What differs between a node in memory and one with a database. */
export interface Backend {
  readonly address: string | undefined
  readonly keys: KeyStore
  readonly leaseOf: (shard: ShardId) => Lease
  /** The entity types that are ready for stored calls on this node. */
  readonly entityTypes: Set<string>
  /** The most bytes that a stored call, or its reply, may have. */
  readonly maxStoredBytes: number
  /** Why no call can be delivered at present, if that is known. */
  readonly outage: () => string | undefined
  /** Runs an Effect outside any transaction that its caller has open. */
  readonly outsideTransaction: <A, E>(effect: Effect.Effect<A, E>) => Effect.Effect<A, E>
}

/** Without a tracer or a parent span, nobody could ever see a span, and making a call's three takes time. */
export const isTraced = ({ cache }: Fiber.Fiber<unknown, unknown>): boolean =>
  cache.tracer !== undefined || cache.span !== undefined

type Services = Sharding.Sharding | MessageStorage.MessageStorage

export class Node implements Cluster {
  readonly address: string | undefined
  readonly activeKeys: Effect.Effect<number>
  readonly settings: Settings
  readonly backend: Backend
  /** Kept from users, who could otherwise swap in a `Sharding` that sends calls twice. */
  readonly services: Context.Context<Services>
  readonly sharding: Sharding.Sharding["Service"]
  /** The names of the definitions whose layers this node has. */
  readonly definitions = new Set<string>()
  /** Whether any of those layers was built with a tracer. */
  isTraced = false

  constructor(settings: Settings, backend: Backend, services: Context.Context<Services>) {
    this.address = backend.address
    this.backend = backend
    this.settings = settings
    this.services = Context.pick(Sharding.Sharding, MessageStorage.MessageStorage)(services)
    this.sharding = Context.get(services, Sharding.Sharding)
    this.activeKeys = this.sharding.activeEntityCount
  }
}

export const makeNode = (settings: Settings, backend: Backend): Effect.Effect<Cluster, never, Services> =>
  Effect.map(Effect.context<Services>(), (services) => new Node(settings, backend, services))

export const currentNode: Effect.Effect<Node, never, Cluster> = Cluster.use((cluster) =>
  cluster instanceof Node
    ? Effect.succeed(cluster)
    : Effect.die(
        new TypeError("The Cluster service must come from Cluster.layer, layerPostgres or layerSql"),
      ),
)
