// The REPL's lines from earlier sessions.
import { appendFileSync, readFileSync, writeFileSync } from "node:fs"
import { homedir } from "node:os"
import { join } from "node:path"
import { messageOf } from "#dispatcher"
import { printError } from "./output.ts"

export const HISTORY_SIZE = 1000

export interface History {
  /** Newest first, as readline wants them. */
  readonly lines: Array<string>
  readonly add: (line: string) => void
}

/** Lines are appended, so that two sessions at once keep each other's. */
export const openHistory = (): History => {
  let file = process.env["BOAM_HISTORY"] ?? join(homedir(), ".boam_history")
  const attempt = (work: () => void): void => {
    try {
      if (file !== "") work()
    } catch (error) {
      printError(`boam: History will not be kept: ${messageOf(error)}. Set BOAM_HISTORY to another file.`)
      file = ""
    }
  }
  let lines: Array<string> = []
  attempt(() => {
    // What people type may be secret.
    appendFileSync(file, "", { mode: 0o600 })
    const all = readFileSync(file, "utf8").split(/\r?\n/).filter(Boolean)
    lines = all.slice(-HISTORY_SIZE)
    if (all.length > 2 * HISTORY_SIZE) writeFileSync(file, `${lines.join("\n")}\n`)
  })
  let last = lines.at(-1)
  return {
    lines: lines.toReversed(),
    add: (line) => {
      if (line.trim() !== "" && line !== last) attempt(() => appendFileSync(file, `${line}\n`))
      last = line
    },
  }
}
