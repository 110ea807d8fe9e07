// Stands in for `boam` in the tests, with runtimes that are the bare shell at the path BOAM_SHELL.
// It has no limits, handlers or web globals.
import { spawn } from "node:child_process"
import { readFileSync } from "node:fs"
import { createInterface } from "node:readline"
import { compileFunction } from "node:vm"

export * from "../../../packages/core/dist/index.js"

const ANSWER_MILLIS = 45_000
const driver = readFileSync(new URL("driver.js", import.meta.url), "utf8")

const hex = (/** @type {string} */ text) => Buffer.from(text, "utf16le").swap16().toString("hex")

/**
 * @param {[string, any]} encoded What driver.js wrote.
 * @returns {any}
 */
function decode([type, content]) {
  if (type === "number") return Number(content)
  if (type === "array") return content.map(decode)
  if (type !== "object") return content
  return Object.fromEntries(content.map((/** @type {any} */ [key, value]) => [key, decode(value)]))
}

/** @param {string} script */
function compiles(script) {
  try {
    compileFunction(script)
    return true
  } catch {
    return false
  }
}

/**
 * Stock Boa has no `await` at the top of a script, so such a script becomes a function that returns its last part.
 *
 * @param {string} source
 */
function withoutTopLevelAwait(source) {
  // `await (x)` also compiles, as a call.
  if (!/\bawait\b/.test(source) || (compiles(source) && !source.startsWith("await"))) return source
  const ends = [0, ...Array.from(source.matchAll(/[;\n}]/g), ({ index }) => index + 1)]
  const forms = ends.map(
    (end) => `(async () => {${source.slice(0, end)}\n;return (${source.slice(end)}\n)})()`,
  )
  return [...forms, `(async () => {${source}\n})()`].find(compiles) ?? source
}

/** @param {{ prelude?: string | string[], modules?: Record<string, string>, timeZone?: string }} [options] */
async function start({ prelude = [], modules = {}, timeZone } = {}) {
  const env = { ...process.env, ...(timeZone !== undefined && { TZ: timeZone }) }
  const child = spawn(process.env["BOAM_SHELL"] ?? "", { env, stdio: ["pipe", "pipe", "ignore"] })
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
  // A shell that has ended is noticed by its output.
  child.stdin.on("error", () => {})

  const send = async (/** @type {string} */ command, /** @type {string} */ text, name = "") => {
    const timer = setTimeout(() => child.kill("SIGKILL"), ANSWER_MILLIS)
    child.stdin.write(`${command} ${hex(name)} ${hex(text)}\n`)
    const line = await lines.next()
    clearTimeout(timer)
    if (line.done) throw new Error("The engine panicked, or gave no answer in time")
    const { value, error } = JSON.parse(line.value)
    if (error !== undefined) throw Object.assign(new Error(), { _tag: "GuestError" }, decode(error))
    return decode(value)
  }
  const evaluate = (/** @type {string} */ source) =>
    /^\s*(import[ {"']|export )/.test(source)
      ? send("module", source)
      : send("script", withoutTopLevelAwait(source))

  await send("script", driver)
  for (const [name, source] of Object.entries(modules)) await send("register", source, name)
  for (const source of [prelude].flat()) await evaluate(source)
  return {
    eval: evaluate,
    exec: async (/** @type {string} */ source) => void (await evaluate(`${source}\n;void 0`)),
    call: (/** @type {string} */ name, args = []) => evaluate(`${name}(...${JSON.stringify(args)})`),
    loadModule: (/** @type {string} */ name, /** @type {string} */ source) => send("module", source, name),
    stop: async () => void child.kill("SIGKILL"),
  }
}

export const Boam = { start }
