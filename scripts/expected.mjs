// A committed list of expected failures: a line "# reason", and under it the tests that fail for that reason.
import { readFileSync, writeFileSync } from "node:fs"

/**
 * @param {URL} file
 * @returns {Map<string, string>} The reasons, by test.
 */
export function readExpected(file) {
  const expected = new Map()
  let reason = ""
  for (const line of readFileSync(file, "utf8").split(/\r?\n/)) {
    if (line.startsWith("# ")) reason = line.slice(2)
    else if (line !== "") expected.set(line, reason)
  }
  return expected
}

/**
 * @param {URL} file
 * @param {ReadonlyMap<string, string>} expected
 */
export function writeExpected(file, expected) {
  const groups = [...new Set(expected.values())].toSorted().map((reason) => {
    const paths = [...expected.keys()].filter((path) => expected.get(path) === reason)
    return `# ${reason}\n${paths.toSorted().join("\n")}\n`
  })
  writeFileSync(file, groups.join("\n"))
}
