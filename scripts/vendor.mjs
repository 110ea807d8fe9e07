// Fills native/vendor with the pristine engine crates plus the queue in native/patches.
import { execFileSync } from "node:child_process"
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"
import { applyPatch, parsePatch } from "diff"
import { filesUnder, root } from "./files.mjs"

const patches = join(root, "native/patches")

/** @returns {Map<string, Buffer>} Every file of the pinned crates, by `crate/path`. */
function pristineFiles() {
  const manifest = join(patches, "pristine/Cargo.toml")
  const args = ["metadata", "--locked", "--format-version=1", "--manifest-path", manifest]
  /** @type {{ packages: { name: string, manifest_path: string, dependencies: { name: string, req: string }[], version: string }[] }} */
  const { packages } = JSON.parse(execFileSync("cargo", args, { encoding: "utf8", maxBuffer: 2 ** 28 }))
  const pins = packages.find(({ name }) => name === "pristine")?.dependencies ?? []
  /** @type {Map<string, Buffer>} */
  const files = new Map()
  for (const { name, version, manifest_path } of packages) {
    if (!pins.some((pin) => pin.name === name && pin.req === `=${version}`)) continue
    const folder = dirname(manifest_path)
    for (const path of filesUnder(folder)) files.set(`${name}/${path}`, readFileSync(join(folder, path)))
  }
  return files
}

/**
 * @param {Map<string, Buffer>} files
 * @param {string} name
 */
function apply(files, name) {
  for (const change of parsePatch(readFileSync(join(patches, name), "utf8"))) {
    if (change.hunks.length === 0 || change.newFileName === undefined) continue
    const path = change.newFileName.replace(/^b\//, "")
    const patched = applyPatch(files.get(path)?.toString() ?? "", change)
    if (patched === false) throw new Error(`native/patches/${name} does not apply to ${path}`)
    files.set(path, Buffer.from(patched))
  }
}

/** Leaves unchanged files alone, because Cargo rebuilds by modification time. */
export function vendor() {
  const target = join(root, "native/vendor")
  const files = pristineFiles()
  for (const name of readdirSync(patches).toSorted()) if (name.endsWith(".patch")) apply(files, name)
  for (const [path, content] of files) {
    const file = join(target, path)
    if (existsSync(file) && readFileSync(file).equals(content)) continue
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, content)
  }
  for (const path of filesUnder(target)) if (!files.has(path)) rmSync(join(target, path))
}

if (process.argv[1] === fileURLToPath(import.meta.url)) vendor()
