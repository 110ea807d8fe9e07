// A route of Next.js, deployed as `output: "standalone"`, which copies only the files that it sees being used.
import assert from "node:assert/strict"
import { once } from "node:events"
import * as fs from "node:fs"
import { createServer } from "node:net"
import { TOURED } from "./project.mjs"

const ROUTE = `
  import { tour } from "../tour.mjs"
  export const dynamic = "force-dynamic"
  export const GET = async () => new Response(await tour().catch((error) => error.message))`

/**
 * Builds, moves the result away from the project's node_modules, and gives the route's answer.
 *
 * @param {import("./project.mjs").Project} project
 * @param {string} settings
 * @param {readonly string[]} flags
 */
async function answerWith(project, settings, flags = []) {
  project.write({ "next.config.mjs": `export default { output: "standalone", ${settings} }` })
  await project.run(["next", "build", ...flags], { env: { NEXT_TELEMETRY_DISABLED: "1" } })
  const cwd = project.path("../deployed")
  fs.rmSync(cwd, { recursive: true, force: true })
  fs.renameSync(project.path(".next/standalone"), cwd)
  // Only the guest uses it.
  fs.cpSync(project.path("node_modules/dayjs"), `${cwd}/node_modules/dayjs`, { recursive: true })
  fs.renameSync(project.path("node_modules"), project.path("../aside"))
  const { child, ended } = project.start(["node", "server.js"], {
    cwd,
    env: { HOSTNAME: "127.0.0.1", PORT: String(await freePort()) },
  })
  try {
    const url = await new Promise((resolve, reject) => {
      let printed = ""
      child.stdout.on("data", (bytes) => {
        const [, address] = /(http:\S+)[^]*Ready/.exec((printed += bytes)) ?? []
        if (address !== undefined) resolve(address)
      })
      void ended.then(({ output }) => reject(new Error(`The server ended:\n${output}`)))
    })
    return await (await fetch(url)).text()
  } finally {
    child.kill("SIGKILL")
    await ended
    fs.renameSync(project.path("../aside"), project.path("node_modules"))
  }
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1")
  await once(server, "listening")
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address())
  await once(server.close(), "close")
  return port
}

/** @param {import("./project.mjs").Project} project */
export async function next(project) {
  await project.install("next@16", "react@19", "react-dom@19")
  project.write({ "app/route.js": ROUTE })
  const complaint = await answerWith(project, "")
  const [setting = ""] = /outputFileTracingIncludes: \{.*\}/.exec(complaint) ?? assert.fail(complaint)
  assert.match(await answerWith(project, setting), TOURED)
  assert.match(await answerWith(project, setting, ["--webpack"]), TOURED)
}
