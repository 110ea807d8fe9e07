// The one module that loads the native code.
import type { Buffer } from "node:buffer"
import { existsSync, readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"

/** `native/addon/src/lib.rs` documents these. */
export interface NativePoller {
  startThread(id: number, start: Buffer): void
  /** Absent on Windows. */
  startChild?(id: number, program: string, args: ReadonlyArray<string>): number
  give(id: number, frames: Uint8Array, length: number): number
  take(buffer: Buffer): number
  takeFrom(id: number, buffer: Buffer): number
  sleep(): boolean
  kill(id: number): void
  forget(id: number): void
}

export interface Addon {
  readonly Poller: new (onOutput: () => void) => NativePoller
  /** The CPU time of the calling thread. */
  readonly threadCpuMillis: () => number
  readonly library: string
  readonly childProgram: string
}

const require = createRequire(import.meta.url)
const packageRoot = fileURLToPath(new URL("../../../../../", import.meta.url))

/** Such as "linux-x64-gnu". `scripts/native.mjs` names its output folder in the same way. */
const platformName = (): string => {
  const name = `${process.platform}-${process.arch}`
  if (process.platform !== "linux") return name
  const maps = "/proc/self/maps"
  return `${name}-${existsSync(maps) && readFileSync(maps, "utf8").includes("/ld-musl-") ? "musl" : "gnu"}`
}

/** Throws an Error whose message has the fix. */
export const loadAddon = (): Addon => {
  const platform = platformName()
  const folder = resolve(process.env.BOAM_NATIVE_DIR || join(packageRoot, "native", "prebuilt", platform))
  const library = join(folder, "boam.node")
  const fix = `Install Rust from https://rustup.rs, then build it: npm run build:native --prefix ${JSON.stringify(packageRoot)}`
  if (!existsSync(library)) throw new Error(`boam has no engine for ${platform} at ${library}. ${fix}`)

  let binding: Pick<Addon, "Poller" | "threadCpuMillis"> & { readonly VERSION: unknown }
  try {
    binding = require(library)
  } catch (cause) {
    throw new Error(`boam's engine at ${library} does not load on ${platform} (${String(cause)}). ${fix}`, {
      cause,
    })
  }
  const { version }: { version: string } = require(join(packageRoot, "package.json"))
  if (binding.VERSION !== version) {
    throw new Error(
      `boam's engine at ${library} is version ${String(binding.VERSION)}, not ${version}. ${fix}`,
    )
  }
  const childProgram = join(folder, process.platform === "win32" ? "boam-child.exe" : "boam-child")
  if (!existsSync(childProgram)) throw new Error(`boam's engine lacks ${childProgram}. ${fix}`)
  return { Poller: binding.Poller, threadCpuMillis: binding.threadCpuMillis, library, childProgram }
}
