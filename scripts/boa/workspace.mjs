// Scratch Cargo workspaces in .cache/boa-test, for building the patched and the stock crates without optimisation.
import { spawnSync } from "node:child_process"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { filesUnder, root } from "../files.mjs"
import { isEditing, patchedFiles, vendorFolder, writeFiles } from "../vendor.mjs"
import { readPins } from "./pins.mjs"

/** @import { Files } from "../vendor.mjs" */

export const scratch = join(root, ".cache/boa-test")

/** They serve only benchmarks, and husky-rs installs git hooks in the repository that builds it. */
const UNWANTED = /^\[(?:\[bench\]|.*dev-dependencies\.(?:criterion|jemallocator|husky-rs))\]\n(?:.+\n)*/gm

const PROFILE = "[profile.dev]\ndebug = false\n"

const read = (/** @type {string} */ path) => readFileSync(join(root, path))

/** The crates that have tests of their own. */
export const testedCrates = () => Array.from(readPins().keys()).filter((name) => !name.endsWith("-sys"))

/**
 * @param {string} folder
 * @param {string} prefix
 * @returns {[string, Buffer][]}
 */
const copyOf = (folder, prefix) =>
  filesUnder(folder, [".git", "target"]).map((path) => [
    `${prefix}/${path}`,
    readFileSync(join(folder, path)),
  ])

/** @returns {Files} The crates as boam builds them, under vendor/, with the guard beside them. */
function patchedSources() {
  const files = new Map([
    ...copyOf(join(root, "native/guard"), "guard"),
    ...(isEditing()
      ? copyOf(vendorFolder, "vendor")
      : Array.from(patchedFiles(), ([path, bytes]) => /** @type {const} */ ([`vendor/${path}`, bytes]))),
  ])
  for (const crate of testedCrates()) {
    const path = `vendor/${crate}/Cargo.toml`
    files.set(path, Buffer.from(String(files.get(path)).replace(UNWANTED, "")))
  }
  return files
}

/**
 * Writes a workspace whose root package is the shell, on Boa with the features that boam uses.
 *
 * @param {"patched" | "stock"} name
 */
export function writeWorkspace(name) {
  const ours = String(read("native/Cargo.toml"))
  const table = (/** @type {string} */ head) =>
    `[${head}]\n${ours.split(`[${head}]\n`)[1]?.split("\n\n")[0]}\n`
  const members = testedCrates().map((crate) => `vendor/${crate}`)
  const manifest = [
    `[package]\nname = "${name}"\nedition = "2024"\n\n[dependencies]\nboa_engine.workspace = true\n`,
    `[workspace]\nmembers = ${JSON.stringify(name === "patched" ? members : [])}\n`,
    table("workspace.package"),
    table("workspace.dependencies"),
    name === "patched" ? table("patch.crates-io") : "",
    PROFILE,
  ]
  /** @type {Files} */
  const files = name === "patched" ? patchedSources() : new Map()
  files.set("Cargo.toml", Buffer.from(manifest.join("\n")))
  // Cargo keeps these versions, and adds what only the tests need.
  files.set("Cargo.lock", read("native/Cargo.lock"))
  files.set("src/main.rs", read("scripts/boa/shell/main.rs"))
  writeFiles(join(scratch, name), files)
}

/**
 * @param {"patched" | "stock"} name
 * @param {readonly string[]} args
 * @returns {{ status: number | null, stdout: string }}
 */
export const cargo = (name, args) =>
  spawnSync("cargo", args, {
    cwd: join(scratch, name),
    // Unoptimised frames are large, and some of the tests recurse deeply.
    env: { ...process.env, CARGO_TARGET_DIR: join(scratch, "target"), RUST_MIN_STACK: String(2 ** 28) },
    stdio: ["ignore", "pipe", 2],
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  })
