// The one module that loads the native code.
import type { Buffer } from "node:buffer"
import { accessSync, chmodSync, constants, existsSync, readFileSync, statSync } from "node:fs"
import { dirname, join, resolve } from "node:path"
import { installation, VERSION } from "#js-shim"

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
  /** Reading it throws if the file cannot be run. Only process isolation needs it. */
  readonly childProgram: string
}

/** Such as "linux-x64-gnu". `scripts/native.mjs` names its output folder in the same way. */
const platformName = (): string => {
  const name = `${process.platform}-${process.arch}`
  if (process.platform !== "linux") return name
  const maps = "/proc/self/maps"
  return `${name}-${existsSync(maps) && readFileSync(maps, "utf8").includes("/ld-musl-") ? "musl" : "gnu"}`
}

/** An engine that was built in place comes before that of a release's package for the platform. */
const engineFolder = (platform: string): string => {
  if (process.env.BOAM_NATIVE_DIR) return resolve(process.env.BOAM_NATIVE_DIR)
  const { root, require, enginePackages } = installation()
  const built = join(root, "native", "prebuilt", platform)
  const name = `boam-${platform}`
  if (existsSync(join(built, "boam.node")) || !enginePackages.includes(name)) return built
  try {
    return dirname(require.resolve(`${name}/package.json`))
  } catch (cause) {
    throw new Error(
      `boam has no engine for ${platform}, because its optional dependency ${name} is missing. Install on this platform, without --omit=optional, or run: npm install ${name}@${VERSION}`,
      { cause },
    )
  }
}

/** Zip files, and some package managers and caches, do not keep a file's mode. */
const makeRunnable = (program: string): void => {
  try {
    accessSync(program, constants.X_OK)
  } catch {
    try {
      const { mode } = statSync(program)
      // Whoever may read it may run it.
      chmodSync(program, mode | ((mode & 0o444) >> 2))
      accessSync(program, constants.X_OK)
    } catch (cause) {
      throw new Error(
        `boam may not run ${program}, and cannot change that. Run chmod +x ${JSON.stringify(program)}, and see that its file system is not mounted noexec.`,
        { cause },
      )
    }
  }
}

/** Throws an Error whose message has the fix. */
export const loadAddon = (): Addon => {
  const { root, require } = installation()
  const platform = platformName()
  const folder = engineFolder(platform)
  const library = join(folder, "boam.node")
  const fix = `Install Rust from https://rustup.rs, then build it: npm run build:native --prefix ${JSON.stringify(root)}`
  if (!existsSync(library)) throw new Error(`boam has no engine for ${platform} at ${library}. ${fix}`)

  let binding: Pick<Addon, "Poller" | "threadCpuMillis"> & { readonly VERSION: unknown }
  try {
    binding = require(library)
  } catch (cause) {
    throw new Error(`boam's engine at ${library} does not load on ${platform} (${String(cause)}). ${fix}`, {
      cause,
    })
  }
  if (binding.VERSION !== VERSION) {
    throw new Error(
      `boam's engine at ${library} is version ${String(binding.VERSION)}, not ${VERSION}. ${fix}`,
    )
  }
  const childProgram = join(folder, process.platform === "win32" ? "boam-child.exe" : "boam-child")
  if (!existsSync(childProgram)) throw new Error(`boam's engine lacks ${childProgram}. ${fix}`)
  let isRunnable = false
  return {
    Poller: binding.Poller,
    threadCpuMillis: binding.threadCpuMillis,
    library,
    get childProgram(): string {
      if (!isRunnable) makeRunnable(childProgram)
      isRunnable = true
      return childProgram
    },
  }
}
