// What an install brings in, and that each package manager makes one that works.
import assert from "node:assert/strict"
import * as fs from "node:fs"
import { join } from "node:path"
import { root } from "../files.mjs"

const { peerDependencies } = JSON.parse(fs.readFileSync(join(root, "package.json"), "utf8"))
const EFFECT = `effect@${peerDependencies.effect}`

/** Starts the observer, and a cluster in memory. */
const PARTS = `
  import { Cluster, KeyedRuntime } from "boam/cluster"
  import { Observer } from "boam/observer"
  import { Effect, Layer } from "effect"
  const Keys = KeyedRuntime.define({ name: "keys", start: () => ({}) })
  const program = Effect.gen(function* () {
    const { url } = yield* Observer.Observer
    const { status } = yield* Effect.promise(() => fetch(url))
    console.log("answers:", status, yield* Keys.get("a").eval("6 * 7"))
  })
  const layers = Layer.merge(Observer.layer(), Layer.provideMerge(Keys.layer, Cluster.layer()))
  await Effect.runPromise(Effect.provide(program, layers))`

/**
 * The library, the command, the observer and the cluster.
 *
 * @param {import("./project.mjs").Project} project
 */
async function tryAll(project) {
  project.write({ "parts.mjs": PARTS })
  await project.tours(["node", "main.mjs"])
  assert.equal(await project.run(["boam", "eval", "6 * 7"]), "42\n")
  assert.match(await project.run(["node", "parts.mjs"]), /answers: 200 42/)
}

/**
 * With the oldest Effect that boam admits, and no zod.
 *
 * @param {import("./project.mjs").Project} project
 */
export async function npm(project) {
  // npm 11 remarks on the `prepare` script, which a git URL needs. A release has none.
  assert.doesNotMatch(await project.install(EFFECT.replace("~", "")), /warn (?!install-scripts)\w/)
  const unwanted = ["zod", "redis", "@redis", "undici", "ws", "@effect"]
  assert.deepEqual(
    fs.readdirSync(project.path("node_modules")).filter((name) => unwanted.includes(name)),
    [],
  )
  await tryAll(project)

  await project.install("typescript@5", "@types/node@20")
  project.write({
    "types.mts": ["", "/dispatcher", "/observer", "/cluster"]
      .map((path) => `import "boam${path}"`)
      .join("\n"),
    "tsconfig.json": {
      compilerOptions: { module: "nodenext", strict: true, noEmit: true },
      files: ["types.mts"],
    },
  })
  await project.run(["tsc"])
}

/** @param {import("./project.mjs").Project} project */
export async function zod3(project) {
  await project.install("zod@3")
  project.write({
    "zod.mjs": `
      import assert from "node:assert/strict"
      import { Boam, Dispatcher } from "boam"
      import { Tools } from "boam/tools"
      import { z } from "zod"
      const expose = { double: Dispatcher.handler({ input: [z.number()], output: z.number() }, (n) => 2 * n) }
      const js = await Boam.start({ expose })
      assert.equal(await js.eval("double(21)", { schema: z.number() }), 42)
      await assert.rejects(js.eval("double('x')"), /Expected number/)
      const tool = await Tools.codeTool({ expose, size: 1 })
      assert.match(await tool.execute(tool.inputSchema.parse({ code: "return double(21)" })), /42/)
      await tool.stop()`,
  })
  await project.run(["node", "zod.mjs"])
}

/**
 * @param {import("./project.mjs").Project} project
 * @param {string} manager
 * @param {readonly string[]} args
 */
async function installWith(project, manager, args) {
  const tools = project.path("../manager")
  await project.run(["npm", "install", "--no-audit", "--no-fund", "--prefix", tools, manager])
  const registry = (await project.run(["npm", "config", "get", "registry"])).trim()
  const program = join(tools, "node_modules/.bin", manager.replace(/@.*/, ""))
  await project.run([program, "add", project.tarball, EFFECT, "dayjs@1", "--registry", registry, ...args])
  await tryAll(project)
}

/**
 * Yarn 1 refuses a package whose `engines` leaves out this Node. Its cache would keep an earlier tarball.
 *
 * @param {import("./project.mjs").Project} project
 */
export const yarn = (project) => installWith(project, "yarn@1", ["--cache-folder", project.path("../cache")])

/** @param {import("./project.mjs").Project} project */
export const pnpm = (project) => installWith(project, "pnpm@10", [])
