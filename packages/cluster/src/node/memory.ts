// A node without peers, which keeps everything in memory.
import * as MessageStorage from "effect/cluster/MessageStorage"
import * as RunnerAddress from "effect/cluster/RunnerAddress"
import * as RunnerHealth from "effect/cluster/RunnerHealth"
import * as Runners from "effect/cluster/Runners"
import * as RunnerStorage from "effect/cluster/RunnerStorage"
import * as Sharding from "effect/cluster/Sharding"
import * as Snowflake from "effect/cluster/Snowflake"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { neverResending } from "./atMostOnce.ts"
import { makeMemoryKeyStore } from "./keyStore.ts"
import { permanentLease } from "./leases.ts"
import { Cluster, makeNode } from "./node.ts"
import { layerConfig, type Settings } from "./settings.ts"

export const layerMemory = (settings: Settings): Layer.Layer<Cluster> => {
  const runners = Effect.map(Runners.makeNoop, (alone) =>
    neverResending(alone, { isOpen: () => true, failureOf: () => undefined }),
  )
  const node = makeNode(settings, {
    address: undefined,
    keys: makeMemoryKeyStore(),
    leaseOf: () => permanentLease,
    entityTypes: new Set(),
    maxStoredBytes: Infinity,
    outage: () => undefined,
    outsideTransaction: (effect) => effect,
  })
  return Layer.effect(Cluster, node).pipe(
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
