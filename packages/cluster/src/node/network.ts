// A node with peers: Effect's socket runners, with membership and stored calls in PostgreSQL.
import * as MessageStorage from "effect/cluster/MessageStorage"
import * as RunnerAddress from "effect/cluster/RunnerAddress"
import * as RunnerHealth from "effect/cluster/RunnerHealth"
import * as Runners from "effect/cluster/Runners"
import * as RunnerServer from "effect/cluster/RunnerServer"
import * as RunnerStorage from "effect/cluster/RunnerStorage"
import * as Sharding from "effect/cluster/Sharding"
import * as Snowflake from "effect/cluster/Snowflake"
import * as SqlRunnerStorage from "effect/cluster/SqlRunnerStorage"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as RpcServer from "effect/rpc/RpcServer"
import * as Schedule from "effect/Schedule"
import * as SocketServer from "effect/socket/SocketServer"
import { SqlClient } from "effect/sql/SqlClient"
import { startError } from "#core"
import { makeKeyStore } from "../postgres/keys.ts"
import { joinNodes } from "../postgres/nodes.ts"
import { makeMessageStorage, maxStoredBytes } from "../postgres/storedCalls.ts"
import { migrate } from "../postgres/tables.ts"
import { nameOf } from "./atMostOnce.ts"
import { makeLeases, permanentLease } from "./leases.ts"
import { type Backend, Cluster, makeNode } from "./node.ts"
import { Peers } from "./peers.ts"
import { layerConfig, type Settings } from "./settings.ts"
import { layerSerialization, listen, makeRunners } from "./sockets.ts"
import { type Tls, toTls } from "./tls.ts"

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

class NodeBackend extends Context.Service<NodeBackend, Backend>()("boam/cluster/Backend") {}

/** Makes what Effect's `Sharding` needs, and the node's own backend. `address` is undefined for a client. */
const makeServices = Effect.fnUntraced(function* (
  settings: Settings,
  tls: Tls | undefined,
  address: RunnerAddress.RunnerAddress | undefined,
) {
  const sql = yield* SqlClient
  const entry = yield* joinNodes(settings, address && nameOf(address))
  const stored = yield* Layer.build(SqlRunnerStorage.layerStorage({ prefix: entry.lockPrefix }))
  const storage = Context.get(stored, RunnerStorage.RunnerStorage)
  const leases = address && (yield* makeLeases(storage, address))
  const peers = new Peers({
    ...(leases?.storage ?? storage),
    // The storage's own number for a runner is a serial, which wraps round at 1,024.
    register: (runner, healthy) => Effect.map(storage.register(runner, healthy), entry.machineId),
  })
  const entityTypes = new Set<string>()
  const messages = yield* makeMessageStorage(entityTypes, settings)
  const transport = yield* Effect.provideService(makeRunners(tls), MessageStorage.MessageStorage, messages)
  if (address !== undefined) {
    if (tls !== undefined) yield* peers.checkCredentials(address, transport)
    yield* Effect.forkScoped(peers.probe(address, transport, settings))
  }
  return Context.make(NodeBackend, {
    address: address && nameOf(address),
    keys: makeKeyStore(sql),
    // A client runs nothing that would ask for a lease.
    leaseOf: leases?.leaseOf ?? (() => permanentLease),
    entityTypes,
    maxStoredBytes: maxStoredBytes(sql),
    outage: () => peers.outage(),
    outsideTransaction: (effect) => Effect.updateContext(effect, Context.omit(sql.transactionService)),
  }).pipe(
    Context.add(RunnerStorage.RunnerStorage, peers.storage),
    Context.add(MessageStorage.MessageStorage, messages),
    Context.add(Runners.Runners, transport.runners),
  )
})

const layerSharding = (settings: Settings, tls: Tls | undefined, address?: RunnerAddress.RunnerAddress) =>
  Sharding.layer.pipe(
    Layer.provide(RunnerHealth.layerPing),
    Layer.provideMerge(Layer.effectContext(makeServices(settings, tls, address))),
    // `Sharding.layer` provides itself with this same layer, and so shares the generator.
    Layer.provide([Snowflake.layerGenerator, layerConfig(settings, address)]),
  )

const isLoopback = (host: string): boolean => /^(localhost|(::ffff:)?127(\.\d+){3}|::1)$/i.test(host)

const makeLayer = Effect.fnUntraced(function* (settings: Settings) {
  const { clientOnly, credentials, host, listenHost, port } = settings
  const tls = yield* Effect.try({
    try: () => credentials && toTls(credentials),
    catch: (cause) => startError("The certificates cannot be used", cause),
  })
  if (!clientOnly && tls === undefined && !isLoopback(listenHost))
    yield* Effect.logWarning(
      `This runner listens on ${listenHost} without authentication: whoever can connect can run code in its ` +
        "keys and read their state. Give every node a secret or certificates.",
    )
  yield* migrate
  const node = NodeBackend.use((backend) => makeNode(settings, backend))
  if (clientOnly) return Layer.provide(Layer.effect(Cluster, node), layerSharding(settings, tls))
  const server = yield* listen(settings, tls)
  const address = RunnerAddress.make(host, "port" in server.address ? server.address.port : port)
  return Layer.effect(Cluster, Effect.andThen(awaitHangUps(settings), node)).pipe(
    Layer.provide(RunnerServer.layer),
    Layer.provide(layerSharding(settings, tls, address)),
    Layer.provide(RpcServer.layerProtocolSocketServer),
    Layer.provide(Layer.succeed(SocketServer.SocketServer, server)),
  )
})

export const layerNetwork = (settings: Settings): Layer.Layer<Cluster, unknown, SqlClient> =>
  Layer.provide(Layer.unwrap(makeLayer(settings)), layerSerialization)
