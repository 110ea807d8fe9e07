// Reads a checkout of Test262.
import { existsSync, readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { join } from "node:path"
import { filesUnder } from "../files.mjs"

/**
 * @typedef {object} Metadata
 * @property {Record<string, boolean>} flags
 * @property {string[]} includes
 * @property {string[]} [features]
 * @property {{ phase: string, type: string }} [negative]
 *
 * @typedef {Metadata & { path: string, source: string, features: string[] }} Test
 */

/** @type {{ parseFile(source: string): { attrs: Metadata } }} */
const parser = createRequire(import.meta.url)("test262-parser")

export class Suite {
  /** @type {Map<string, string>} */
  #harness = new Map()

  /** @param {string} folder */
  constructor(folder) {
    if (!existsSync(join(folder, "harness/assert.js")))
      throw new Error(`${folder} is not a checkout of https://github.com/tc39/test262`)
    this.folder = folder
    const [proposed = ""] = readFileSync(join(folder, "features.txt"), "utf8").split("## Standard")
    /** The features that the suite lists as proposals. */
    this.proposals = new Set(proposed.match(/^[^#\s]+/gm))
  }

  /** Every test's path below `test/`. `staging/` holds drafts, and is no part of the suite proper. */
  paths() {
    return filesUnder(join(this.folder, "test"), ["staging"]).filter(
      (path) => path.endsWith(".js") && !path.includes("_FIXTURE"),
    )
  }

  /**
   * @param {string} path
   * @returns {Test}
   */
  test(path) {
    const source = readFileSync(join(this.folder, "test", path), "utf8")
    const { attrs } = parser.parseFile(source)
    return { ...attrs, features: attrs.features ?? [], path, source }
  }

  /**
   * The text of a module that a test imports, or undefined if there is none.
   *
   * @param {string} path
   */
  module(path) {
    const file = join(this.folder, "test", path)
    return existsSync(file) ? readFileSync(file, "utf8") : undefined
  }

  /** @param {string} name */
  harness(name) {
    const text = this.#harness.get(name) ?? readFileSync(join(this.folder, "harness", name), "utf8")
    this.#harness.set(name, text)
    return text
  }
}
