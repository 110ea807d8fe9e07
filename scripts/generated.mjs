// Generated files that are committed, so that a change to them shows in review.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { createTwoFilesPatch } from "diff"
import { root } from "./files.mjs"

/**
 * Writes the file. Under `--check` it writes nothing, and a difference is printed and fails the script.
 *
 * @param {string} path Relative to the root.
 * @param {string} text
 * @param {string} command What writes the file.
 */
export function writeOrCheck(path, text, command) {
  const file = join(root, path)
  const current = existsSync(file) ? readFileSync(file, "utf8") : ""
  if (current === text) return console.log(`${path} is up to date.`)
  if (process.argv.includes("--check")) {
    console.error(createTwoFilesPatch(path, "generated", current, text))
    console.error(`${path} is out of date. If the change is meant, run \`${command}\` and commit the result.`)
    process.exitCode = 1
    return
  }
  mkdirSync(dirname(file), { recursive: true })
  writeFileSync(file, text)
  console.log(`Wrote ${path}.`)
}
