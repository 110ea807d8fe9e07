// A host that is bundled with boam inside it, and with no setting for boam's sake.
import assert from "node:assert/strict"
import * as fs from "node:fs"

/**
 * Runs a bundle in place. Then it is deployed: alone, when it must say what it lacks, and with node_modules.
 *
 * @param {import("./project.mjs").Project} project
 * @param {string} file The bundle's path under out/.
 */
async function tryBundle(project, file) {
  await project.tours(["node", `out/${file}`])
  const [modules, aside, cwd] = [
    project.path("node_modules"),
    project.path("../aside"),
    project.path("../deployed"),
  ]
  fs.cpSync(project.path("out"), cwd, { recursive: true })
  fs.renameSync(modules, aside)
  const lacks = await project.fails(["node", file], { cwd })
  assert.match(lacks, /Install boam in a node_modules folder/)
  fs.renameSync(aside, `${cwd}/node_modules`)
  await project.tours(["node", file], { cwd })
  fs.renameSync(`${cwd}/node_modules`, modules)
  fs.rmSync(cwd, { recursive: true })
}

/** @param {import("./project.mjs").Project} project */
export async function esbuild(project) {
  await project.install("esbuild@0.28")
  for (const [format, file] of Object.entries({ esm: "main.mjs", cjs: "main.cjs" })) {
    await project.run([
      "esbuild",
      "main.mjs",
      "--bundle",
      "--minify",
      "--platform=node",
      `--format=${format}`,
      `--outfile=out/${file}`,
    ])
    await tryBundle(project, file)
  }
}

/** @param {import("./project.mjs").Project} project */
export async function webpack(project) {
  await project.install("webpack@5", "webpack-cli@6")
  await project.run(["webpack", "./main.mjs", "--target=node", "--mode=production", "--output-path=out"])
  await tryBundle(project, "main.js")
}

/** @param {import("./project.mjs").Project} project */
export async function vite(project) {
  await project.install("vite@8")
  // By default, a build for a server leaves installed packages out.
  await project.run(["vite", "build", "--ssr", "main.mjs", "--outDir", "out"])
  await project.tours(["node", "out/main.mjs"])
  project.write({ "vite.config.mjs": "export default { ssr: { noExternal: true } }" })
  await project.run(["vite", "build", "--ssr", "main.mjs", "--outDir", "out"])
  await tryBundle(project, "main.mjs")
}
