// `npm run bench`: boam and its peers side by side. A missed target is reported; only a failure exits non-zero.
import { availableParallelism, cpus, loadavg, totalmem } from "node:os"
import { resolve } from "node:path"
import { parseArgs } from "node:util"
import type { Row } from "./harness/row.ts"
import { configure } from "./harness/settings.ts"
import { buildBoam, bundle, obtain } from "./harness/setup.ts"
import { figure, resultTable } from "./harness/table.ts"

buildBoam()
// Imported late, because it imports the build.
const { benchmarks } = await import("./rows/index.ts")
const ids = benchmarks.map(({ id }) => id)
const allPeers = [...new Set(benchmarks.flatMap(({ peers }) => peers))]

const usage = `Usage: npm run bench -- [options]
  --only a,b     run these of: ${ids.join(", ")}
  --without a,b  leave out these of: ${allPeers.join(", ")}
  --octane DIR   a checkout of https://github.com/chromium/octane, for the benchmark of that name
  --json         print data instead of a table (add -s to npm run, for nothing else on stdout)
  --quick        tiny counts, to see that it works; the figures mean nothing`

const listOf = (option: string, text: string, known: ReadonlyArray<string>): ReadonlyArray<string> => {
  const names = text.split(",")
  const unknown = names.find((name) => !known.includes(name))
  if (unknown !== undefined) throw new Error(`--${option} does not know ${JSON.stringify(unknown)}`)
  return names
}

const readOptions = () => {
  try {
    const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const
    const { values } = parseArgs({
      options: { only: text, without: text, octane: text, json: flag, quick: flag, help: flag },
    })
    return {
      ...values,
      only: values.only === undefined ? ids : listOf("only", values.only, ids),
      without: values.without === undefined ? [] : listOf("without", values.without, allPeers),
    }
  } catch (error) {
    console.error(`${String(error)}\n${usage}`)
    return process.exit(2)
  }
}

const { only, without, octane, json, quick = false, help } = readOptions()
if (help) {
  console.log(usage)
  process.exit(0)
}

const notes: Array<string> = quick ? ["This was a --quick run, so the figures mean nothing."] : []
const chosen = benchmarks.filter(({ id }) => only.includes(id))
const peers = [...new Set(chosen.flatMap((each) => each.peers))].filter((peer) => {
  const reason = without.includes(peer) ? "--without names it" : obtain(peer)
  if (reason !== undefined) notes.push(`${peer} is left out: ${reason}.`)
  return reason === undefined
})
configure({ quick, peers, octane: octane && resolve(octane) })
await bundle()

const machine = {
  cpu: cpus()[0]?.model,
  cores: availableParallelism(),
  memory: totalmem(),
  platform: `${process.platform}-${process.arch}`,
  node: process.version,
  loadAtStart: loadavg()[0]!,
}
const rows: Array<Row & { readonly id: string }> = []
const failures: Array<string> = []
const secondsSince = (time: number): number => (performance.now() - time) / 1000
const began = performance.now()

for (const { id, linuxOnly, lacks, run } of chosen) {
  const lacking = linuxOnly && process.platform !== "linux" ? "Linux's /proc" : lacks?.()
  if (lacking !== undefined) {
    notes.push(`${id} is left out: it needs ${lacking}.`)
    continue
  }
  const started = performance.now()
  try {
    rows.push(...(await run()).map((row) => ({ id, ...row })))
    console.error(`${id}: done in ${figure(secondsSince(started))} s`)
  } catch (error) {
    failures.push(`${id} FAILED: ${String(error)}`)
    console.error(failures.at(-1))
  }
}

const seconds = secondsSince(began)
if (json) {
  console.log(JSON.stringify({ machine, quick, seconds, rows, notes, failures }, undefined, 2))
} else {
  const judged = rows.filter(({ met }) => met !== undefined)
  const remarks = rows.flatMap(({ work, note }) => (note === undefined ? [] : [`${work}: ${note}.`]))
  console.log(`\n${resultTable(rows)}\n`)
  for (const line of [...remarks, ...notes, ...failures]) console.log(`- ${line}`)
  console.log(
    `\n${judged.filter(({ met }) => met).length} of ${judged.length} targets met, in ${figure(seconds)} s.`,
    `${machine.cpu}, ${machine.cores} cores, ${figure(machine.memory / 2 ** 30)} GiB, ${machine.platform},`,
    `Node ${machine.node}, load ${figure(machine.loadAtStart)} at the start.`,
  )
}
if (failures.length > 0) process.exitCode = 1
