// What keyed definitions need of the node that they are on. Users see only `Cluster`.
import * as MessageStorage from "effect/cluster/MessageStorage"
import type { ShardId } from "effect/cluster/ShardId"
import * as Sharding from "effect/cluster/Sharding"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { Leases } from "./leases.ts"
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

/** What a runner with peers has, and other nodes do not. */
interface Membership {
  readonly address: string
  readonly leases: Leases
}

export class Node implements Cluster {
  readonly address: string | undefined
  readonly activeKeys: Effect.Effect<number>
  readonly settings: Settings
  /** Kept from users, who could otherwise swap in a `Sharding` that sends calls twice. */
  readonly services: Context.Context<Sharding.Sharding | MessageStorage.MessageStorage>
  readonly sharding: Sharding.Sharding["Service"]

  private readonly leases: Leases | undefined

  constructor(settings: Settings, membership: Membership | undefined, services: Node["services"]) {
    this.address = membership?.address
    this.leases = membership?.leases
    this.settings = settings
    this.services = Context.pick(Sharding.Sharding, MessageStorage.MessageStorage)(services)
    this.sharding = Context.get(services, Sharding.Sharding)
    this.activeKeys = this.sharding.activeEntityCount
  }

  holds(shard: ShardId): boolean {
    return this.leases?.holds(shard) ?? true
  }
}

export const makeNode = (
  settings: Settings,
  membership?: Membership,
): Effect.Effect<Cluster, never, Sharding.Sharding | MessageStorage.MessageStorage> =>
  Effect.map(
    Effect.context<Sharding.Sharding | MessageStorage.MessageStorage>(),
    (services) => new Node(settings, membership, services),
  )

export const currentNode: Effect.Effect<Node, never, Cluster> = Cluster.use((cluster) =>
  cluster instanceof Node
    ? Effect.succeed(cluster)
    : Effect.die(
        new TypeError("The Cluster service must come from Cluster.layer, layerPostgres or layerSql"),
      ),
)
