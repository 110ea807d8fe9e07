// The queue as it is stored in native/patches, and the page that lists it.
import { createHash } from "node:crypto"
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { root } from "../files.mjs"
import { overlayFiles, patchFolder, readPatches, writeFiles } from "../vendor.mjs"
import { headerFaults, kinds, parseHeader } from "./header.mjs"

/** @import { Patch, Queue } from "./repository.mjs" */

const PAGE = "docs/engine-patch-list.md"

/** @returns {Queue} */
export const readQueue = () => ({ overlay: overlayFiles(), patches: readPatches() })

/** @param {Queue} queue */
export function digest({ overlay, patches }) {
  const hash = createHash("sha256").update(JSON.stringify(patches))
  for (const [path, content] of overlay) hash.update(path).update(content)
  return hash.digest("hex")
}

/**
 * @param {readonly Patch[]} patches
 * @returns {string[]} What is wrong with their names and headers.
 */
export const patchFaults = (patches) =>
  patches.flatMap(({ name, text }, index) => {
    const header = parseHeader(text)
    const faults = headerFaults(header)
    if (!/^[a-z\d]+(-[a-z\d]+)*$/.test(name)) faults.push("needs `Patch: short-kebab-name`")
    else if (patches.findIndex((other) => other.name === name) < index) faults.push("repeats a name")
    return faults.map((fault) => `${name || JSON.stringify(header.summary)} ${fault}.`)
  })

/** @param {Patch} patch */
function row({ name, text }) {
  const { summary, tests, benchmarks, upstream } = parseHeader(text)
  const files = new Set(tests.map(({ file }) => `[${/([^/.]+)[^/]*$/.exec(file)?.[1]}](../${file})`))
  const shownBy = [...files, ...benchmarks.map((id) => `benchmark \`${id}\``)].join(", ")
  const cells = [`[${name}](../native/patches/${name}.patch)`, summary, shownBy, upstream ?? ""]
  return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`
}

/** @param {Queue} queue */
function page({ overlay, patches }) {
  const sections = Object.entries(kinds).map(([kind, meaning]) => [
    `## ${kind.replace(/^./, (first) => first.toUpperCase())}\n\n${meaning}\n`,
    "| Patch | What it does | Shown by | Could go upstream |\n| --- | --- | --- | --- |",
    ...patches.filter(({ text }) => parseHeader(text).kind === kind).map(row),
    "",
  ])
  return [
    "<!-- Written by `npm run boa:save` from the headers of the patches. -->\n",
    "# List of engine patches\n",
    `There are ${patches.length} patches, and ${overlay.size} files of our own in \`native/patches/overlay\`.`,
    "[Engine patches](engine-patches.md) says how to change them.\n",
    ...sections.flat(),
  ].join("\n")
}

/**
 * @param {Queue} queue
 * @returns {Map<string, string>} The series, the patches and the page, by their paths from the root.
 */
const textFiles = (queue) =>
  new Map([
    ["native/patches/series", queue.patches.map(({ name }) => `${name}\n`).join("")],
    ...queue.patches.map(({ name, text }) => /** @type {const} */ ([`native/patches/${name}.patch`, text])),
    [PAGE, page(queue)],
  ])

const storedPatches = () =>
  readdirSync(patchFolder)
    .filter((name) => name.endsWith(".patch"))
    .map((name) => `native/patches/${name}`)

/** @param {Queue} queue */
export function writeQueue(queue) {
  const files = textFiles(queue)
  for (const [path, text] of files) writeFileSync(join(root, path), text)
  for (const path of storedPatches()) if (!files.has(path)) rmSync(join(root, path))
  writeFiles(join(patchFolder, "overlay"), queue.overlay)
}

/**
 * @param {Queue} queue
 * @returns {string[]} The paths that {@link writeQueue} would change.
 */
export function changedBy(queue) {
  const files = textFiles(queue)
  const overlay = overlayFiles()
  const same = (/** @type {string} */ path) =>
    overlay.get(path)?.toString("latin1") === queue.overlay.get(path)?.toString("latin1")
  return [
    ...Array.from(files.keys()).filter((path) => readFileSync(join(root, path), "utf8") !== files.get(path)),
    ...storedPatches().filter((path) => !files.has(path)),
    ...Array.from(new Set([...overlay.keys(), ...queue.overlay.keys()]))
      .filter((path) => !same(path))
      .map((path) => `native/patches/overlay/${path}`),
  ]
}
