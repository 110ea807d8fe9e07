// Node aborts ("Fatal error: unreachable code") when DateTimeFormat's formatToParts or formatRangeToParts
// meets a pattern letter that V8 has no name for, and the locale data of some languages has such slips:
// `new Intl.DateTimeFormat("my", { calendar: "islamic" }).formatToParts(0)` is enough. The pattern cannot
// be read beforehand, so parts are given only where scripts/sweep-date-parts.mjs has tried the patterns.
import type { IntlOptions } from "./intlOptions.ts"

/** Languages whose Gregorian patterns were tried, in every script and region. */
export const GREGORIAN: readonly string[] =
  `af am ar az be bg bn bs ca cs cy da de el en es et eu fa fi fil fr ga gl gu he hi hr
  hu hy id is it ja ka kk km kn ko lo lt lv mk ml mn mr ms nb ne nl nn no pa pl pt ro ru si sk sl sq sr sv sw ta te th
  tr uk ur uz vi zh zu`.split(/\s+/)

const ISLAMIC = ["islamic", "islamic-civil", "islamic-rgsa", "islamic-tbla", "islamic-umalqura"]
const ALL = [
  "buddhist",
  "chinese",
  "coptic",
  "dangi",
  "ethioaa",
  "ethiopic",
  "hebrew",
  "indian",
  "iso8601",
  "japanese",
  "persian",
  "roc",
  ...ISLAMIC,
]

/** The other calendars, by resolved locale. Date libraries read every calendar through "en-US". */
export const OTHER_CALENDARS: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    "en en-US": ALL,
    "ar ar-SA": ISLAMIC,
    "fa fa-AF fa-IR": ["persian"],
    "he he-IL": ["hebrew"],
    "ja ja-JP": ["japanese"],
    "ko ko-KR": ["dangi"],
    "th th-TH": ["buddhist"],
    "zh zh-CN zh-TW": ["chinese", "roc"],
  }).flatMap(([locales, calendars]) => locales.split(" ").map((locale) => [locale, calendars] as const)),
)

// The commonest slip is "Y", the year of the week, for "y"; de-CH has it, beside an era. It comes and goes
// between versions of the data, so it is also looked for in the text: this day is in week 1 of 2019.
const EVE = Date.UTC(2018, 11, 31, 1)
/** A range's pattern depends on the largest field in which its ends differ: the era, down to the minute. */
const SPANS = [-1e14, -7e10, -4e9, -864e5, 432e5, 36e5, 6e4]

function usesWeekYear(locales: string[], options: IntlOptions): boolean {
  const twin = new Intl.DateTimeFormat(locales, { ...options, timeZone: "UTC", numberingSystem: "latn" })
  const ranges = SPANS.map((span) => twin.formatRange(EVE + Math.min(span, 0), EVE + Math.max(span, 0)))
  return [twin.format(EVE), ...ranges].some((text) => /(?<!\d)(20)?19(?!\d)/.test(text))
}

const sound = new WeakSet<object>()

/** Throws unless `formatter`, which was made from `locales` and `options`, can safely give parts. */
export function checkDateParts(
  formatter: Intl.DateTimeFormat,
  locales: string[],
  options: IntlOptions,
): void {
  if (sound.has(formatter)) return
  const { locale, calendar } = formatter.resolvedOptions()
  const { baseName, language } = new Intl.Locale(locale)
  const safe =
    calendar === "gregory"
      ? GREGORIAN.includes(language) && !usesWeekYear(locales, options)
      : OTHER_CALENDARS.get(baseName)?.includes(calendar)
  if (!safe) {
    throw new RangeError(
      `This date format cannot be split into parts for the locale "${baseName}" and the calendar ` +
        `"${calendar}". Use format or formatRange, or the locale "en-US".`,
    )
  }
  sound.add(formatter)
}
