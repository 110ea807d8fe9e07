// Runs TypeScript programs that must succeed and end by themselves.
import { execFile } from "node:child_process"
import { availableParallelism } from "node:os"
import { root } from "./files.mjs"

const SECONDS = 120

/** @typedef {{ name: string, file: string, args?: readonly string[] }} Program */

/**
 * @param {Program} program
 * @returns {Promise<string | undefined>} What went wrong, if anything did.
 */
function attempt({ file, args = [] }) {
  return new Promise((resolve) => {
    const child = execFile(
      process.execPath,
      ["--import", "tsx", file, ...args],
      { cwd: root, timeout: SECONDS * 1000, killSignal: "SIGKILL", maxBuffer: 2 ** 26 },
      (error, stdout, stderr) => {
        if (error === null) return resolve(undefined)
        const reason = error.killed
          ? `did not end in ${SECONDS} s`
          : `ended with ${error.signal ?? error.code}`
        resolve(`It ${reason}.\n${stdout}${stderr}`)
      },
    )
    child.stdin?.end()
  })
}

/**
 * Prints a line for each program, and the output of those that fail. A failure fails the script.
 *
 * @param {readonly Program[]} programs
 */
export async function runPrograms(programs) {
  const queue = programs.values()
  let failed = 0
  const work = async () => {
    for (const program of queue) {
      const problem = await attempt(program)
      console.log(problem === undefined ? `ok    ${program.name}` : `FAIL  ${program.name}\n${problem}`)
      if (problem !== undefined) failed++
    }
  }
  await Promise.all(Array.from({ length: Math.min(4, availableParallelism()) }, work))
  console.log(`${programs.length - failed} passed, ${failed} failed`)
  if (failed > 0 || programs.length === 0) process.exitCode = 1
}
