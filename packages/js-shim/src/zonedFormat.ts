// Formats times with the offsets that the engine gives, so that Intl agrees with Date and Temporal even
// where this Node's time zone data is older, or it does not know the zone at all.
import type { IntlOptions } from "./intlOptions.ts"

/** A time zone that is a fixed offset, such as "+05:30". */
export const OFFSET = /^[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?$/

/** A time, alone or with the seconds east of UTC that its zone has then. */
export type Moment = number | readonly [time: number, offset: number]

/** Calls a method of the formatter that has these options, and the request's locales. */
type Call = (options: IntlOptions, method: string, times: readonly number[]) => unknown

/** Gives the offset that this Node has for a zone, or undefined if it does not know the zone. */
export function ownOffset(formatter: () => Intl.DateTimeFormat, time: number): number | undefined {
  let text: string
  try {
    text = formatter().format(time)
  } catch {
    return undefined
  }
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? []
  return (sign === "-" ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds))
}

/** Such as "GMT+5:30", or in the long form "GMT+05:30". */
function offsetName(offset: number, isLong: boolean): string {
  const size = Math.abs(offset)
  const [hours, ...rest] = [size / 3600, (size / 60) % 60, size % 60].map(Math.floor)
  const fields = rest.slice(0, rest[1] ? 2 : rest[0] || isLong ? 1 : 0).map((n) => `${n}`.padStart(2, "0"))
  return `GMT${offset < 0 ? "-" : "+"}${[`${hours}`.padStart(isLong ? 2 : 1, "0"), ...fields].join(":")}`
}

/** Formats as if the zone had just these offsets. Its name, if that is shown, is then the first offset. */
export function formatAtOffsets(
  call: Call,
  options: IntlOptions,
  method: string,
  moments: ReadonlyArray<Exclude<Moment, number>>,
): unknown {
  const offset = moments[0]?.[1] ?? 0
  // The database has a zone for each whole hour, with the sign reversed, and ICU names those in any language.
  const isWhole = offset % 3600 === 0 && offset >= -12 * 3600 && offset <= 14 * 3600
  const base = isWhole ? offset : 0
  const fixed = { ...options, timeZone: `Etc/GMT${base > 0 ? "-" : "+"}${Math.abs(base) / 3600}` }
  const times = moments.map(([time, own]) => Math.trunc(time) + (own - base) * 1000)
  const name = options.timeZoneName ?? { long: "short", full: "long" }[`${options.timeStyle}`]
  if (name === undefined || (isWhole && offset !== 0)) return call(fixed, method, times)

  const value = offset === 0 ? "GMT" : offsetName(offset, `${name}`.startsWith("long"))
  // A method with that ending gives a list of parts.
  const given = call(fixed, method.replace(/(ToParts)?$/, "ToParts"), times) as Intl.DateTimeFormatPart[]
  const parts = given.map((part) => (part.type === "timeZoneName" ? { ...part, value } : part))
  // `format` writes a plain space where the parts have a narrow one.
  const text = parts.map((part) => part.value).join("")
  return method.endsWith("ToParts") ? parts : text.replaceAll("\u202f", " ")
}
