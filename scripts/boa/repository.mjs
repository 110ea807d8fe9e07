// Turns the patch queue into git commits, and commits back into the queue.
//
// The first commit, tagged `pristine`, holds the published crates. The second adds our own files. Each later
// one is a patch, named by its `Patch:` trailer.
import { execFileSync } from "node:child_process"
import { mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { addOverlay, apply } from "../vendor.mjs"
import { headerOf, trailers } from "./header.mjs"

/** @import { Files } from "../vendor.mjs" */
/** @typedef {{ name: string, text: string }} Patch */
/** @typedef {{ overlay: Files, patches: Patch[] }} Queue */

/** Without the user's settings, a diff comes out the same for everybody. */
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("GIT_"))),
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
}

/**
 * @param {string} cwd
 * @param {readonly string[]} args
 * @param {Buffer} [input]
 */
const gitBytes = (cwd, args, input) =>
  execFileSync("git", ["-c", "core.quotePath=false", ...args], { cwd, env, input, maxBuffer: 2 ** 30 })

/**
 * @param {string} folder
 * @param {...string} args
 */
export const git = (folder, ...args) => gitBytes(folder, args).toString()

/** @param {string} text */
const linesOf = (text) => text.split("\n").filter(Boolean)

/**
 * One commit in the language of `git fast-import`.
 *
 * @param {string} ref
 * @param {string} message
 * @param {Files} files
 * @param {Iterable<string>} paths Those to write, or to delete if `files` lacks them.
 * @returns {Buffer[]}
 */
function commit(ref, message, files, paths) {
  const data = (/** @type {Buffer} */ bytes) => [`data ${bytes.length}\n`, bytes, "\n"]
  const changes = Array.from(paths).flatMap((path) => {
    const content = files.get(path)
    return content === undefined ? [`D ${path}\n`] : [`M 100644 inline ${path}\n`, ...data(content)]
  })
  const head = [`commit ${ref}\ncommitter boam <> now\n`, ...data(Buffer.from(`${message}\n`))]
  return [...head, ...changes].map((part) => Buffer.from(part))
}

/**
 * @param {string} folder
 * @param {Buffer[]} commits
 */
const importCommits = (folder, commits) =>
  gitBytes(folder, ["fast-import", "--quiet", "--force", "--date-format=now"], Buffer.concat(commits))

/**
 * Points the tag `pristine` at a new commit, without a parent, of these files.
 *
 * @param {string} folder
 * @param {Files} files
 */
export const commitPristine = (folder, files) =>
  importCommits(folder, commit("refs/tags/pristine", "Pristine crates", files, files.keys()))

/**
 * Makes the commits in a new repository, and writes no working files.
 *
 * @param {string} folder
 * @param {Files} pristine
 * @param {Queue} queue
 * @returns {Files} The files of the last commit.
 */
export function createRepository(folder, pristine, { overlay, patches }) {
  const branch = "refs/heads/main"
  const files = new Map(pristine)
  addOverlay(files, overlay)
  /** @type {Buffer[]} */
  const commits = [Buffer.from(`reset ${branch}\nfrom refs/tags/pristine^0\n`)]
  commits.push(...commit(branch, "Add our own files", files, overlay.keys()))
  for (const patch of patches)
    commits.push(
      ...commit(branch, `${headerOf(patch.text)}\nPatch: ${patch.name}`, files, apply(files, patch)),
    )

  mkdirSync(folder, { recursive: true })
  git(folder, "init", "--quiet", "--initial-branch=main")
  // Some crates ship a .gitattributes, which would have git rewrite their line endings.
  mkdirSync(join(folder, ".git/info"), { recursive: true })
  writeFileSync(join(folder, ".git/info/attributes"), "* -text !eol\n")
  commitPristine(folder, pristine)
  importCommits(folder, commits)
  git(folder, "read-tree", "HEAD")
  return files
}

/**
 * @param {string} folder
 * @returns {Files} The files of the last commit that no crate has: these are ours, whichever commit added them.
 */
export function readOverlay(folder) {
  const changes = ["diff-tree", "-r", "--name-status", "pristine", "HEAD"]
  const [copy] = linesOf(git(folder, ...changes, "-C75%", "--diff-filter=CR"))
  if (copy !== undefined) {
    const [, from, to] = copy.split("\t")
    throw new Error(
      `${to} is mostly a copy of ${from}. The crates' source is never committed: patch it in place.`,
    )
  }
  const paths = linesOf(git(folder, ...changes, "--diff-filter=A")).map((line) => line.slice("A\t".length))
  return new Map(paths.map((path) => [path, gitBytes(folder, ["cat-file", "blob", `HEAD:${path}`])]))
}

/**
 * Gives a patch for each commit after `since` that changes a file of the crates.
 *
 * @param {string} folder
 * @param {string} [since]
 * @returns {Patch[]} A patch's name is empty if its commit has no `Patch:` trailer.
 */
export function readCommits(folder, since = "pristine") {
  if (git(folder, "rev-list", "--merges", `${since}..HEAD`) !== "")
    throw new Error("The queue is a straight line of commits. Rebase the merge away.")
  const published = new Set(linesOf(git(folder, "ls-tree", "-r", "--name-only", "pristine")))
  const options = ["--reverse", "--patch", "--no-renames", "--irreversible-delete", "--format=%x00%B%x00"]
  const parts = git(folder, "log", ...options, `${since}..HEAD`).split("\0")
  const patches = []
  for (let index = 1; index < parts.length; index += 2) {
    const [message = "", changes = ""] = parts.slice(index, index + 2)
    const diff = changes
      .replace(/^(index|old mode|new mode) .*\n/gm, "")
      .split(/^(?=diff --git )/m)
      .filter((file) => published.has(/^diff --git a\/(.+) b\/.*\n./.exec(file)?.[1] ?? ""))
      .join("")
    const header = `${message}\n`.replace(/^Patch:.*\n/gm, "").trimEnd()
    if (diff !== "") patches.push({ name: trailers(message, "Patch")[0] ?? "", text: `${header}\n\n${diff}` })
  }
  return patches
}
