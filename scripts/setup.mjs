// Gets a fresh clone ready to run: installs what is missing, then builds what is out of date.
// It imports no package before the install, since there may be none yet.
import { existsSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { npm } from "./commands.mjs"
import { root } from "./files.mjs"

/** @param {string} path */
const readJson = (path) => JSON.parse(readFileSync(join(root, path), "utf8"))

function isInstalled() {
  const { packages } = readJson("package-lock.json")
  return Object.keys({ ...packages[""].dependencies, ...packages[""].devDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`
    return (
      existsSync(join(root, manifest)) &&
      readJson(manifest).version === packages[`node_modules/${name}`].version
    )
  })
}

if (!isInstalled()) {
  console.error("Installing the npm packages, which takes about a minute.")
  npm(["ci", "--ignore-scripts", "--include=dev"])
}
await import("./build.mjs")
