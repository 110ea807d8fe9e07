// Packs boam, and checks what a tarball holds.
import assert from "node:assert/strict"
import { execFileSync } from "node:child_process"
import { readdirSync } from "node:fs"
import { join } from "node:path"
import { npm, run } from "./commands.mjs"
import { filesUnder, root } from "./files.mjs"
import { pruneDist } from "./prune.mjs"

/**
 * @param {string} folder Where the tarball goes.
 * @param {boolean} builds Whether to build first, or to pack what is there.
 * @returns {string} The tarball's path.
 */
export function pack(folder, builds) {
  pruneDist()
  npm(["pack", "--loglevel=warn", "--pack-destination", folder, ...(builds ? [] : ["--ignore-scripts"])])
  return join(folder, readdirSync(folder).find((file) => file.endsWith(".tgz")) ?? "")
}

/** @param {string} tarball */
export async function checkTarball(tarball) {
  const paths = execFileSync("tar", ["-tzf", tarball], { encoding: "utf8" })
    .trim()
    .split("\n")
    .map((path) => path.replace(/^package\//, ""))

  // A nested package.json would hide the root's `imports` from the files under it.
  const unwanted = /(^|\/)(node_modules|target|vendor)\/|\.tsbuildinfo$|\/package\.json$/
  assert.deepEqual(
    paths.filter((path) => unwanted.test(path)),
    [],
    "The tarball has files that must not ship.",
  )

  const wanted = [
    "LICENSE",
    "THIRD_PARTY_NOTICES",
    ...filesUnder(join(root, "native"), ["fuzz", "prebuilt", "target", "vendor"])
      .filter((path) => path !== "rustfmt.toml")
      .map((path) => `native/${path}`),
    // Source maps point at the sources. Output without a source is also stale.
    ...paths
      .filter((path) => path.endsWith(".d.ts"))
      .map((path) => path.replace("/dist/", "/src/").replace(/\.d\.ts$/, ".ts")),
  ]
  assert.deepEqual(
    wanted.filter((path) => !paths.includes(path)),
    [],
    "The tarball lacks files.",
  )

  await import("./tools.mjs")
  const tools = join(root, "scripts/tools/node_modules/.bin")
  run(join(tools, "publint"), ["run", tarball, "--strict"])
  run(join(tools, "attw"), [tarball, "--profile", "esm-only", "--no-definitely-typed", "--format", "ascii"])
}
