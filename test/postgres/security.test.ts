import { execFileSync } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, readFileSync, rmSync } from "node:fs"
import { type AddressInfo, connect } from "node:net"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { createServer } from "node:tls"
import { inspect } from "node:util"
import { StartError } from "boam"
import { Cluster, Unreachable } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import { afterAll, describe, expect, onTestFinished, test } from "vitest"
import { failure } from "../support/runtimes.ts"
import { counters } from "./support/counters.ts"
import { startLink } from "./support/link.ts"
import { databases, running, until } from "./support/nodes.ts"
import { freePort, urlOf } from "./support/postgres.ts"

const database = databases()
const { layer, call, next, read } = counters()
const [OLD, NEW] = ["o".repeat(32), "n".repeat(32)]
const client = { clientOnly: true, deliveryTimeout: "5 seconds" }

const folder = mkdtempSync(join(tmpdir(), "boam-certificates-"))
afterAll(() => rmSync(folder, { recursive: true }))

/** Makes an authority, and a node's certificate from it. */
const issue = (name) => {
  const request = (who, ...rest) => {
    const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", `${who}.key`]
    const args = ["req", "-x509", ...key, "-subj", `/CN=${who}`, "-out", `${who}.pem`, ...rest]
    execFileSync("openssl", args, { cwd: folder, stdio: "pipe" })
  }
  request(name)
  request(`${name}-node`, "-CA", `${name}.pem`, "-CAkey", `${name}.key`)
  const file = (path) => readFileSync(join(folder, path))
  return { ca: file(`${name}.pem`), cert: file(`${name}-node.pem`), key: file(`${name}-node.key`) }
}
const [ours, theirs] = [issue("ours"), issue("theirs")]

describe.for<[string, object, Record<string, object>]>([
  [
    "a secret",
    { secret: Redacted.make(OLD) },
    { nothing: {}, "another secret": { secret: NEW }, certificates: { certificates: ours } },
  ],
  [
    "certificates",
    { certificates: ours },
    {
      nothing: {},
      "a secret": { secret: OLD },
      "another authority": { certificates: theirs },
      "trust in ours, but a certificate from another": { certificates: { ...theirs, ca: ours.ca } },
    },
  ],
])("a runner with %s", ([, credentials, strangers]) => {
  test("answers its peers, and runs nothing for any other node", async () => {
    const db = await database()
    const { address } = await db.node(layer, credentials)
    const peer = await db.node(Layer.empty, { ...credentials, clientOnly: true })
    expect(await peer.run(next("k"))).toEqual([address, 1])
    const tried = Object.entries(strangers).map(async ([has, options]) => {
      const error = await (await db.node(Layer.empty, { ...client, ...options })).fails(next("k"))
      expect(error, has).toBeInstanceOf(Unreachable)
      expect(error.message, has).toMatch(
        new RegExp(`${address}, cannot be reached: .*secret or certificates`),
      )
    })
    await Promise.all(tried)
    expect(await peer.run(read("k"))).toEqual([address, 1])
  })

  test("is joined by no runner with other credentials", async () => {
    const db = await database()
    const { address, run } = await db.node(layer, credentials)
    await run(next("k"))
    for (const [has, options] of Object.entries(strangers)) {
      const error = await failure(db.node(layer, options))
      expect(error, has).toBeInstanceOf(StartError)
      expect(error.message, has).toContain(`cannot join ${address}`)
    }
  })

  test("drops a connection that says nothing", async () => {
    const { address } = await (await database()).node(layer, credentials)
    const socket = connect(Number(address.split(":")[1]), "127.0.0.1").resume()
    await once(socket, "close")
    expect(socket.bytesRead).toBe(0)
  })
})

test.for<[string, object, boolean]>([
  ["can be read on the wire without a secret", {}, true],
  ["cannot with one", { secret: OLD }, false],
])("a call %s", async ([, credentials, readable]) => {
  const [db, port] = [await database(), await freePort()]
  const link = await startLink(port, { host: "127.0.0.2", port })
  onTestFinished(link.close)
  let seen = false
  void link.stallAt("confidential").then(() => ((seen = true), link.heal()))
  await db.node(layer, { ...credentials, host: "127.0.0.2", listenHost: "127.0.0.1", port })
  const { run } = await db.node(Layer.empty, { ...credentials, clientOnly: true })
  expect(await run(call("k", { _tag: "repeat", text: "confidential", times: 1 }))).toBe("confidential")
  expect(seen).toBe(readable)
})

test("a node with a secret sends nothing to a server that shows a certificate instead", async () => {
  let received = 0
  const server = createServer(ours, (socket) => socket.on("error", () => {}).on("data", () => received++))
  onTestFinished(() => void server.close())
  await once(server.listen(0, "127.0.0.1"), "listening")
  const { port } = server.address() as AddressInfo
  const db = await database()
  const { fails } = await db.node(Layer.empty, { ...client, secret: OLD, leaseTimeout: "1 hour" })
  const runner = JSON.stringify({ address: { host: "127.0.0.1", port }, groups: ["default"], weight: 1 })
  await db.query(`INSERT INTO boam_runners (address, runner) VALUES ('127.0.0.1:${port}', '${runner}')`)
  expect((await fails(next("k"))).message).toContain("the TLS handshake failed")
  expect(received).toBe(0)
})

test("a secret is rotated one runner at a time, and no call fails", async () => {
  const db = await database()
  const runners = [await db.node(layer, { secret: OLD }), await db.node(layer, { secret: OLD })]
  const keys = Array.from({ length: 20 }, (_, index) => `k${index}`)
  let rounds = 0
  for (const secret of [[OLD, NEW], [NEW, OLD], NEW]) {
    for (let replaced = 0; replaced < 2; replaced++) {
      await runners.shift()!.stop()
      runners.push(await db.node(layer, { secret }))
      await until(async () => {
        const owners = await runners[1]!.run(Effect.forEach(keys, read))
        expect(new Set(owners.map(([address]) => address)).size).toBe(2)
      })
      for (const { run } of runners) {
        const replies = await run(Effect.forEach(keys, (key) => next(key)))
        expect(new Set(replies.map(([, count]) => count))).toEqual(new Set([++rounds]))
      }
    }
  }
  expect(await (await db.node(Layer.empty, { ...client, secret: OLD })).fails(next("k"))).toBeInstanceOf(
    Unreachable,
  )
})

test.for<[object, number]>([
  [{ host: "10.0.0.7" }, 1],
  [{ listenHost: "0.0.0.0" }, 1],
  [{ host: "10.0.0.7", listenHost: "127.0.0.1" }, 0],
  [{ host: "10.0.0.7", secret: OLD }, 0],
  [{ host: "10.0.0.7", clientOnly: true }, 0],
])("with %j, the warnings of an open port are %i", async ([options, warnings]) => {
  // With no database, the node fails before it listens.
  const { logs } = await failure(running(Cluster.layerPostgres({ url: urlOf(await freePort()), ...options })))
  expect(logs.filter((line) => /^Warn: .* without authentication/.test(line))).toHaveLength(warnings)
})

test.for<[string, object, RegExp]>([
  ["a short secret", { secret: "hunter2" }, /at least 32 characters/],
  ["an empty list", { secret: [] }, /at least 32 characters/],
  ["both kinds", { secret: OLD, certificates: ours }, /not both/],
  ["no authority", { certificates: { ...ours, ca: undefined } }, /certificates.ca must be/],
  ["a path", { certificates: { ...ours, key: "hunter2.pem" } }, /not its path/],
  [
    "a key of another certificate",
    { certificates: { ...ours, key: theirs.key } },
    /cannot be used: .*mismatch/,
  ],
])("%s is a StartError, which quotes no secret", async ([, options, message]) => {
  const error = await failure(running(Cluster.layerPostgres({ url: urlOf(await freePort()), ...options })))
  expect(error).toBeInstanceOf(StartError)
  expect(error.message).toMatch(message)
  expect(inspect(error)).not.toMatch(/hunter2|oooo|PRIVATE/)
})
