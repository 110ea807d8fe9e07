// Fills native/vendor: the pinned crates, then our own files, then the patches in the order of `series`.
// An installed package builds with this file, so it must work without git.
import { execFileSync } from "node:child_process"
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"
import { applyPatch, parsePatch } from "diff"
import { filesUnder, root } from "./files.mjs"

/** @typedef {Map<string, Buffer>} Files Contents by `crate/path`. */

export const patchFolder = join(root, "native/patches")
export const vendorFolder = join(root, "native/vendor")
export const pristineManifest = join(patchFolder, "pristine/Cargo.toml")

/** Whether `npm run boa:edit` has made native/vendor a git repository, which builds then use as it is. */
export const isEditing = () => existsSync(join(vendorFolder, ".git"))

/** @returns {Files} Every file of the pinned crates, as published. */
export function pristineFiles() {
  const args = ["metadata", "--locked", "--format-version=1", "--manifest-path", pristineManifest]
  /** @type {{ packages: { name: string, manifest_path: string, dependencies: { name: string, req: string }[], version: string }[] }} */
  const { packages } = JSON.parse(execFileSync("cargo", args, { encoding: "utf8", maxBuffer: 2 ** 28 }))
  const pins = packages.find(({ name }) => name === "pristine")?.dependencies ?? []
  /** @type {Files} */
  const files = new Map()
  for (const { name, version, manifest_path } of packages) {
    if (!pins.some((pin) => pin.name === name && pin.req === `=${version}`)) continue
    const folder = dirname(manifest_path)
    for (const path of filesUnder(folder)) files.set(`${name}/${path}`, readFileSync(join(folder, path)))
  }
  return files
}

/** @returns {Files} The files that are wholly ours. */
export function overlayFiles() {
  const folder = join(patchFolder, "overlay")
  return new Map(filesUnder(folder).map((path) => [path, readFileSync(join(folder, path))]))
}

/** @returns {{ name: string, text: string }[]} The patches, in order. */
export function readPatches() {
  const names = readFileSync(join(patchFolder, "series"), "utf8").split("\n").filter(Boolean)
  return names.map((name) => ({ name, text: readFileSync(join(patchFolder, `${name}.patch`), "utf8") }))
}

/**
 * @param {Files} files
 * @param {Files} overlay
 */
export function addOverlay(files, overlay) {
  for (const [path, content] of overlay) {
    if (files.has(path)) throw new Error(`native/patches/overlay/${path} would replace a file of the crate`)
    files.set(path, content)
  }
}

/**
 * A hunk may move, but its context must match.
 *
 * @param {Files} files
 * @param {{ name: string, text: string }} patch
 * @returns {string[]} The paths that it changed or deleted.
 */
export function apply(files, { name, text }) {
  const diff = text.slice(text.search(/^diff --git /m))
  return parsePatch(diff).map((change) => {
    const path = (change.oldFileName ?? "").replace(/^a\//, "")
    const before = files.get(path)?.toString()
    const after = before !== undefined && applyPatch(before, change, { autoConvertLineEndings: false })
    if (after === false) throw new Error(`native/patches/${name}.patch does not apply to ${path}`)
    if (change.isDelete) files.delete(path)
    else files.set(path, Buffer.from(after))
    return path
  })
}

/** @returns {Files} What boam is built from. */
export function patchedFiles() {
  const files = pristineFiles()
  addOverlay(files, overlayFiles())
  for (const patch of readPatches()) apply(files, patch)
  return files
}

/**
 * Makes the folder hold exactly these files. Unchanged ones are left alone, because Cargo rebuilds by
 * modification time.
 *
 * @param {string} folder
 * @param {Files} files
 */
export function writeFiles(folder, files) {
  for (const [path, content] of files) {
    const file = join(folder, path)
    if (existsSync(file) && readFileSync(file).equals(content)) continue
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, content)
  }
  for (const path of filesUnder(folder, [".git"])) if (!files.has(path)) rmSync(join(folder, path))
}

export function vendor() {
  if (isEditing()) console.error("Using native/vendor as it is, until `npm run boa:save`.")
  else writeFiles(vendorFolder, patchedFiles())
}

if (process.argv[1] === fileURLToPath(import.meta.url)) vendor()
