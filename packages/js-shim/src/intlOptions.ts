// The Intl classes that the host backs, and the options each may be given. Both sides use this list: the
// guest to know what to read, and the host to refuse anything else.

// A regular expression would change `RegExp.$_` in the guest.
const names = (list: string): readonly string[] => list.replaceAll("\n   ", "").split(" ")

export const INTL_OPTIONS = {
  NumberFormat: names(`localeMatcher numberingSystem style currency currencyDisplay currencySign unit
    unitDisplay notation minimumIntegerDigits minimumFractionDigits maximumFractionDigits
    minimumSignificantDigits maximumSignificantDigits roundingIncrement roundingMode roundingPriority
    trailingZeroDisplay compactDisplay useGrouping signDisplay`),
  DateTimeFormat: names(`localeMatcher calendar numberingSystem hour12 hourCycle timeZone weekday era year
    month day dayPeriod hour minute second fractionalSecondDigits timeZoneName formatMatcher dateStyle
    timeStyle`),
  RelativeTimeFormat: names("localeMatcher numberingSystem style numeric"),
  DisplayNames: names("localeMatcher style type fallback languageDisplay"),
}

export type IntlKind = keyof typeof INTL_OPTIONS

export type IntlOptions = Record<string, string | number | boolean | null>

/** The most locales that one request may name. */
export const MOST_LOCALES = 32

/** What an `Intl.Locale` knows: the name of each getter in Node 20, and of its method in the standard. */
export const LOCALE_INFO: Readonly<Record<string, string>> = {
  calendars: "getCalendars",
  collations: "getCollations",
  hourCycles: "getHourCycles",
  numberingSystems: "getNumberingSystems",
  textInfo: "getTextInfo",
  timeZones: "getTimeZones",
  weekInfo: "getWeekInfo",
}
