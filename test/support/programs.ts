import { execFile, execFileSync } from "node:child_process"
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { vi } from "vitest"
import { platformName } from "../../scripts/native.mjs"

export const root = fileURLToPath(new URL("../..", import.meta.url))
export const nativeDir = process.env.BOAM_NATIVE_DIR ?? join(root, "native/prebuilt", platformName())

export const nodeArgs = (source: string) => [
  "--input-type=module",
  "-e",
  `import { Boam } from "boam"\n${source}`,
]

/** Runs a module in a Node of its own, which has to end by itself. */
export const runNode = (source: string, env = {}) =>
  new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) => {
    const options = {
      cwd: root,
      env: { ...process.env, ...env },
      timeout: 50_000,
      killSignal: "SIGKILL",
    } as const
    execFile(process.execPath, nodeArgs(source), options, (error, stdout, stderr) =>
      resolve({ status: error ? (error.signal ?? error.code) : 0, stdout: stdout.trim(), stderr }),
    )
  })

export const scratch = () => {
  const path = mkdtempSync(join(tmpdir(), "boam-"))
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) }
}

/** A folder for BOAM_NATIVE_DIR with the real addon, and room for a stand-in of the child. */
export const scratchNative = () => {
  const folder = scratch()
  symlinkSync(join(nativeDir, "boam.node"), join(folder.path, "boam.node"))
  return { ...folder, child: join(folder.path, "boam-child") }
}

export const compile = (fixture: string, output: string, ...flags: Array<string>) =>
  execFileSync("cc", [join(root, "test/isolation/fixtures", fixture), "-o", output, ...flags])

/** The ids of a process's children, zombies included. */
export const childrenOf = (parent: number) =>
  readdirSync("/proc")
    .map(Number)
    .filter((pid) => statusOf(pid)?.PPid === String(parent))

/** Stops a process. The signal reaches its threads one by one, so this waits for the last of them. */
export const freeze = async (pid: number) => {
  process.kill(pid, "SIGSTOP")
  const threads = () => readdirSync(`/proc/${pid}/task`).map(Number)
  await vi.waitUntil(() => threads().every((id) => statusOf(id)?.State.startsWith("T")), { timeout: 20_000 })
}

export const statusOf = (pid: number) => {
  try {
    return Object.fromEntries(
      readFileSync(`/proc/${pid}/status`, "utf8")
        .split("\n")
        .map((line) => line.split(/:\s*/)),
    )
  } catch {
    return undefined
  }
}
