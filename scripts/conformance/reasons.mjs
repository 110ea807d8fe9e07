// Why tests fail. `--update` gives each failure the reason of the first rule that matches it.

/** @import { Suite, Test } from "./suite.mjs" */

/** The reason of a failure that no rule explains. */
export const UNEXPLAINED = "Unexplained: mend it, or add a rule to reasons.mjs"

/** @typedef {{ reason: string, feature?: string, path?: RegExp, source?: RegExp, flag?: string }} Rule */

/**
 * Tests that need something of the host that no guest has, and so cannot be played through the public API.
 *
 * @type {readonly Rule[]}
 */
const HOST_RULES = [
  { source: /\$262\.createRealm/, reason: "Host: a guest has one realm" },
  { source: /\$262\.agent|atomicsHelper\.js/, reason: "Host: a guest has one agent" },
  { feature: "IsHTMLDDA", reason: "Host: a guest has no document.all" },
  { source: /\$262\.gc/, reason: "Host: a guest cannot ask for a collection" },
]

/** @type {readonly Rule[]} */
const RULES = [
  { source: /\$262\.evalScript/, reason: "Runner: an indirect eval stands in for $262.evalScript" },
  { feature: "tail-call-optimization", reason: "As in V8: there are no proper tail calls" },
]

/**
 * @param {Rule} rule
 * @param {Test} test
 */
const matches = ({ feature, path, source, flag }, test) =>
  (feature === undefined || test.features.includes(feature)) &&
  (flag === undefined || test.flags[flag] === true) &&
  (path?.test(test.path) ?? true) &&
  (source?.test(test.source) ?? true)

/** @param {Test} test */
export const hostReason = (test) => HOST_RULES.find((rule) => matches(rule, test))?.reason

/** Finished proposals that the suite still lists among the unfinished. */
const FINISHED = new Set(["Intl.Era-monthcode", "Intl.Locale-info", "Intl.NumberFormat-v3"])

/**
 * The unfinished proposal that a test is about, if there is one.
 *
 * @param {Test} test
 * @param {Suite} suite
 */
export const proposalOf = (test, suite) =>
  test.features.find((feature) => suite.proposals.has(feature) && !FINISHED.has(feature))

/**
 * @param {Test} test
 * @param {Suite} suite
 */
export function reasonFor(test, suite) {
  const proposal = proposalOf(test, suite)
  if (proposal !== undefined) return `Unfinished proposal: ${proposal}`
  return hostReason(test) ?? RULES.find((rule) => matches(rule, test))?.reason ?? UNEXPLAINED
}
