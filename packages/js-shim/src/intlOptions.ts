// The Intl classes that the host backs, and the options each may be given. Both sides use this list: the
// guest to know what to read, and the host to refuse anything else.

const names = (list: string): readonly string[] => list.split(/\s+/)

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
