// A PostgreSQL server of the caller's own, on loopback, in a temporary folder.
import { type ChildProcess, execFile, execFileSync, spawn } from "node:child_process"
import { randomInt } from "node:crypto"
import { once } from "node:events"
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs"
import { createServer } from "node:net"
import { tmpdir } from "node:os"
import { delimiter, join } from "node:path"
import { promisify } from "node:util"

const DEBIAN = "/usr/lib/postgresql"

const findPrograms = (): string => {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).toSorted((a, b) => Number(b) - Number(a)) : []
  const folders = [
    ...versions.map((each) => join(DEBIAN, each, "bin")),
    ...process.env.PATH!.split(delimiter),
  ]
  const found = folders.find((folder) =>
    ["initdb", "postgres"].every((name) => existsSync(join(folder, name))),
  )
  if (found !== undefined) return found
  throw new Error(
    "PostgreSQL 14 or later is needed: `apt-get install postgresql`, or put initdb and postgres on PATH",
  )
}

const idOfNobody = (flag: string): number =>
  Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }))

// Below the range from which systems assign ports, so that no other socket is given one while it is closed.
const PORTS = { first: 20_000, count: 12_000 }
let turn = randomInt(PORTS.count)

/** A port of loopback that nothing listens on. Each call gives another. */
export const freePort = async (): Promise<number> => {
  for (let tries = 0; tries < PORTS.count; tries++) {
    const port = PORTS.first + (turn++ % PORTS.count)
    const server = createServer().listen(port, "127.0.0.1")
    try {
      await once(server, "listening")
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EADDRINUSE") continue
      throw error
    }
    await once(server.close(), "close")
    return port
  }
  throw new Error("No port is free")
}

/** Ends a child, if it has not ended, and gives its exit code. */
export const end = async (child: ChildProcess, signal: NodeJS.Signals): Promise<number | null> => {
  if (child.exitCode === null && child.signalCode === null) {
    child.kill(signal)
    await once(child, "exit")
  }
  return child.exitCode
}

export const urlOf = (port: number, user = "boam", database = "postgres"): string =>
  `postgres://${user}@127.0.0.1:${port}/${database}`

export const startPostgres = async () => {
  const programs = findPrograms()
  const folder = mkdtempSync(join(tmpdir(), "boam-postgres-"))
  // PostgreSQL refuses to run as root.
  const owner = process.getuid?.() === 0 ? { uid: idOfNobody("-u"), gid: idOfNobody("-g") } : undefined
  if (owner) chownSync(folder, owner.uid, owner.gid)
  const options = { ...owner, cwd: folder, env: { ...process.env, LC_ALL: "C" } }
  const port = await freePort()
  let server: ChildProcess | undefined

  const start = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const args = ["-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", ""]
      let log = ""
      server = spawn(join(programs, "postgres"), args, { ...options, stdio: ["ignore", "ignore", "pipe"] })
      server.stderr!.on("data", (chunk) => {
        log = log.slice(-2000) + chunk
        if (log.includes("ready to accept connections")) resolve()
      })
      server.once("error", reject).once("exit", () => reject(new Error(`PostgreSQL exited:\n${log}`)))
    })
  /** As a crash does, with no checkpoint and no goodbye to its clients. */
  const crash = async (): Promise<void> => {
    if (server !== undefined) await end(server, "SIGQUIT")
  }
  /** As `pg_ctl stop` does. */
  const stop = async (): Promise<void> => {
    if (server !== undefined) await end(server, "SIGINT")
  }
  const abandon = (): void => {
    server?.kill("SIGQUIT")
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 })
  }
  const remove = async (): Promise<void> => {
    process.off("exit", abandon)
    await crash()
    abandon()
  }

  process.once("exit", abandon)
  try {
    const args = ["-D", "data", "-U", "boam", "-A", "trust", "-E", "UTF8", "--no-sync"]
    await promisify(execFile)(join(programs, "initdb"), args, options)
    await start()
  } catch (error) {
    await remove()
    throw error
  }
  return { url: urlOf(port), port, start, stop, crash, remove }
}

export type Postgres = Awaited<ReturnType<typeof startPostgres>>
