// Tests the patch queue itself. It builds Boa three times, so it is not part of CI.
//
//   node scripts/boa-test.mjs [crates | stock]
//
// `crates` runs the patched crates' own tests. `stock` shows that each fix is still needed.
import { spawnSync } from "node:child_process"
import { readFileSync, rmSync } from "node:fs"
import { join } from "node:path"
import { parseHeader } from "./boa/header.mjs"
import { cargo, scratch, writeWorkspace } from "./boa/workspace.mjs"
import { root } from "./files.mjs"
import { readPatches } from "./vendor.mjs"

/** @typedef {{ file: string, title: string | undefined }} Named */
/** @typedef {{ file: string, name: string, passed: boolean }} Played */

function testCrates() {
  writeWorkspace("patched")
  const { status, stdout } = cargo("patched", ["test", "--workspace", "--tests", "--no-fail-fast"])
  const count = (/** @type {string} */ word) =>
    Array.from(stdout.matchAll(new RegExp(`^test result:.* (\\d+) ${word};`, "gm"))).reduce(
      (sum, [, number]) => sum + Number(number),
      0,
    )
  if (status !== 0) console.log(stdout.replace(/^test .* (ok|ignored.*)\n/gm, ""))
  console.log(
    `The crates' own tests: ${count("passed")} passed, ${count("failed")} failed, ${count("ignored")} ignored.`,
  )
  if (status !== 0) process.exitCode = 1
}

/**
 * Plays the named tests on a bare shell of that Boa.
 *
 * @param {"patched" | "stock"} engine
 * @param {readonly Named[]} tests
 * @returns {Played[]}
 */
function play(engine, tests) {
  writeWorkspace(engine)
  // With `--tests`, Cargo picks the same features as for `testCrates`, and reuses that build.
  if (cargo(engine, ["build", "--workspace", "--bins", "--tests"]).status !== 0) process.exit(1)
  const titles = tests.map(({ title = "" }) => title.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"))
  const report = join(scratch, `${engine}.json`)
  rmSync(report, { force: true })
  const args = [
    "run",
    "--root",
    root,
    "--config",
    "scripts/boa/shell/vitest.config.mjs",
    "--reporter",
    "json",
    "--outputFile",
    report,
    // The shell has one kind of isolation.
    "--testNamePattern",
    `^(?!.*in process isolation).*(${titles.join("|")})`,
    ...new Set(tests.map(({ file }) => file)),
  ]
  spawnSync(process.execPath, [join(root, "node_modules/vitest/vitest.mjs"), ...args], {
    env: { ...process.env, BOAM_SHELL: join(scratch, "target/debug", engine) },
    stdio: ["ignore", "ignore", 2],
  })
  /** @type {{ testResults: { name: string, assertionResults: { fullName: string, status: string }[] }[] }} */
  const { testResults } = JSON.parse(readFileSync(report, "utf8"))
  return testResults.flatMap(({ name: file, assertionResults }) =>
    assertionResults
      .filter(({ status }) => status === "passed" || status === "failed")
      .map(({ fullName, status }) => ({ file, name: fullName, passed: status === "passed" })),
  )
}

/** A test counts only if it passes on the patched shell, so that it cannot fail on stock for what a shell lacks. */
function testFixes() {
  const fixes = readPatches()
    .map(({ name, text }) => ({ name, ...parseHeader(text) }))
    .filter(({ kind }) => kind === "fix")
  const all = fixes.flatMap(({ tests }) => tests)
  const [patched, stock] = [play("patched", all), play("stock", all)]
  let shown = 0
  for (const { name, tests } of fixes) {
    const isNamed = (/** @type {Played} */ test) =>
      tests.some(({ file, title = "" }) => test.file.endsWith(file) && test.name.includes(title))
    const playable = patched.filter((test) => test.passed && isNamed(test)).map((test) => test.name)
    if (stock.some((test) => isNamed(test) && playable.includes(test.name) && !test.passed)) shown++
    else if (playable.length === 0)
      console.log(`${name}: none of its tests passes on a bare shell of the patched Boa.`)
    else console.log(`${name}: its tests pass on stock Boa. Drop the patch, or name a test that needs it.`)
  }
  console.log(
    `${shown} of ${fixes.length} fixes have a test that fails on stock Boa and passes on the patched one.`,
  )
  if (shown < fixes.length) process.exitCode = 1
}

const [part] = process.argv.slice(2)
if (part !== undefined && part !== "crates" && part !== "stock") {
  console.error("Usage: node scripts/boa-test.mjs [crates | stock]")
  process.exit(2)
}
if (part !== "stock") testCrates()
if (part !== "crates") testFixes()
