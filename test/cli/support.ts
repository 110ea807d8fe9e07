import { spawn } from "node:child_process"
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join, resolve } from "node:path"
import { fileURLToPath } from "node:url"
import { stripVTControlCharacters } from "node:util"
import { onTestFinished } from "vitest"

/** BOAM_BIN names an installed `boam` to test in place of the built one. */
export const command = process.env.BOAM_BIN
  ? [resolve(process.env.BOAM_BIN)]
  : [process.execPath, fileURLToPath(new URL("../../packages/cli/dist/bin.js", import.meta.url))]

export const quoted = (words) => words.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(" ")

/** A folder with these files, removed after the test. */
export const folder = (files = {}) => {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "boam-cli-")))
  onTestFinished(() => rmSync(root, { recursive: true, force: true }))
  for (const [name, content] of Object.entries<string | Uint8Array>(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true })
    writeFileSync(join(root, name), content)
  }
  return root
}

export const launch = ([file, ...args]: Array<string>, { cwd = folder(), env = {} } = {}) => {
  const child = spawn(file, args, { cwd, env: { ...process.env, NO_COLOR: "1", ...env } })
  onTestFinished(() => void child.kill("SIGKILL"))
  const output = { stdout: "", stderr: "" }
  const seen = { stdout: 0, stderr: 0 }
  let look = () => {}
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text
      look()
    })
  }
  const ended = new Promise<{ code: number | null; stdout: string; stderr: string }>((done, fail) => {
    child.on("error", fail).on("close", (code) => done({ code, ...output }))
  })
  /** Waits for text that comes after whatever was last waited for. */
  const sees = (text: string, name: "stdout" | "stderr" = "stdout") =>
    new Promise<void>((done, fail) => {
      look = () => {
        const at = stripVTControlCharacters(output[name]).indexOf(text, seen[name])
        if (at < 0) return
        seen[name] = at + text.length
        look = () => {}
        done()
      }
      look()
      ended.then(
        (all) => fail(new Error(`It ended without ${JSON.stringify(text)}: ${JSON.stringify(all)}`)),
        fail,
      )
    })
  return { child, output, ended, sees }
}

/** Runs the command to its end. */
export const boam = (
  args: Array<string>,
  { files = {}, cwd = folder(files), input = "" as string | Uint8Array } = {},
) => {
  const { child, ended } = launch([...command, ...args], { cwd })
  child.stdin.end(input)
  return ended
}

export const printed = (stdout: string) => ({ code: 0, stdout, stderr: "" })

/** Runs the command on a pseudo-terminal, which util-linux's `script` provides. */
export const onTerminal = (args: Array<string>, env = {}) => {
  const line = `stty cols 100 rows 30; exec ${quoted([...command, ...args])}`
  const running = launch(["script", "--quiet", "--flush", "--return", "--command", line, "/dev/null"], {
    env: { TERM: "xterm", SHELL: "/bin/sh", BOAM_HISTORY: "", ...env },
  })
  return { ...running, type: (keys: string) => void running.child.stdin.write(keys) }
}
