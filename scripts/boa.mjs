// Works on the patch queue as git commits in native/vendor. docs/engine-patches.md is the manual.
//
//   node scripts/boa.mjs edit | save | upgrade [CRATE@]VERSION... | check
import { spawnSync } from "node:child_process"
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { parseVersions, pinFaults, pinPristine, pinWorkspaces } from "./boa/pins.mjs"
import { changedBy, digest, patchFaults, readQueue, writeQueue } from "./boa/queue.mjs"
import { commitPristine, createRepository, git, readCommits, readOverlay } from "./boa/repository.mjs"
import { root } from "./files.mjs"
import { addOverlay, apply, isEditing, pristineFiles, vendorFolder, writeFiles } from "./vendor.mjs"

const gitFolder = join(vendorFolder, ".git")
/** Holds the digest of the queue that the commits were made from. */
const startedFrom = join(gitFolder, "boam-queue")
/** Exists once `upgrade` has changed the pristine crates. */
const upgraded = join(gitFolder, "boam-upgraded")
const lastRepository = ".cache/boa.git"

/** @param {readonly string[]} faults */
function refuse(faults) {
  if (faults.length > 0) throw new Error(faults.join("\n"))
}

/** @param {string} folder */
const queueOf = (folder) => ({ overlay: readOverlay(folder), patches: readCommits(folder) })

function requireCommitted() {
  if (["rebase-merge", "rebase-apply"].some((name) => existsSync(join(gitFolder, name))))
    throw new Error("A rebase is under way in native/vendor. Finish it with `git rebase --continue`.")
  const status = git(vendorFolder, "status", "--short")
  if (status !== "") throw new Error(`Commit or discard these changes in native/vendor first:\n${status}`)
}

function edit() {
  if (isEditing())
    throw new Error(
      "native/vendor is already being edited. Run `npm run boa:save`, or delete it to start over.",
    )
  const queue = readQueue()
  writeFiles(vendorFolder, createRepository(vendorFolder, pristineFiles(), queue))
  writeFileSync(startedFrom, digest(queue))
  console.log(
    `native/vendor is a git repository of ${queue.patches.length} patches, until \`npm run boa:save\`.`,
  )
}

function save() {
  if (!existsSync(startedFrom)) throw new Error("There is nothing to save. Run `npm run boa:edit` first.")
  requireCommitted()
  if (readFileSync(startedFrom, "utf8") !== digest(readQueue()))
    throw new Error(
      "native/patches has changed since `boa:edit`, and saving would undo that. Move native/vendor aside, " +
        "run `npm run boa:edit` again, and cherry-pick your commits.",
    )
  const queue = queueOf(vendorFolder)
  refuse(patchFaults(queue.patches))
  // A change that a text patch cannot hold, such as one to a binary file, must not be lost.
  const files = pristineFiles()
  addOverlay(files, queue.overlay)
  for (const patch of queue.patches) apply(files, patch)
  refuse(
    Array.from(files)
      .filter(([path, content]) => !content.equals(readFileSync(join(vendorFolder, path))))
      .map(([path]) => `The patches would not give ${path} as it is now.`),
  )
  if (existsSync(upgraded)) {
    pinWorkspaces()
    refuse(pinFaults())
  }
  writeQueue(queue)
  const kept = join(root, lastRepository)
  rmSync(kept, { recursive: true, force: true })
  mkdirSync(dirname(kept), { recursive: true })
  renameSync(gitFolder, kept)
  console.log(`Saved ${queue.patches.length} patches. Their repository has moved to ${lastRepository}.`)
}

/** @param {readonly string[]} args */
function upgrade(args) {
  const versions = parseVersions(args)
  if (!isEditing()) edit()
  requireCommitted()
  pinPristine(versions)
  const old = git(vendorFolder, "rev-parse", "pristine").trim()
  commitPristine(vendorFolder, pristineFiles())
  writeFileSync(upgraded, "")
  const identity = ["-c", "user.name=boam", "-c", "user.email="]
  const rebase = ["rebase", "--quiet", "--onto", "pristine", old]
  if (spawnSync("git", [...identity, ...rebase], { cwd: vendorFolder, stdio: "inherit" }).status !== 0)
    throw new Error(
      "Resolve the conflicts in native/vendor and finish the rebase. Then run `npm run boa:save`.",
    )
  save()
}

function check() {
  const queue = readQueue()
  const folder = mkdtempSync(join(tmpdir(), "boam-patches-"))
  try {
    createRepository(folder, pristineFiles(), queue)
    const changed = changedBy(queueOf(folder)).map(
      (path) => `\`boa:edit\` and \`boa:save\` would change ${path}.`,
    )
    refuse([...patchFaults(queue.patches), ...pinFaults(), ...changed])
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
  console.log(`${queue.patches.length} patches come back unchanged from their commits.`)
}

const [command, ...args] = process.argv.slice(2)
try {
  if (command === "edit") edit()
  else if (command === "save") save()
  else if (command === "upgrade" && args.length > 0) upgrade(args)
  else if (command === "check") check()
  else throw new Error("Usage: node scripts/boa.mjs edit | save | upgrade [CRATE@]VERSION... | check")
} catch (error) {
  console.error(error instanceof Error ? error.message : error)
  process.exitCode = 1
}
