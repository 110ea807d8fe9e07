// Builds the addon and the child executable into native/prebuilt/<platform>, unless they are current.
//
//   node scripts/native.mjs [--force]
//
// BOAM_PROFILE=quick trades guest speed for rebuilds that take seconds.
import { spawnSync } from "node:child_process"
import { createHash } from "node:crypto"
import { copyFileSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs"
import { join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { filesUnder, root } from "./files.mjs"

const native = join(root, "native")
const profile = process.env.BOAM_PROFILE || "release"

/** The loader, in packages/core/src/runtime/transport/addon.ts, must find the same name. */
export function platformName() {
  const name = `${process.platform}-${process.arch}`
  if (process.platform !== "linux") return name
  return `${name}-${readFileSync("/proc/self/maps", "utf8").includes("/ld-musl-") ? "musl" : "gnu"}`
}

function fingerprint() {
  const hash = createHash("sha256").update(profile)
  // While `npm run boa:edit` has it open, native/vendor is a source like any other.
  const generated = existsSync(join(native, "vendor/.git")) ? ".git" : "vendor"
  for (const path of filesUnder(native, ["target", generated, "prebuilt", "fuzz"]))
    hash.update(path).update(readFileSync(join(native, path)))
  return hash.digest("hex")
}

function requireTools() {
  const missing = (/** @type {string} */ tool) => spawnSync(tool, ["--version"]).error !== undefined
  if (missing("cargo")) {
    console.error("boam's engine is built with Rust, and `cargo` is not on the PATH.")
    console.error("Install Rust 1.91 or later from https://rustup.rs, open a new terminal, and try again.")
    process.exit(1)
  }
  if (process.platform !== "win32" && missing(process.env.CC || "cc")) {
    console.error("boam's engine needs a C compiler, and `cc` is not on the PATH.")
    console.error("Install one (build-essential on Debian, `xcode-select --install` on macOS) and try again.")
    process.exit(1)
  }
}

/**
 * Replaces the file in one step, since a running Node may have the old one mapped.
 *
 * @param {string} from
 * @param {string} to
 */
function install(from, to) {
  copyFileSync(from, `${to}.new`)
  renameSync(`${to}.new`, to)
}

/**
 * Copies the addon and the child from Cargo's folder `built`.
 *
 * @param {string} built
 * @param {string} output
 * @param {string} platform
 */
export function installEngine(built, output, platform) {
  const windows = platform.startsWith("win32")
  const library = windows
    ? "boam_addon.dll"
    : `libboam_addon.${platform.startsWith("darwin") ? "dylib" : "so"}`
  const child = windows ? "boam-child.exe" : "boam-child"
  mkdirSync(output, { recursive: true })
  install(join(built, library), join(output, "boam.node"))
  install(join(built, child), join(output, child))
}

export async function buildNative(force = false) {
  const output = join(native, "prebuilt", platformName())
  const stamp = join(output, "fingerprint")
  if (!force && existsSync(stamp) && readFileSync(stamp, "utf8") === fingerprint()) return
  requireTools()
  console.error(
    "Building boam's engine. The first build takes about 8 minutes on 2 cores; later runs skip it.",
  )
  const { vendor } = await import("./vendor.mjs")
  vendor()
  const built = fingerprint()
  // A library cannot be built, nor loaded by the child, if musl is linked statically.
  const dynamic = output.endsWith("-musl")
    ? ["--config", 'build.rustflags=["-Ctarget-feature=-crt-static"]']
    : []
  const cargo = spawnSync("cargo", ["build", "--locked", "--profile", profile, ...dynamic], {
    cwd: native,
    stdio: ["ignore", 2, 2],
  })
  if (cargo.status !== 0) process.exit(cargo.status ?? 1)

  installEngine(resolve(native, process.env.CARGO_TARGET_DIR || "target", profile), output, platformName())
  writeFileSync(stamp, built)
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await buildNative(process.argv.includes("--force"))
