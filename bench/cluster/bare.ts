// The floor under a keyed call: an entity of effect/cluster that gives back what it is sent, with nothing of boam.
// It has the same sockets and serialization. Run with a database's URL, this file is a runner of it.
import * as NodeSocket from "@effect/platform-node/NodeSocket"
import * as NodeSocketServer from "@effect/platform-node/NodeSocketServer"
import * as PgClient from "@effect/sql-pg/PgClient"
import * as Entity from "effect/cluster/Entity"
import * as MessageStorage from "effect/cluster/MessageStorage"
import * as RunnerAddress from "effect/cluster/RunnerAddress"
import * as RunnerHealth from "effect/cluster/RunnerHealth"
import * as Runners from "effect/cluster/Runners"
import * as ShardingConfig from "effect/cluster/ShardingConfig"
import * as SocketRunner from "effect/cluster/SocketRunner"
import * as SqlRunnerStorage from "effect/cluster/SqlRunnerStorage"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import * as Redacted from "effect/Redacted"
import * as References from "effect/References"
import * as Rpc from "effect/rpc/Rpc"
import * as RpcClient from "effect/rpc/RpcClient"
import * as RpcSerialization from "effect/rpc/RpcSerialization"
import * as Schema from "effect/Schema"
import * as Socket from "effect/socket/Socket"
import { freePort } from "../../test/postgres/support/postgres.ts"

const Item = Schema.Struct({ id: Schema.Number, name: Schema.String })

export const Echo = Entity.make("echo", [Rpc.make("same", { payload: Item, success: Item })])

const host = "127.0.0.1"

const layerConnections = Layer.effect(
  Runners.RpcClientProtocol,
  RpcSerialization.RpcSerialization.useSync((serialization) => ({
    codecFor: serialization.codecFor,
    make: ({ port }: RunnerAddress.RunnerAddress) =>
      RpcClient.makeProtocolSocket().pipe(
        Effect.provideServiceEffect(Socket.Socket, NodeSocket.makeNet({ host, port, noDelay: true })),
        Effect.provideService(RpcSerialization.RpcSerialization, serialization),
      ),
  })),
)

const layerServices = (url: string, address?: RunnerAddress.RunnerAddress) =>
  Layer.provideMerge(Layer.mergeAll(layerConnections, SqlRunnerStorage.layer, MessageStorage.layerNoop), [
    PgClient.layer({ url: Redacted.make(url) }),
    RpcSerialization.layerSchemaBinary(),
    Layer.succeed(References.MinimumLogLevel, "Error"),
    ShardingConfig.layer({
      runnerAddress: Option.fromUndefinedOr(address),
      refreshAssignmentsInterval: 1000,
    }),
  ])

export const layerClient = (url: string) => Layer.provide(SocketRunner.layerClientOnly, layerServices(url))

if (process.send !== undefined) {
  process.once("disconnect", () => process.kill(process.pid, "SIGKILL"))
  const port = await freePort()
  const runner = Echo.toLayer(
    { same: ({ payload }) => Effect.succeed(payload) },
    { maxIdleTime: "10 minutes" },
  ).pipe(
    Layer.provide(SocketRunner.layer),
    Layer.provide([NodeSocketServer.layer({ host, port, noDelay: true }), RunnerHealth.layerNoop]),
    Layer.provide(layerServices(process.argv[2]!, RunnerAddress.make(host, port))),
  )
  const ready = Effect.sync(() => process.send!("ready"))
  await Effect.runPromise(Effect.provide(Effect.andThen(ready, Effect.never), runner))
}
