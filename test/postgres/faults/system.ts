// What the fault test breaks: a database, runner processes and clients, with a proxy on every link.
import { type ChildProcess, fork } from "node:child_process"
import { randomBytes } from "node:crypto"
import { once } from "node:events"
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { Cluster } from "boam/cluster"
import * as ManagedRuntime from "effect/ManagedRuntime"
import { type Link, startLink } from "../support/link.ts"
import { end, freePort, startPostgres, urlOf } from "../support/postgres.ts"
import { createTable } from "./lists.ts"

/** The default. With less, a loaded machine misses so many renewals that few calls are answered. */
export const LEASE_MILLIS = 15_000
/** Peers reach a runner at this address, where its proxy listens on the runner's own port. */
const PROXY_HOST = "127.0.0.2"

export interface Runner {
  readonly process: ChildProcess
  readonly database: Link
  readonly peers: Link
}

export const startSystem = async (fenced: boolean, log: (line: string) => void) => {
  const postgres = await startPostgres()
  const folder = mkdtempSync(join(tmpdir(), "boam-faults-"))
  const ranFd = openSync(join(folder, "ran"), "a")
  const shared = {
    leaseTimeout: LEASE_MILLIS,
    deliveryTimeout: 10_000,
    shards: 60,
    secret: randomBytes(32).toString("hex"),
  }
  const [children, links] = [new Set<ChildProcess>(), new Set<Link>()]

  const link = async (...args: Parameters<typeof startLink>): Promise<Link> => {
    const started = await startLink(...args)
    links.add(started)
    return started
  }

  /** A start fails if the database is down, and is then tried again. */
  const startRunner = async (): Promise<Runner> => {
    for (let tries = 0; tries < 20; tries++) {
      const port = await freePort()
      const [database, peers] = [await link(postgres.port), await link(port, { host: PROXY_HOST, port })]
      const own = { url: urlOf(database.port), host: PROXY_HOST, listenHost: "127.0.0.1", port, fenced }
      const child = fork(new URL("runner.ts", import.meta.url), [JSON.stringify({ ...shared, ...own })], {
        execArgv: ["--import", "tsx"],
        stdio: ["ignore", "pipe", "pipe", "ipc", ranFd],
      })
      children.add(child)
      for (const output of [child.stdout!, child.stderr!])
        output.on("data", (chunk) => log(`  ${child.pid}: ${String(chunk).split("\n", 1)[0]}`))
      child.once("exit", () => {
        children.delete(child)
        database.stopListening()
        peers.stopListening()
      })
      const [message] = await Promise.race([once(child, "message"), once(child, "exit")])
      if (message === "ready") return { process: child, database, peers }
      await sleep(1000)
    }
    throw new Error("No runner could start")
  }

  const startClient = async () => {
    const database = await link(postgres.port)
    const options = { ...shared, url: urlOf(database.port), clientOnly: true }
    return { database, runtime: ManagedRuntime.make(Cluster.layerPostgres(options)) }
  }
  const clients = [await startClient(), await startClient()] as const

  const remove = async (): Promise<void> => {
    await Promise.all([...children].map((child) => end(child, "SIGKILL")))
    await Promise.all(clients.map(({ runtime }) => runtime.dispose()))
    for (const each of links) each.close()
    await postgres.remove()
    closeSync(ranFd)
    rmSync(folder, { recursive: true })
  }

  const ran = (): Set<number> =>
    new Set(readFileSync(join(folder, "ran"), "utf8").split("\n").slice(0, -1).map(Number))
  try {
    await clients[0].runtime.runPromise(createTable)
    await clients[1].runtime.context()
    const runners = await Promise.all([startRunner(), startRunner(), startRunner()])
    return { postgres, clients, runners, startRunner, ran, remove }
  } catch (error) {
    await remove()
    throw error
  }
}

export type System = Awaited<ReturnType<typeof startSystem>>
