// Reads the options of Intl.DurationFormat.
import { isObject, toText } from "../lib/webidl.ts"
import { checkMatcher, choose, type Fields, run, toLocales, toNumber } from "./recipe.ts"

export const UNITS = [
  "years",
  "months",
  "weeks",
  "days",
  "hours",
  "minutes",
  "seconds",
  "milliseconds",
  "microseconds",
  "nanoseconds",
] as const

export const HOURS = 4
export const SECONDS = 6

const WORDS = ["long", "short", "narrow"] as const

type Style = (typeof WORDS)[number] | "numeric" | "2-digit" | "fractional"

export interface UnitFormat {
  readonly style: Style
  readonly display: "auto" | "always"
}

export interface DurationOptions {
  readonly locale: string
  readonly numberingSystem: string
  readonly style: (typeof WORDS)[number] | "digital"
  /** In the order of `UNITS`. */
  readonly units: readonly UnitFormat[]
  readonly fractionalDigits: number | undefined
}

/** Whether a unit is written as on a clock. */
export const isDigital = (style: Style | undefined): boolean => style === "numeric" || style === "2-digit"

function readUnit(
  options: Fields,
  index: number,
  base: DurationOptions["style"],
  previous?: Style,
): UnitFormat {
  const unit = UNITS[index]!
  const isOnClock = index >= HOURS && index <= SECONDS
  const numeric: readonly Style[] = index < HOURS ? [] : isOnClock ? ["numeric", "2-digit"] : ["numeric"]
  const chosen = choose(options, unit, [...WORDS, ...numeric])
  const followsDigits = isDigital(previous) || previous === "fractional"
  const usual = base !== "digital" ? base : index < HOURS ? "short" : "numeric"
  let style = chosen ?? (followsDigits ? "numeric" : usual)
  if (style === "numeric" && index > SECONDS) style = "fractional"

  const isShown = style !== "fractional" && (chosen !== undefined || style === "numeric")
  const display = choose(options, `${unit}Display`, ["auto", "always"]) ?? (isShown ? "always" : "auto")
  if (style === "fractional" && display === "always")
    throw new RangeError(`${unit}Display cannot be "always" when ${unit} are a fraction`)
  if (followsDigits && style !== "fractional" && (previous === "fractional" || !isDigital(style)))
    throw new RangeError(`${unit} must be "numeric", since a larger unit is`)
  return { style: isOnClock && isDigital(previous) ? "2-digit" : style, display }
}

export function readOptions(locales: unknown, given: unknown): DurationOptions {
  const tags = toLocales(locales)
  if (given !== undefined && !isObject(given)) throw new TypeError("The options must be an object")
  const options: Fields = given === undefined ? Object.create(null) : Object(given)
  checkMatcher(options)
  const system = options.numberingSystem
  const wanted = system === undefined ? {} : { numberingSystem: toText(system) }
  const { locale, numberingSystem } = Object(run(["NumberFormat", tags, wanted], "resolvedOptions"))

  const style = choose(options, "style", [...WORDS, "digital"]) ?? "short"
  let units: readonly UnitFormat[] = []
  for (let index = 0; index < UNITS.length; index++)
    units = [...units, readUnit(options, index, style, index > 0 ? units[index - 1]?.style : undefined)]

  const digits = options.fractionalDigits
  const count = digits === undefined ? undefined : toNumber(digits)
  if (count !== undefined && !(count >= 0 && count <= 9))
    throw new RangeError("fractionalDigits must be between 0 and 9")
  return { locale, numberingSystem, style, units, fractionalDigits: count && Math.floor(count) }
}
