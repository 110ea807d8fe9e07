// The sockets between nodes: a runner's port, and any node's connections to runners.
import { connect as connectTcp, type Socket as NetSocket } from "node:net"
import { connect as connectTls } from "node:tls"
import * as NodeSocket from "@effect/platform-node/NodeSocket"
import * as NodeSocketServer from "@effect/platform-node/NodeSocketServer"
import type { RunnerAddress } from "effect/cluster/RunnerAddress"
import * as Runners from "effect/cluster/Runners"
import * as Effect from "effect/Effect"
import * as RpcClient from "effect/rpc/RpcClient"
import * as RpcSerialization from "effect/rpc/RpcSerialization"
import type * as Scope from "effect/Scope"
import * as Socket from "effect/socket/Socket"
import * as SocketServer from "effect/socket/SocketServer"
import { type StartError, startError } from "#core"
import { type Connections, nameOf, neverResending } from "./atMostOnce.ts"
import type { Settings } from "./settings.ts"
import type { Tls } from "./tls.ts"

// A frame over a limit here would cut off every call on its connection. The callers' own limits bound them.
export const layerSerialization = RpcSerialization.layerSchemaBinary({ maxFrameSize: "unbounded" })

/**
 * Has all that is written in one turn of the event loop go out in one system call. Nagle's algorithm would
 * instead hold a call back until the one before it is acknowledged.
 */
const batching = (socket: Socket.Socket, current: () => NetSocket | undefined): Socket.Socket => {
  const cork = (): void => {
    const connection = current()
    if (connection === undefined || connection.writableCorked > 0) return
    connection.cork()
    process.nextTick(() => connection.uncork())
  }
  const writer = Effect.map(socket.writer, (plain): Socket.Writer => ({
    ...plain,
    write: (chunk) => Effect.suspend(() => (cork(), plain.write(chunk))),
  }))
  return Socket.make({ reader: socket.reader, writer })
}

/** Each call that finds the socket's buffer full adds listeners, for as long as it waits. */
const tuned = (connection: NetSocket): NetSocket => connection.setNoDelay(true).setMaxListeners(0)

export const listen = (
  { listenHost: host, port }: Settings,
  tls: Tls | undefined,
): Effect.Effect<SocketServer.SocketServer["Service"], StartError, Scope.Scope> => {
  // Without `exclusive`, the workers of node:cluster would all be given one port, and share its connections.
  const options = { host, port, exclusive: true }
  return Effect.mapBoth(
    tls ? NodeSocketServer.makeTls({ ...options, ...tls.server }) : NodeSocketServer.make(options),
    {
      onFailure: ({ reason }) => startError(`The runner cannot listen on ${host}:${port}`, reason.cause),
      onSuccess: ({ address, run }) =>
        SocketServer.SocketServer.of({
          address,
          run: (handler) =>
            run((socket) =>
              Effect.flatMap(Effect.serviceOption(NodeSocket.NetSocket), (provided) => {
                const connection = provided._tag === "Some" ? tuned(provided.value) : undefined
                return handler(batching(socket, () => connection))
              }),
            ),
        }),
    },
  )
}

const OPEN_TIMEOUT = 5000

/** A socket that connects each time that it is opened for reading. */
const dial = ({ host, port }: RunnerAddress, tls: Tls | undefined): Effect.Effect<Socket.Socket> => {
  let current: NetSocket | undefined
  const established = new WeakSet<NetSocket>()
  const created = Effect.acquireRelease(
    Effect.sync(
      () => (current = tuned(tls ? connectTls({ host, port, ...tls.client }) : connectTcp({ host, port }))),
    ),
    (connection) =>
      Effect.sync(() => (established.has(connection) ? connection.destroySoon() : connection.destroy())),
  )
  const connected = Effect.flatMap(created, (connection) =>
    Effect.callback<NetSocket, Socket.SocketError>((resume) => {
      connection.once(tls ? "secureConnect" : "connect", () => {
        established.add(connection)
        resume(Effect.succeed(connection))
      })
      connection.on("error", (cause) =>
        resume(new Socket.SocketError({ reason: new Socket.SocketOpenError({ kind: "Unknown", cause }) })),
      )
    }),
  )
  return Effect.map(NodeSocket.fromDuplex(connected, { openTimeout: OPEN_TIMEOUT }), (socket) =>
    batching(socket, () => current),
  )
}

/** A runner turned a connection down, or was turned down, over credentials. */
export class Rejected extends Error {}

export const codeOf = (error: unknown): string | undefined =>
  error instanceof Error && "code" in error ? String(error.code) : undefined

/** Says what a socket's failure means for a connection on which the runner has not yet answered. */
const explain = ({ reason }: Socket.SocketError, tls: Tls | undefined): unknown => {
  const cause = "cause" in reason ? reason.cause : undefined
  const code = codeOf(cause)
  const isHangUp = code === "ECONNRESET" || reason._tag === "SocketCloseError"
  // The codes of the system are one word, and those of OpenSSL have several.
  if (tls !== undefined && (isHangUp || code?.includes("_")) && code !== "EAI_AGAIN")
    return new Rejected(
      `the TLS handshake failed (${code ?? "closed"}); its secret or certificates may differ`,
    )
  if (isHangUp)
    return new Error("it closed the connection, as it does to a node without its secret or certificates")
  return cause ?? reason
}

/** Effect's transport to runners, with at-most-once delivery. */
export const makeRunners = Effect.fnUntraced(function* (tls: Tls | undefined) {
  const serialization = yield* RpcSerialization.RpcSerialization
  // In TLS 1.3 a client believes itself connected before the server has judged its certificate, so a
  // connection counts as open only once the runner has answered on it.
  const answered = new Set<string>()
  const failures = new Map<string, unknown>()

  const connect = Effect.fnUntraced(function* (address: RunnerAddress) {
    const [name, { reader, writer }] = [nameOf(address), yield* dial(address, tls)]
    const noting = <A, R>(read: Effect.Effect<A, Socket.SocketError, R>) =>
      Effect.tapError(read, (error) =>
        Effect.sync(() => failures.set(name, answered.has(name) ? error.reason : explain(error, tls))),
      )
    const socket = Socket.make({
      reader: Effect.map(noting(reader), (opened) => ({ ...opened, pull: noting(opened.pull) })),
      writer,
    })
    return yield* RpcClient.makeProtocolSocket().pipe(
      Effect.provideService(Socket.Socket, socket),
      Effect.provideService(RpcSerialization.RpcSerialization, serialization),
      Effect.provideService(RpcClient.ConnectionHooks, {
        onConnect: Effect.void,
        onDisconnect: Effect.sync(() => void answered.delete(name)),
      }),
    )
  })

  const plain = yield* Effect.provideService(Runners.makeRpc, Runners.RpcClientProtocol, {
    codecFor: serialization.codecFor,
    make: connect,
  })
  const connections: Connections = {
    isOpen: (address) => answered.has(nameOf(address)),
    failureOf: (address) => failures.get(nameOf(address)),
  }
  const watched: Runners.Runners["Service"] = {
    ...plain,
    ping: (address) =>
      Effect.map(plain.ping(address), () => {
        answered.add(nameOf(address))
        failures.delete(nameOf(address))
      }),
    onRunnerUnavailable: (address) =>
      Effect.suspend(() => {
        answered.delete(nameOf(address))
        failures.delete(nameOf(address))
        return plain.onRunnerUnavailable(address)
      }),
  }
  return { runners: neverResending(watched, connections), connections }
})
