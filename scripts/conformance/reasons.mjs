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
  { flag: "CanBlockIsTrue", reason: "Host: a guest cannot block in Atomics.wait" },
  { feature: "IsHTMLDDA", reason: "Host: a guest has no document.all" },
  { source: /\$262\.gc/, reason: "Host: a guest cannot ask for a collection" },
]

/** @type {readonly Rule[]} */
const RULES = [
  { source: /\$262\.evalScript/, reason: "Runner: an indirect eval stands in for $262.evalScript" },
  { feature: "tail-call-optimization", reason: "As in V8: there are no proper tail calls" },
  {
    path: /^language\/statements\/(await-)?using\/syntax\/.*not-allowed-at-top-level-of-script/,
    reason: "By design: a source may await and hold resources at its top level",
  },
  {
    path: /^language\/(expressions\/import\.meta\/syntax\/goal-script|global-code\/export)\.js/,
    reason: "By design: a source with export or import.meta is a module",
  },
  {
    path: /^language\/identifier-resolution\/assign-to-global-undefined/,
    reason: "As in V8: strict code may assign to a global that the assigned expression itself creates",
  },
  {
    path: /^built-ins\/Iterator\/prototype\/(take|drop)\/(argument-|limit-rangeerror)/,
    reason: "As in V8: take and drop accept a limit above 2 ** 53, which the standard now refuses",
  },
  {
    path: /^intl402\/DateTimeFormat\/timezone-legacy-non-iana/,
    reason: 'As in V8: Intl takes old names of zones, such as "PST"',
  },
  {
    path: /^intl402\/.*temporal-objects-no-time-clip/,
    reason:
      "Host's Intl: it cannot format the first and last day of Temporal's range, which are outside Date's",
  },
  {
    path: /^intl402\/DisplayNames\/prototype\/of\/type-language-valid/,
    reason: "Bound: a code has at most 64 characters",
  },
  {
    path: /^intl402\/.*(non-iana-canon|likely-subtags)/,
    reason: 'ICU4X: it takes no language of five to eight letters, and has no likely language for "und-150"',
  },
  {
    path: /^intl402\/Temporal\/PlainMonthDay\/(from\/dont-calculate|prototype\/toPlainDate\/infinity)/,
    reason: "Fault: PlainMonthDay misses two checks of an era's year",
  },
  {
    path: new RegExp(
      `^intl402/.*(${[
        "calendar-islamic-fallback",
        "compare-to-temporal-lunisolar",
        "currency-digits-nonstandard-notation",
        "formatToParts/era",
        "getHourCycles/(region-priority|subdivision-region)",
        "hourCycle-default",
        "of/type-(language|region)-invalid",
        "resolved-time-zone",
        "supportedValuesOf/(calendars-required|collations-accepted|currencies-accepted|timeZones-include)",
        "throws-for-m..imumFractionDigits-over-limit",
        "timedatestyle-en",
      ].join("|")})`,
    ),
    reason: "Host's Intl: a guest gets Node's answer, which is not the standard's",
  },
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
