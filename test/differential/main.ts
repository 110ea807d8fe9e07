// npm run differential -- [GRAMMAR...] [--count N] [--seed N] [--explained]
import { randomInt } from "node:crypto"
import { parseArgs } from "node:util"
import { compare, type Difference, grammars } from "./compare.ts"
import { installedScripts, unparsed } from "./installed.ts"

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    count: { type: "string", default: "10000" },
    seed: { type: "string", default: String(randomInt(2 ** 30)) },
    explained: { type: "boolean", default: false },
  },
})
const [count, seed] = [Number(flags.count), Number(flags.seed)]
const known = [...Object.keys(grammars), "installed"]
const chosen = positionals.length > 0 ? positionals : known
if (
  ![count, seed].every((n) => Number.isSafeInteger(n) && n >= 0) ||
  !chosen.every((name) => known.includes(name))
) {
  console.error(`Usage: npm run differential -- [${known.join("|")}]... [--count N] [--seed N] [--explained]`)
  process.exit(2)
}

function print(name: string, { seed, timeZone, source, v8, boam }: Difference) {
  const [expected, actual] = [String(v8).split("\n"), String(boam).split("\n")]
  const first = Math.max(
    0,
    [...expected, ""].findIndex((line, i) => line !== actual[i]),
  )
  const from = (lines: string[]) =>
    lines
      .slice(first, first + 4)
      .join(" | ")
      .slice(0, 300)
  // What comes before the last of these marks is the same in every program of the grammar.
  console.log(
    `\n${name} --seed ${seed} --count 1 (${timeZone})\n  ${source.split("/* end of prelude */").at(-1)?.replace(/ +/g, " ").trim()}`,
  )
  console.log(`  from line ${first + 1} of the log\n  V8:   ${from(expected)}\n  boam: ${from(actual)}`)
}

for (const [name, grammar] of Object.entries(grammars)) {
  if (!chosen.includes(name)) continue
  const reasons = new Map<string, number>()
  const tally = await compare(grammar, seed, count, (difference) => {
    const reason = difference.explanation ?? "UNEXPLAINED"
    reasons.set(reason, (reasons.get(reason) ?? 0) + 1)
    if (!difference.explanation) process.exitCode = 1
    if (!difference.explanation || flags.explained) print(name, difference)
  })
  console.log(`\n${name}: seeds from ${seed}, ${tally.compared} compared, of which V8 parses ${tally.parsed}`)
  for (const [reason, times] of reasons) console.log(`  ${times} × ${reason}`)
}

if (chosen.includes("installed")) {
  const files = installedScripts()
  const failures = await unparsed(files)
  for (const failure of failures) console.log(failure)
  console.log(`\ninstalled: ${files.length} files, ${failures.length} that only V8 parses`)
  if (failures.length > 0) process.exitCode = 1
}
