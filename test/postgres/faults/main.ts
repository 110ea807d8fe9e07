// The fault test at any length: `npx tsx test/postgres/faults/main.ts [--minutes 30] [--seed 1] [--unfenced]`.
import { parseArgs } from "node:util"
import { runFaults } from "./run.ts"

const { values } = parseArgs({
  options: {
    minutes: { type: "string", default: "30" },
    seed: { type: "string", default: "1" },
    unfenced: { type: "boolean", default: false },
  },
})
const [seconds, seed] = [Number(values.minutes) * 60, Number(values.seed)]
if (!(seconds > 0) || !Number.isInteger(seed))
  throw new TypeError("--minutes must be a positive number, and --seed a whole one")

const log = (line: string): void => console.error(`${(performance.now() / 1000).toFixed(1)} ${line}`)
const result = await runFaults({ seed, seconds, fenced: !values.unfenced, log })
console.log(JSON.stringify(result, undefined, 2))
process.exitCode = result.problems.length > 0 ? 1 : 0
