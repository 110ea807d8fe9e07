// A database, runner processes, and this process as their client.
import { type ChildProcess, fork } from "node:child_process"
import { once } from "node:events"
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Cluster } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as ManagedRuntime from "effect/ManagedRuntime"
import { createTable, Ledgers } from "./ledgers.ts"
import { end, startPostgres } from "./postgres.ts"

export interface Runner {
  readonly address: string
  /** The address of each socket that it listens on. */
  readonly listening: ReadonlyArray<string>
  readonly process: ChildProcess
}

/** The address of the runner that has the key. */
export const where = (key: string) =>
  Effect.map(Ledgers.get(key).call("ledger.where", [], { save: false }), String)

/** `restore` fills the database before any node sees it. */
export const startFleet = async (
  options: Cluster.NetworkOptions = {},
  restore?: (url: string) => Promise<unknown>,
) => {
  const postgres = await startPostgres()
  const settings = { ...options, url: postgres.url }
  const folder = mkdtempSync(join(tmpdir(), "boam-fleet-"))
  const ranFile = join(folder, "ran")
  const ranFd = openSync(ranFile, "a")
  const children: Array<ChildProcess> = []
  const client = ManagedRuntime.make(Cluster.layerPostgres({ ...settings, clientOnly: true }))

  const startRunner = async (own: Cluster.NetworkOptions = {}): Promise<Runner> => {
    const child = fork(new URL("runner.ts", import.meta.url), [JSON.stringify({ ...settings, ...own })], {
      execArgv: ["--import", "tsx"],
      stdio: ["ignore", "pipe", "pipe", "ipc", ranFd],
    })
    children.push(child)
    for (const output of [child.stdout!, child.stderr!])
      output.on("data", (chunk) => console.error(`[${child.pid}] ${String(chunk).trimEnd()}`))
    const [ready] = await Promise.race([once(child, "message"), once(child, "exit")])
    if (ready?.address === undefined) throw new Error("A runner exited before it was ready")
    return { ...ready, process: child }
  }

  const remove = async (): Promise<void> => {
    await Promise.all(children.map((child) => end(child, "SIGKILL")))
    await client.dispose()
    await postgres.remove()
    closeSync(ranFd)
    rmSync(folder, { recursive: true })
  }

  await (restore?.(postgres.url) ?? client.runPromise(createTable)).catch(async (error: unknown) => {
    await remove()
    throw error
  })
  /** The id of every call that any runner has begun, once for each time. */
  const ran = (): Array<string> => readFileSync(ranFile, "utf8").split("\n").slice(0, -1)
  return { postgres, run: client.runPromise, startRunner, ran, remove }
}

export type Fleet = Awaited<ReturnType<typeof startFleet>>
