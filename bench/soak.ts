// `npm run soak [-- --quick]`: much work and many kills, after which nothing may have grown.
import { parseArgs } from "node:util"
import { configure, type Mode, modes } from "./harness/settings.ts"
import { buildBoam, bundle } from "./harness/setup.ts"

const { quick = false } = parseArgs({ options: { quick: { type: "boolean" } } }).values
if (process.platform !== "linux") throw new Error("The soak reads /proc, so it needs Linux")

configure({ quick, peers: [] })
buildBoam()
await bundle()
// Imported late, because it imports the build.
const { runSoak } = await import("./soak/run.ts")

for (const mode of Object.keys(modes) as Array<Mode>) {
  console.log(`Mode: ${mode}\n`)
  const { text, growth } = await runSoak(mode)
  console.log(`${text}\n\n${growth.length === 0 ? "Level" : `NOT LEVEL: ${growth.join(", ")}`}.\n`)
  if (growth.length > 0) process.exitCode = 1
}
