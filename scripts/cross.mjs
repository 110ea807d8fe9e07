// The engine for other platforms. docs/platforms.md says what each task needs.
//
//   node scripts/cross.mjs check [PLATFORM...]   type-checks the Rust, for every platform by default
//   node scripts/cross.mjs build [PLATFORM...]   builds native/prebuilt/PLATFORM, by default for all but this one
//   node scripts/cross.mjs glibc FILE VERSION    fails if FILE needs a later glibc
import { execFileSync, spawnSync } from "node:child_process"
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs"
import { delimiter, join, resolve } from "node:path"
import { run } from "./commands.mjs"
import { root } from "./files.mjs"
import { installEngine, platformName } from "./native.mjs"
import { vendor } from "./vendor.mjs"

/** @type {Record<string, string>} */
const TARGETS = {
  "darwin-arm64": "aarch64-apple-darwin",
  "darwin-x64": "x86_64-apple-darwin",
  "linux-arm64-gnu": "aarch64-unknown-linux-gnu",
  "linux-x64-gnu": "x86_64-unknown-linux-gnu",
  "linux-x64-musl": "x86_64-unknown-linux-musl",
  "win32-x64": "x86_64-pc-windows-msvc",
}
/** RHEL 8 has this one, and Node's own builds need it. */
const OLDEST_GLIBC = "2.28"
/** Debian's rustc-web and rust-web-src, which can build the standard library for a target that rustup lacks. */
const DEBIAN_RUST = "/usr/bin"

const native = join(root, "native")
const profile = process.env.BOAM_PROFILE || "release"

/** @param {string} message */
function fail(message) {
  console.error(message)
  return process.exit(1)
}

/** @param {string} what */
function printed(what) {
  return execFileSync("rustc", ["--print", what], { encoding: "utf8" }).trim()
}

/** @param {string} target */
function toolchainFor(target) {
  const library = spawnSync("rustc", ["--print", "target-libdir", "--target", target], { encoding: "utf8" })
  if (library.status === 0 && existsSync(library.stdout.trim()))
    return { cargo: "cargo", flags: [], env: process.env }
  const [cargo, RUSTC] = [join(DEBIAN_RUST, "cargo"), join(DEBIAN_RUST, "rustc")]
  if (!existsSync(cargo))
    fail(`Run \`rustup target add ${target}\`, or install Debian's cargo-web and rust-web-src.`)
  // Debian's Rust lacks rust-objcopy, which strips binaries for macOS. Rustup has one, which needs rustup's LLVM.
  const tools = join(printed("target-libdir"), "../bin")
  const PATH = `${process.env.PATH}${delimiter}${tools}`
  const LD_LIBRARY_PATH = join(printed("sysroot"), "lib")
  const CARGO_TARGET_DIR = join(native, "target/build-std")
  return {
    cargo,
    flags: ["-Zbuild-std=std,panic_unwind"],
    env: {
      ...process.env,
      CARGO: cargo,
      CARGO_TARGET_DIR,
      LD_LIBRARY_PATH,
      PATH,
      RUSTC,
      RUSTC_BOOTSTRAP: "1",
    },
  }
}

/** @param {string} target */
function check(target) {
  const { cargo, flags, env } = toolchainFor(target)
  // This stands in for mimalloc's build script, which would need a C compiler for the target.
  const noC = `target.${target}.mimalloc.rustc-link-lib=[]`
  run(
    cargo,
    ["check", "--locked", "--workspace", "--target", target, "--config", noC, ...dynamic(target), ...flags],
    { cwd: native, env },
  )
}

/**
 * A library cannot be built, nor loaded by the child, if musl is linked statically.
 *
 * @param {string} target
 */
function dynamic(target) {
  return target.endsWith("-musl") ? ["--config", 'build.rustflags=["-Ctarget-feature=-crt-static"]'] : []
}

/** For MinGW, napi links with libnode. The addon finds Node's functions as it loads, so an empty one will do. */
function emptyLibnode() {
  const folder = join(native, "target/libnode")
  mkdirSync(folder, { recursive: true })
  for (const name of ["libnode.dll", "libnode.a"]) writeFileSync(join(folder, name), "!<arch>\n")
  return folder
}

/** @param {string} platform */
function build(platform) {
  // Microsoft's linker runs only on Windows, so a Windows engine that is built elsewhere uses MinGW.
  const target = String(TARGETS[platform]).replace("-msvc", "-gnu")
  const { cargo, flags, env } = toolchainFor(target)
  const [driver, needs] = platform.startsWith("win32")
    ? [cargo, { tool: "x86_64-w64-mingw32-gcc", from: "Debian's gcc-mingw-w64-x86-64" }]
    : ["cargo-zigbuild", { tool: "cargo-zigbuild", from: "`pip install ziglang cargo-zigbuild`" }]
  if (spawnSync(needs.tool, ["--version"]).status !== 0)
    fail(`${platform} needs ${needs.tool}, from ${needs.from}.`)
  const versioned = target.endsWith("linux-gnu") ? `${target}.${OLDEST_GLIBC}` : target
  const args = ["--locked", "--profile", profile, "--target", versioned, ...dynamic(target), ...flags]
  const options = { cwd: native, env: { ...env, LIBNODE_PATH: emptyLibnode() } }
  run(driver, ["build", ...args, "--package", "boam_addon"], options)
  // Zig links a program for musl statically unless it is told not to, and the child must load the library.
  const linking = target.endsWith("-musl") ? ["--", "-Clink-arg=-dynamic"] : []
  run(driver, ["rustc", ...args, "--package", "boam-child", ...linking], options)
  const output = join(native, "prebuilt", platform)
  // The stamp is for this machine's own build, which this one may replace.
  rmSync(join(output, "fingerprint"), { force: true })
  installEngine(
    resolve(native, env.CARGO_TARGET_DIR || "target", target, profile === "dev" ? "debug" : profile),
    output,
    platform,
  )
}

/**
 * @param {string} file
 * @param {string} most
 */
function checkGlibc(file, most) {
  const versions = execFileSync("readelf", ["--version-info", "--wide", file], { encoding: "utf8" })
  // A weak version is one that the loader does without.
  const needed = Array.from(versions.matchAll(/Name: GLIBC_([\d.]+) +Flags: none/g), ([, version]) =>
    String(version),
  )
  const { compare } = new Intl.Collator("en", { numeric: true })
  const latest = needed.toSorted(compare).at(-1) ?? fail(`${file} is not linked with glibc.`)
  if (compare(latest, most) > 0) fail(`${file} needs glibc ${latest}, which is later than ${most}.`)
  console.log(`${file} needs glibc ${latest}.`)
}

const [task, ...args] = process.argv.slice(2)
const isKnown = args.every((platform) => Object.hasOwn(TARGETS, platform))
if (task === "glibc" && args.length === 2) {
  checkGlibc(String(args[0]), String(args[1]))
} else if ((task === "check" || task === "build") && isKnown) {
  vendor()
  const all = Object.keys(TARGETS).filter((platform) => task === "check" || platform !== platformName())
  for (const platform of args.length > 0 ? args : all) {
    console.error(`${task} ${platform}`)
    if (task === "check") check(String(TARGETS[platform]))
    else build(platform)
  }
} else {
  fail(
    `Usage: node scripts/cross.mjs check|build [${Object.keys(TARGETS).join("|")}]... | glibc FILE VERSION`,
  )
}
