// A user's project outside the checkout, in which a tool chain is tried.
import assert from "node:assert/strict"
import { spawn } from "node:child_process"
import { once } from "node:events"
import * as fs from "node:fs"
import { delimiter, dirname, join } from "node:path"
import { root } from "../files.mjs"

const SECONDS = 600

/** What test/project/user/tour.mjs gives if all is well. */
export const TOURED = /The tour is over/

/** A user's shell has neither the checkout's programs, nor its engine, nor the settings of an npm script. */
const userEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(BOAM_|npm_config_(local_prefix|loglevel)$|npm_execpath$)/.test(name),
    ),
  ),
  PATH: (process.env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => !folder.includes("node_modules/.bin"))
    .join(delimiter),
  NO_COLOR: "1",
}

/** Node would also print the failing line, which in a minified bundle holds every message that boam has. */
const REPORT = "function report(error) { console.error(String(error)); process.exit(1) }"

/** @typedef {{ cwd?: string, env?: NodeJS.ProcessEnv }} RunOptions */

export class Project {
  /**
   * @param {string} folder
   * @param {string} tarball
   */
  constructor(folder, tarball) {
    this.folder = folder
    this.tarball = tarball
    this.write({
      "package.json": { private: true },
      "tour.mjs": fs.readFileSync(join(root, "test/project/user/tour.mjs"), "utf8"),
      "main.mjs": `import { tour } from "./tour.mjs"\ntour().then(console.log, report)\n${REPORT}`,
    })
  }

  /** @param {string} path */
  path = (path) => join(this.folder, path)

  /** @param {Record<string, string | object>} files An object is written as JSON. */
  write(files) {
    for (const [path, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(this.path(path)), { recursive: true })
      fs.writeFileSync(this.path(path), typeof content === "string" ? content : JSON.stringify(content))
    }
  }

  /**
   * Installs the tarball, and these packages beside it.
   *
   * @param {string[]} packages
   */
  install = (...packages) =>
    this.run(["npm", "install", "--no-audit", "--no-fund", this.tarball, "dayjs@1", ...packages])

  /**
   * Starts a program, which may be one that the project has installed.
   *
   * @param {readonly string[]} command
   * @param {RunOptions} [options]
   */
  start([program = "", ...args], { cwd = this.folder, env } = {}) {
    const PATH = this.path("node_modules/.bin") + delimiter + userEnv.PATH
    const child = spawn(program, args, {
      cwd,
      env: { ...userEnv, PATH, ...env },
      stdio: ["ignore", "pipe", "pipe"],
      timeout: SECONDS * 1000,
      killSignal: "SIGKILL",
    })
    let output = ""
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (bytes) => (output += bytes))
    const ended = once(child, "close").then(([code, signal]) => ({ status: signal ?? code, output }))
    return { child, ended }
  }

  /**
   * Runs a program that must succeed, and gives what it printed.
   *
   * @param {readonly string[]} command
   * @param {RunOptions} [options]
   */
  async run(command, options) {
    const { status, output } = await this.start(command, options).ended
    assert.equal(status, 0, `${command.join(" ")} ended with ${status}:\n${output}`)
    return output
  }

  /**
   * Runs a program that must go through the tour.
   *
   * @param {readonly string[]} command
   * @param {RunOptions} [options]
   */
  tours = async (command, options) => assert.match(await this.run(command, options), TOURED)

  /**
   * Runs a program that must fail, and gives what it printed.
   *
   * @param {readonly string[]} command
   * @param {RunOptions} [options]
   */
  async fails(command, options) {
    const { status, output } = await this.start(command, options).ended
    assert.notEqual(status, 0, `${command.join(" ")} should have failed:\n${output}`)
    return output
  }
}
