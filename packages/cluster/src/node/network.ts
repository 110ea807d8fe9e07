// A node with peers: Effect's socket runners, with membership and stored calls in SQL.
import * as NodeCrypto from "@effect/platform-node/NodeCrypto"
import * as NodeSocket from "@effect/platform-node/NodeSocket"
import * as NodeSocketServer from "@effect/platform-node/NodeSocketServer"
import * as RunnerAddress from "effect/cluster/RunnerAddress"
import * as RunnerHealth from "effect/cluster/RunnerHealth"
import * as Runners from "effect/cluster/Runners"
import * as RunnerStorage from "effect/cluster/RunnerStorage"
import * as RunnerServer from "effect/cluster/RunnerServer"
import * as Sharding from "effect/cluster/Sharding"
import * as Snowflake from "effect/cluster/Snowflake"
import * as SqlMessageStorage from "effect/cluster/SqlMessageStorage"
import * as SqlRunnerStorage from "effect/cluster/SqlRunnerStorage"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as RpcClient from "effect/rpc/RpcClient"
import * as RpcSerialization from "effect/rpc/RpcSerialization"
import * as RpcServer from "effect/rpc/RpcServer"
import * as Schedule from "effect/Schedule"
import * as Socket from "effect/socket/Socket"
import * as SocketServer from "effect/socket/SocketServer"
import type { SqlClient } from "effect/sql/SqlClient"
import type { SqlError } from "effect/sql/SqlError"
import { type StartError, startError } from "#core"
import { neverResending } from "./atMostOnce.ts"
import { Leases } from "./leases.ts"
import { Cluster, makeNode } from "./node.ts"
import { layerConfig, type Settings } from "./settings.ts"

const nameOf = ({ host, port }: RunnerAddress.RunnerAddress): string => `${host}:${port}`

// A frame over a limit here would cut off every call on its connection. The callers' own limits bound them.
const layerSerialization = RpcSerialization.layerSchemaBinary({ maxFrameSize: "unbounded" })

const makeRunners = Effect.gen(function* () {
  const serialization = yield* RpcSerialization.RpcSerialization
  /** The open connection that new calls to each runner will use. */
  const open = new Map<string, Socket.Socket>()
  const connect = Effect.fnUntraced(function* (address: RunnerAddress.RunnerAddress) {
    const { host, port } = address
    // Nagle's algorithm would hold a call back until the one before it is acknowledged.
    const socket = yield* NodeSocket.makeNet({ host, port, noDelay: true, openTimeout: 5000 })
    const name = nameOf(address)
    return yield* RpcClient.makeProtocolSocket().pipe(
      Effect.provideService(Socket.Socket, socket),
      Effect.provideService(RpcSerialization.RpcSerialization, serialization),
      Effect.provideService(RpcClient.ConnectionHooks, {
        onConnect: Effect.sync(() => void open.set(name, socket)),
        onDisconnect: Effect.sync(() => {
          if (open.get(name) === socket) open.delete(name)
        }),
      }),
    )
  })
  const runners = yield* Effect.provideService(Runners.makeRpc, Runners.RpcClientProtocol, {
    codecFor: serialization.codecFor,
    make: connect,
  })
  const onRunnerUnavailable = (address: RunnerAddress.RunnerAddress): Effect.Effect<void> =>
    Effect.suspend(() => {
      open.delete(nameOf(address))
      return runners.onRunnerUnavailable(address)
    })
  return neverResending({ ...runners, onRunnerUnavailable }, (address) => open.has(nameOf(address)))
})

const layerSharding = (settings: Settings, address?: RunnerAddress.RunnerAddress, leases?: Leases) =>
  Sharding.layer.pipe(
    Layer.provide(RunnerHealth.layerPing),
    Layer.provide(Layer.effect(Runners.Runners, makeRunners)),
    Layer.provideMerge(SqlMessageStorage.layerWith({ prefix: "boam" })),
    Layer.provide(
      Layer.effect(
        RunnerStorage.RunnerStorage,
        Effect.map(
          SqlRunnerStorage.make({ prefix: "boam" }),
          (storage) => leases?.watching(storage) ?? storage,
        ),
      ),
    ),
    Layer.provide([Snowflake.layerGenerator, NodeCrypto.layerDigest, layerConfig(settings, address)]),
  )

/**
 * A peer sends calls to a runner that has left until it next reads the list of runners, and then hangs up.
 * Until then the runner must be there to turn them down, or the peer could not tell that they had not run.
 */
const awaitHangUps = (settings: Settings) =>
  Effect.gen(function* () {
    const { clientIds } = yield* RpcServer.Protocol
    const sharding = yield* Sharding.Sharding
    const hungUp = Effect.repeat(clientIds, { until: (ids) => ids.size === 0, schedule: Schedule.spaced(20) })
    const patience = settings.refreshInterval + settings.leaseTimeout
    // The runner leaves the list when its first definition's layer closes. Without one, it has had no calls.
    yield* Effect.addFinalizer(() =>
      Effect.when(Effect.timeoutOption(Effect.interruptible(hungUp), patience), sharding.isShutdown),
    )
  })

const layerRunner = Effect.fnUntraced(function* (settings: Settings) {
  const { host, listenHost, port } = settings
  const server = yield* NodeSocketServer.make({ host: listenHost, port, noDelay: true }).pipe(
    Effect.mapError(({ reason }) =>
      startError(`The runner cannot listen on ${listenHost}:${port}`, reason.cause),
    ),
  )
  const address = RunnerAddress.make(host, "port" in server.address ? server.address.port : port)
  const leases = new Leases(settings.leaseTimeout)
  return Layer.effect(
    Cluster,
    Effect.andThen(awaitHangUps(settings), makeNode(settings, { address: nameOf(address), leases })),
  ).pipe(
    Layer.provide(RunnerServer.layer),
    Layer.provide(layerSharding(settings, address, leases)),
    Layer.provide(RpcServer.layerProtocolSocketServer),
    Layer.provide(Layer.succeed(SocketServer.SocketServer, server)),
  )
})

export const layerNetwork = (settings: Settings): Layer.Layer<Cluster, StartError | SqlError, SqlClient> =>
  Layer.provide(
    settings.clientOnly
      ? Layer.provide(Layer.effect(Cluster, makeNode(settings)), layerSharding(settings))
      : Layer.unwrap(layerRunner(settings)),
    layerSerialization,
  )
