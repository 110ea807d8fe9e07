// A release's packages, installed from a registry on this machine that has nothing else.
import assert from "node:assert/strict"
import { execFileSync } from "node:child_process"
import { once } from "node:events"
import * as fs from "node:fs"
import { createServer } from "node:http"
import { join } from "node:path"
import { root } from "../files.mjs"
import { platformName } from "../native.mjs"
import { packRelease } from "../release.mjs"

/** @param {string} file */
const readJson = (file) => JSON.parse(fs.readFileSync(file, "utf8"))

/**
 * @param {string} folder
 * @param {object} peer The manifest of Effect, which npm asks for although that is installed.
 */
async function serve(folder, peer) {
  const manifests = fs.readdirSync(folder).map((file) => ({
    file,
    ...JSON.parse(
      execFileSync("tar", ["-xzOf", join(folder, file), "package/package.json"], { encoding: "utf8" }),
    ),
  }))
  /** @type {Set<string>} */
  const downloaded = new Set()
  const server = createServer(({ url, headers }, response) => {
    const manifest = [...manifests, peer].find(({ name, file }) => url === `/${name}` || url === `/${file}`)
    if (manifest === undefined) return void response.writeHead(404).end()
    const { name, version, file } = manifest
    if (url === `/${file}`) {
      downloaded.add(name)
      return void fs.createReadStream(join(folder, file)).pipe(response)
    }
    const versions = { [version]: { ...manifest, dist: { tarball: `http://${headers.host}/${file}` } } }
    response.setHeader("content-type", "application/json")
    response.end(JSON.stringify({ name, "dist-tags": { latest: version }, versions }))
  })
  await once(server.listen(0, "127.0.0.1").unref(), "listening")
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address())
  return { url: `http://127.0.0.1:${port}`, downloaded }
}

/**
 * Packs this machine's engine, and empty files for other platforms, which an install must pass over.
 *
 * @param {import("./project.mjs").Project} project
 */
function packOwn(project) {
  for (const platform of ["darwin-arm64", "linux-arm64-gnu", "linux-x64-musl", "linux-x64-gnu"])
    project.write({ [`../engines/${platform}/boam.node`]: "", [`../engines/${platform}/boam-child`]: "" })
  const own = platformName()
  fs.cpSync(join(root, "native/prebuilt", own), project.path(`../engines/${own}`), { recursive: true })
  packRelease(project.path("../tarballs"), project.path("../engines"))
  return project.path("../tarballs")
}

/**
 * @param {import("./project.mjs").Project} project
 * @param {string | undefined} folder The tarballs of a release.
 */
export async function release(project, folder) {
  const { dependencies, peerDependencies } = readJson(join(root, "package.json"))
  const others = Object.entries({ ...dependencies, effect: peerDependencies.effect, dayjs: "1" })
  const install = ["npm", "install", "--no-audit", "--no-fund"]
  await project.run([...install, ...others.map(([name, range]) => `${name}@${range}`)])
  const { url, downloaded } = await serve(
    folder ?? packOwn(project),
    readJson(project.path("node_modules/effect/package.json")),
  )
  const printed = await project.run([
    ...install,
    "boam",
    "--registry",
    url,
    "--noproxy",
    "127.0.0.1",
    "--cache",
    project.path("../cache"),
  ])
  assert.doesNotMatch(printed, /warn/)

  const engine = `boam-${platformName()}`
  assert.deepEqual([...downloaded].toSorted(), ["boam", engine])
  assert.ok(!fs.existsSync(project.path("node_modules/boam/native/prebuilt")), "boam itself has an engine.")
  await project.tours(["node", "main.mjs"])

  fs.rmSync(project.path(`node_modules/${engine}`), { recursive: true })
  assert.match(await project.fails(["node", "main.mjs"]), new RegExp(`npm install ${engine}@`))
}
