// Plays a checkout of Test262, and fails on any difference from expected-failures.txt. It needs a build.
import { availableParallelism } from "node:os"
import { parseArgs } from "node:util"
import { readExpected, writeExpected } from "../expected.mjs"
import { tableOf, writeFigures } from "./figures.mjs"
import { startPlayer } from "./player.mjs"
import { hostReason, proposalOf, reasonFor, UNEXPLAINED } from "./reasons.mjs"
import { Suite } from "./suite.mjs"

const USAGE = `Usage: npm run conformance -- DIR [FILTER...] [OPTION...]

DIR is a checkout of Test262. A FILTER is a part of a path below its test/ folder, such as built-ins/Date/.

  --skip FILTER   Leave out the paths that match
  --failing       Play only the tests that are listed as failing
  --once          Leave out each test's second, strict run
  --verbose       Also print the errors of expected failures
  --update        Rewrite the list for the tests played, and after a whole run the figures in the docs
  --process       Use process isolation
  --jobs N        Runtimes to use (default: one for each core)`

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    skip: { type: "string", multiple: true, default: [] },
    failing: { type: "boolean", default: false },
    once: { type: "boolean", default: false },
    verbose: { type: "boolean", default: false },
    update: { type: "boolean", default: false },
    process: { type: "boolean", default: false },
    jobs: { type: "string", default: String(availableParallelism()) },
  },
})
const [folder, ...filters] = positionals
const jobs = Number(options.jobs)
if (folder === undefined || !Number.isInteger(jobs) || jobs < 1) {
  console.error(USAGE)
  process.exit(2)
}

const suite = new Suite(folder)
const expectedFile = new URL("expected-failures.txt", import.meta.url)
const expected = readExpected(expectedFile)
const all = suite.paths()
const paths = all.filter(
  (path) =>
    (filters.length === 0 || filters.some((filter) => path.includes(filter))) &&
    !options.skip.some((filter) => path.includes(filter)) &&
    (!options.failing || expected.has(path)),
)
if (paths.length === 0) {
  console.error("No test matches.")
  process.exit(2)
}

/** @type {import("./figures.mjs").Result[]} */
const results = []
/** What the list should say after this run. A test that has left the suite leaves the list. */
const known = new Set(all)
const updated = new Map([...expected].filter(([path]) => known.has(path)))
let differences = 0

/**
 * @param {import("./suite.mjs").Test} test
 * @param {string | undefined} failure
 */
function record(test, failure) {
  const { path } = test
  const finished = proposalOf(test, suite) === undefined
  results.push({ path, failure, finished, playable: hostReason(test) === undefined })
  if (failure === undefined) updated.delete(path)
  else updated.set(path, reasonFor(test, suite))

  const differs = expected.has(path) === (failure === undefined)
  if (differs) differences++
  const why = failure?.replaceAll(/\s+/g, " ").slice(0, 300)
  if (differs) console.log(why === undefined ? `PASSES NOW ${path}` : `FAILS ${path}: ${why}`)
  else if (why !== undefined && options.verbose) console.log(`expected ${path}: ${why}`)
}

const queue = paths.values()
await Promise.all(
  Array.from({ length: jobs }, async () => {
    const isolation = options.process ? "process" : "thread"
    const player = await startPlayer(suite, { once: options.once, isolation })
    for (const path of queue) {
      const test = suite.test(path)
      record(test, await player.play(test))
    }
    await player.stop()
  }),
)

const table = tableOf(results)
const unexplained = paths.filter((path) => updated.get(path) === UNEXPLAINED).length
console.log(`\n${table}\n\n${differences} differ from the list. ${unexplained} fail with no reason given.`)
if (options.update) {
  writeExpected(expectedFile, updated)
  if (paths.length === all.length && !options.once) writeFigures(table)
} else if (differences > 0) {
  process.exitCode = 1
}
