// What DateTimeFormat and the toLocaleString methods of dates share: which fields to show, and in what zone.
import type { IntlOptions } from "../../src/intlOptions.ts"
import type { TemporalClass } from "./natives.ts"
import { type Recipe, run, toRecipe } from "./recipe.ts"

/** The class of a value that can be formatted. */
export type Class = Exclude<TemporalClass, "Duration"> | "Date"

export interface DateTime {
  readonly class: Class
  readonly time: number
  readonly calendar: string | undefined
}

/** The options that ask for some of a value, and those that are shown if none does. */
export interface Parts {
  readonly fields: readonly string[]
  readonly defaults: readonly string[]
}

const parts = (defaults: readonly string[], ...more: readonly string[]): Parts => ({
  fields: [...defaults, ...more],
  defaults,
})

export const DATE = parts(["year", "month", "day"], "weekday", "dateStyle")
export const TIME = parts(["hour", "minute", "second"], "dayPeriod", "fractionalSecondDigits", "timeStyle")
export const BOTH: Parts = {
  fields: [...DATE.fields, ...TIME.fields],
  defaults: [...DATE.defaults, ...TIME.defaults],
}

const PLAIN: Partial<Record<Class, Parts>> = Object.assign(Object.create(null), {
  PlainDate: DATE,
  PlainDateTime: BOTH,
  PlainMonthDay: parts(["month", "day"], "dateStyle"),
  PlainTime: TIME,
  PlainYearMonth: parts(["year", "month"], "dateStyle"),
})

/** The parts that a class has. */
export const partsOf = (Class: Class): Parts => PLAIN[Class] ?? BOTH

export function asksFor(options: IntlOptions, { fields }: Parts): boolean {
  for (const field of fields) if (field in options) return true
  return false
}

const copy = (options: IntlOptions): IntlOptions => Object.assign(Object.create(null), options)

export function withDefaults([kind, locales, given]: Recipe, wanted: Parts): Recipe {
  const options = copy(given)
  if (!asksFor(given, wanted)) for (const field of wanted.defaults) options[field] = "numeric"
  return [kind, locales, options]
}

export function toDateRecipe(locales: unknown, options: unknown): Recipe {
  const recipe = toRecipe("DateTimeFormat", locales, options)
  const { timeZone } = recipe[2]
  // A name that the engine's database lacks is left to the host, which takes a few more, such as "PST".
  if (typeof timeZone === "string") recipe[2].timeZone = host.zoneId(timeZone) ?? timeZone
  return recipe
}

/** A `toLocaleString` method refuses the style of the half that it does not show. */
export function checkStyles(options: IntlOptions, { fields }: Parts): void {
  for (const style of ["dateStyle", "timeStyle"])
    if (style in options && !fields.includes(style)) throw new TypeError(`Invalid option : ${style}`)
}

/** A time, with its offset if the engine knows the zone, so that the host's own rules have no say. */
export function toMoment([, , { timeZone }]: Recipe, time: number): number | [time: number, offset: number] {
  if (timeZone === "UTC" || !Number.isFinite(time)) return time
  const offset = host.zoneOffset(typeof timeZone === "string" ? timeZone : undefined, Math.trunc(time))
  return offset === undefined ? time : [time, offset]
}

/** It also makes bad options fail. */
export function resolve(recipe: Recipe): IntlOptions {
  const { timeZone } = recipe[2]
  const isKnown = typeof timeZone === "string" && host.zoneId(timeZone) !== undefined
  const asked: Recipe = isKnown ? [recipe[0], recipe[1], { ...recipe[2], timeZone: "UTC" }] : recipe
  const resolved: IntlOptions = Object(run(asked, "resolvedOptions"))
  if (isKnown) return { ...resolved, timeZone }
  if (timeZone !== undefined || resolved.timeZone === undefined) return resolved
  // The host's own zone can change while a guest lives.
  if (resolved.timeZone !== host.zoneId(undefined)) host.forgetLocalZone()
  return { ...resolved, timeZone: host.zoneId(undefined) ?? resolved.timeZone }
}

/** A date style has all of a date, so a year and month or a month and day takes the style's fields. */
function spellOutStyle(recipe: Recipe, options: IntlOptions, { defaults }: Parts): void {
  const { dateStyle } = options
  const probe = { ...recipe[2], calendar: "gregory", numberingSystem: "latn", timeZone: "UTC" }
  Reflect.deleteProperty(probe, "timeStyle")
  const sample = String(run([recipe[0], recipe[1], probe], "format", Date.UTC(1987, 2, 4)))
  const width = (digits: string) => (sample.includes(digits) ? "2-digit" : "numeric")
  const name = dateStyle === "medium" ? "short" : "long"
  const fields: IntlOptions = {
    year: sample.includes("1987") ? "numeric" : "2-digit",
    month: dateStyle === "short" || (dateStyle === "medium" && sample.includes("3")) ? width("03") : name,
    day: width("04"),
  }
  delete options.dateStyle
  for (const field of defaults) options[field] = fields[field]!
}

/** The recipe for values of a class: a plain one shows only what it has, and is in no zone. */
export function recipeFor(recipe: Recipe, Class: Class): Recipe {
  if (Class === "Date") return recipe
  const [wanted, options] = [PLAIN[Class], copy(recipe[2])]
  // Node 20 would write midnight as 24:00.
  if (options.hour12 === false) {
    delete options.hour12
    options.hourCycle = "h23"
  }
  if (wanted === undefined) return withDefaults([recipe[0], recipe[1], options], BOTH)
  if (!asksFor(options, wanted) && asksFor(options, BOTH))
    throw new TypeError(`A Temporal.${Class} has none of the fields that the options ask for`)
  for (const field of BOTH.fields) if (!wanted.fields.includes(field)) delete options[field]
  if (!wanted.fields.includes("year")) delete options.era
  delete options.timeZoneName
  options.timeZone = "UTC"
  // The longer styles add only the zone.
  if (options.timeStyle === "long" || options.timeStyle === "full") options.timeStyle = "medium"
  if ("dateStyle" in options && wanted.defaults.length === 2) spellOutStyle(recipe, options, wanted)
  return withDefaults([recipe[0], recipe[1], options], wanted)
}

/** An ISO date can be shown in any calendar. Any other must be in the formatter's own. */
export function checkCalendar(value: DateTime, resolved: IntlOptions): void {
  const { calendar } = value
  const isWhole = partsOf(value.class).defaults.length > 2
  if (calendar === undefined || calendar === resolved.calendar || (isWhole && calendar === "iso8601")) return
  throw new RangeError(
    `The calendar of this Temporal.${value.class} is "${calendar}", but the format's is "${resolved.calendar}"`,
  )
}
