// Runs other programs for the build scripts. A failure ends the script with the same status.
import { spawnSync } from "node:child_process"
import { root } from "./files.mjs"

/**
 * Its output goes to standard error, because `npm pack --json` shares standard output with the build.
 *
 * @param {string} program
 * @param {readonly string[]} args
 * @param {import("node:child_process").SpawnSyncOptions} [options]
 */
export function run(program, args, options = {}) {
  const { status, error } = spawnSync(program, args, { cwd: root, stdio: ["ignore", 2, 2], ...options })
  if (error !== undefined) throw error
  if (status !== 0) process.exit(status ?? 1)
}

/**
 * @param {readonly string[]} args
 * @param {import("node:child_process").SpawnSyncOptions} [options]
 */
export function npm(args, options) {
  // On Windows, `npm` is a batch file, which Node will not spawn without a shell.
  const script = process.env.npm_execpath
  if (script?.endsWith("npm-cli.js")) run(process.execPath, [script, ...args], options)
  else run("npm", args, options)
}
