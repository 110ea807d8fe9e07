// Tries each kind of date pattern for every locale and calendar that a guest may split into parts, and
// names those that abort this Node. It takes a few minutes. Run it on each new Node, and after adding to
// packages/js-shim/src/dateParts.ts:  node scripts/sweep-date-parts.mjs
import { spawnSync } from "node:child_process"
import { writeSync } from "node:fs"
import { fileURLToPath } from "node:url"
import { checkDateParts, GREGORIAN, OTHER_CALENDARS } from "../packages/js-shim/dist/internal.js"

/**
 * @param {Record<string, unknown[]>} choices
 * @returns {Record<string, string | number | boolean>[]} Every way to pick one value for each option.
 */
const combinations = (choices) =>
  Object.entries(choices).reduce(
    (all, [name, values]) => all.flatMap((options) => values.map((value) => ({ ...options, [name]: value }))),
    [{}],
  )

const STYLES = /** @type {const} */ (["full", "long", "medium", "short"])
const numeric = [undefined, "numeric"]
const OPTIONS = [
  ...combinations({
    weekday: [undefined, "short", "long"],
    era: [undefined, "short"],
    year: numeric,
    month: [...numeric, "2-digit", "short", "long", "narrow"],
    day: numeric,
  }),
  ...combinations({
    hour: ["numeric"],
    hourCycle: ["h12", "h23"],
    minute: numeric,
    second: numeric,
    weekday: [undefined, "short"],
  }),
  ...combinations({
    hour: ["numeric"],
    hourCycle: ["h12", "h23"],
    minute: numeric,
    timeZoneName: ["shortGeneric"],
  }),
  ...combinations({ hour: ["numeric"], hourCycle: ["h12"], minute: numeric, dayPeriod: ["short"] }),
  ...STYLES.flatMap((style) => [{ dateStyle: style }, { dateStyle: style, timeStyle: style }]),
  { minute: "numeric", second: "numeric" },
]

// A range's pattern depends on the largest field in which its ends differ: the era, down to the minute.
const START = Date.UTC(2020, 5, 10, 1)
const ENDS = [-1e14, ...[4e10, 4e9, 1e8, 5e7, 4e6, 1e5].map((span) => START + span)]

/** @returns {string[]} Every tag that resolves to itself, so to data of its own. */
function tags() {
  const letters = Array.from({ length: 26 }, (_, i) => String.fromCharCode(65 + i))
  const names = new Intl.DisplayNames("en", { type: "region", fallback: "none" })
  const regions = ["001", "150", "419", ...letters.flatMap((a) => letters.map((b) => a + b))].filter((code) =>
    names.of(code),
  )
  /** @param {string} tag */
  const exists = (tag) => new Intl.NumberFormat(tag).resolvedOptions().locale === tag
  const scripts = ["", "-Arab", "-Cyrl", "-Guru", "-Hans", "-Hant", "-Latn"]
  const stems = GREGORIAN.flatMap((language) => scripts.map((script) => language + script)).filter(exists)
  const locales = stems.flatMap((stem) => [
    stem,
    ...regions.map((region) => `${stem}-${region}`).filter(exists),
  ])
  return [
    ...[...OTHER_CALENDARS].flatMap(([locale, calendars]) =>
      calendars.map((name) => `${locale}-u-ca-${name}`),
    ),
    ...locales.map((locale) => `${locale}-u-ca-gregory`),
  ]
}

if (process.argv.length > 2) {
  for (const tag of process.argv.slice(2)) {
    writeSync(1, `${tag}\n`)
    for (const options of OPTIONS) {
      const formatter = new Intl.DateTimeFormat(tag, { ...options, timeZone: "UTC" })
      try {
        checkDateParts(formatter, [tag], options)
      } catch {
        console.error(`${tag} is refused with ${JSON.stringify(options)}`)
        continue
      }
      formatter.formatToParts(START)
      for (const end of ENDS) formatter.formatRangeToParts(START, end)
    }
  }
} else {
  const left = tags()
  console.log(`Trying ${OPTIONS.length} formats in each of ${left.length} locales and calendars.`)
  while (left.length > 0) {
    const { status, stdout } = spawnSync(
      process.execPath,
      [fileURLToPath(import.meta.url), ...left.slice(0, 20)],
      { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] },
    )
    const tried = left.splice(0, stdout.trim().split("\n").length)
    if (status === 0) continue
    console.log(`${tried.at(-1)} aborts Node ${process.version}`)
    process.exitCode = 1
  }
}
