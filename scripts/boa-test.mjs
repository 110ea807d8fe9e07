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
import { readExpected } from "./expected.mjs"
import { root } from "./files.mjs"
import { readPatches } from "./vendor.mjs"

/** @typedef {{ file: string, title: string | undefined }} Named */
/** @typedef {{ file: string, name: string, passed: boolean }} Played */

/** It fails on any difference from the list of tests that expect what a patch has changed on purpose. */
function testCrates() {
  writeWorkspace("patched")
  const command = ["test", "--workspace", "--tests", "--no-fail-fast"]
  if (cargo("patched", [...command, "--no-run"]).status !== 0) process.exit(1)
  const { stdout } = cargo("patched", command)
  const matches = (/** @type {RegExp} */ pattern) =>
    Array.from(stdout.matchAll(pattern), ([, found]) => String(found))
  const count = (/** @type {string} */ word) =>
    matches(new RegExp(`^test result:.* (\\d+) ${word};`, "gm")).reduce((sum, each) => sum + Number(each), 0)
  const expected = readExpected(new URL("boa/expected-failures.txt", import.meta.url))
  const failed = matches(/^test (\S+) .*\.\.\. FAILED$/gm)
  const crashes = matches(/^running (\d+) tests?$/gm).length - matches(/^test result: (\w+)/gm).length
  const differences = [
    ...failed.filter((name) => !expected.has(name)).map((name) => `${name} fails.`),
    ...[...expected.keys()]
      .filter((name) => !failed.includes(name))
      .map((name) => `${name} no longer fails.`),
    ...(crashes > 0 ? [`${crashes} of the test programs crashed.`] : []),
  ]
  if (differences.length > 0) {
    console.log([stdout.replace(/^test .* (ok|ignored.*)\n/gm, ""), ...differences].join("\n"))
    process.exitCode = 1
  }
  console.log(
    `The crates' own tests: ${count("passed")} passed, ${count("failed")} failed, ${count("ignored")} ignored.`,
    `${differences.length} differ from scripts/boa/expected-failures.txt.`,
  )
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
