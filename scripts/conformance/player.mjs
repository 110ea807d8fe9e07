// Plays tests on one runtime, through the public API. A reset gives each run its fresh realm.
import { Boam, GuestError } from "boam"

/** @import { Suite, Test } from "./suite.mjs" */

/** How long an async test may take to call `$DONE` after its script has ended. Only timers need any time. */
const DONE_MILLIS = 5000

/**
 * @typedef {object} Player
 * @property {(test: Test) => Promise<string | undefined>} play Gives why the test failed, if it did.
 * @property {() => Promise<void>} stop
 */

/**
 * @param {Suite} suite
 * @param {{ once: boolean, isolation: "thread" | "process" }} options `once` leaves out the second, strict run.
 * @returns {Promise<Player>}
 */
export async function startPlayer(suite, { once, isolation }) {
  /** @type {(text: string) => void} */
  let onPrint = () => {}
  const js = await Boam.start({
    isolation,
    timeZone: "UTC",
    locale: "en-US",
    prelude: [new URL("host.js", import.meta.url), suite.harness("assert.js") + suite.harness("sta.js")],
    exports: { print: (/** @type {string} */ text) => onPrint(text) },
    resolveModule: (name) => suite.module(name),
    onUncaught: () => {},
    limits: { timeout: "2 minutes", memory: 2 ** 30 },
  })

  /**
   * @param {Test} test
   * @param {boolean} strict
   */
  async function evaluate({ path, source, flags, includes, negative }, strict) {
    const harness = flags.async ? ["doneprintHandle.js", ...includes] : includes
    if (harness.length > 0) await js.exec(`${harness.map((name) => suite.harness(name)).join("\n")}\n;0`)
    if (flags.module) return js.exec(`import ${JSON.stringify(path)}`)
    // `exec` would wait for a promise that is the script's completion value.
    const end = negative || flags.raw ? "" : "\n;0"
    return js.exec(`${strict ? '"use strict";\n' : ""}${source}${end}`, { filename: path })
  }

  /**
   * @param {Test} test
   * @param {boolean} strict
   * @returns {Promise<string | undefined>}
   */
  async function run(test, strict) {
    await js.reset()
    /** @type {Promise<string>} */
    const done = new Promise((resolve) => {
      onPrint = (text) => void (text.startsWith("Test262:AsyncTest") && resolve(text))
    })
    try {
      await evaluate(test, strict)
    } catch (error) {
      if (!(error instanceof GuestError)) return String(error)
      return isExpected(error, test) ? undefined : `${error.kind}: ${error.message}`
    }
    if (test.negative) return `No ${test.negative.type} was thrown`
    if (!test.flags.async) return undefined
    const timer = setTimeout(() => onPrint("Test262:AsyncTestFailure:$DONE was not called"), DONE_MILLIS)
    const outcome = await done
    clearTimeout(timer)
    return outcome === "Test262:AsyncTestComplete" ? undefined : outcome.replace(/^\w+:\w+:/, "")
  }

  return {
    stop: js.stop,
    async play(test) {
      const { onlyStrict = false, noStrict, module, raw } = test.flags
      const failure = await run(test, onlyStrict)
      if (failure !== undefined || once || onlyStrict || noStrict || module || raw) return failure
      const strictFailure = await run(test, true)
      return strictFailure && `In strict mode: ${strictFailure}`
    },
  }
}

/**
 * A test that must fail before it runs begins by throwing a string, so the error's class tells the phase too.
 *
 * @param {GuestError} error
 * @param {Test} test
 */
function isExpected({ kind, data }, { negative }) {
  // The suite's own error class does not extend Error, so it arrives as a thrown object.
  if (negative?.type === "Test262Error") return kind === "Error" && Object.hasOwn(Object(data), "message")
  return kind === negative?.type
}
