// One runner. Its argument is the options of its layer, as JSON. It tells its parent its address.
import { subscribe } from "node:diagnostics_channel"
import type { AddressInfo, Server } from "node:net"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { Cluster } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Echoes, Ledgers } from "./ledgers.ts"

process.once("disconnect", () => process.kill(process.pid, "SIGKILL"))

const listening: Array<string> = []
subscribe("tracing:net.server.listen:asyncEnd", (event) => {
  const { address, port } = (event as { server: Server }).server.address() as AddressInfo
  listening.push(`${address}:${port}`)
})

Cluster.Cluster.useSync(({ address }) => process.send!({ address, listening })).pipe(
  Effect.andThen(Effect.never),
  Effect.provide(
    Layer.provideMerge(
      Layer.merge(Ledgers.layer, Echoes.layer),
      Cluster.layerPostgres(JSON.parse(process.argv[2]!)),
    ),
  ),
  NodeRuntime.runMain,
)
