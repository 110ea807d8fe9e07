// A runtime's default time zone and locale: its options, or else this Node's own.
import { GREGORIAN } from "./dateParts.ts"
import type { IntlOptions } from "./intlOptions.ts"
import { OFFSET } from "./zonedFormat.ts"

type FormatToParts = (locales: string[], options: IntlOptions, time: number) => Intl.DateTimeFormatPart[]

/** The options of those names. */
export interface IntlDefaults {
  readonly timeZone?: string | undefined
  readonly locale?: string | undefined
}

export function isTimeZone(value: unknown): boolean {
  if (typeof value !== "string") return false
  try {
    return OFFSET.test(value) || new Intl.DateTimeFormat("en", { timeZone: value }).format(0) !== ""
  } catch {
    return false
  }
}

/** Whether it is a language tag for which this Node has data. */
export function isLocale(value: unknown): boolean {
  try {
    return typeof value === "string" && Intl.NumberFormat.supportedLocalesOf(value).length === 1
  } catch {
    return false
  }
}

let ownLocale: string | undefined

export const defaultLocale = ({ locale }: IntlDefaults): string =>
  locale ?? (ownLocale ??= new Intl.Collator().resolvedOptions().locale)

/** Every context asks, and a formatter is costly, so the latest answers are kept. */
const knownNames = new Map<string, readonly string[]>()
const KNOWN_NAMES = 1024

/** The names that the engine should try for the zone, in order. The last is its offset. */
export function defaultTimeZone({ timeZone }: IntlDefaults): readonly string[] {
  if (timeZone !== undefined && OFFSET.test(timeZone)) return [timeZone]
  const key = timeZone ?? `TZ=${process.env.TZ}`
  const known = knownNames.get(key)
  if (known !== undefined) return known
  const formatter = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" })
  const [offset = "+00:00"] = /[+-]\d\d:\d\d/.exec(formatter.format()) ?? []
  const names = [timeZone, formatter.resolvedOptions().timeZone, offset].filter((name) => name !== undefined)
  if (knownNames.size === KNOWN_NAMES) knownNames.clear()
  knownNames.set(key, names)
  return names
}

/** What `Date.prototype.toString` puts in brackets. Like V8, it uses today's name where there was none then. */
export function timeZoneName(defaults: IntlDefaults, time: number, format: FormatToParts): string {
  const names = defaultTimeZone(defaults)
  const timeZone = names[0]!
  if (OFFSET.test(timeZone)) return `GMT${timeZone}`
  const locale = defaultLocale(defaults)
  const locales = [GREGORIAN.includes(locale.split("-")[0]!) ? locale : "en"]
  const options = { timeZone, timeZoneName: "long", hour: "numeric", calendar: "gregory" }
  const nameAt = (at: number): string =>
    format(locales, options, at).find(({ type }) => type === "timeZoneName")?.value ?? ""
  const name = nameAt(time)
  if (!name.includes("GMT")) return name
  // It is winter, and so standard time, in January in the north and in July in the south.
  const [january, july] = [0, 6].map((month) => Date.UTC(new Date().getUTCFullYear(), month, 1, 12))
  const clock = { timeZone, hour: "numeric", minute: "numeric", day: "numeric", hourCycle: "h23" }
  const clockAt = (at: number): string =>
    format(["en"], clock, at).reduce((text, part) => text + part.value, "")
  return nameAt(clockAt(january!) <= clockAt(july!) ? january! : july!)
}
