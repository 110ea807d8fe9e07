// Intl.DurationFormat, which Node 20 lacks. As the standard defines it, it is a list of formatted numbers.
import type { IntlOptions } from "../../src/intlOptions.ts"
import { builtIn, defineClass } from "../intl/builtIn.ts"
import {
  type DurationOptions,
  HOURS,
  isDigital,
  readOptions,
  SECONDS,
  UNITS,
} from "../intl/durationOptions.ts"
import { run } from "../intl/recipe.ts"

interface Part {
  readonly type: string
  readonly value: string
  readonly unit?: string
}

/** Writes the items of one duration. Only the first number has the sign. */
class Writer {
  readonly #options: DurationOptions
  readonly #fields: readonly number[]
  #isFirst = true

  constructor(options: DurationOptions, duration: unknown) {
    this.#options = options
    this.#fields = host.durationFields(duration)
  }

  items(): Part[][] {
    const { units } = this.#options
    const items: Part[][] = []
    for (const [index, { style }] of units.entries()) {
      if (isDigital(style)) return [...items, this.#clock(index)].filter((parts) => parts.length > 0)
      if (style === "fractional" || !this.#isShown(index)) continue
      items.push(this.#number(index, { style: "unit", unit: UNITS[index]!.slice(0, -1), unitDisplay: style }))
    }
    return items
  }

  #hasFraction(index: number): boolean {
    return this.#options.units[index + 1]?.style === "fractional"
  }

  /** The size of a field with the smaller ones that are its fraction, in billionths. */
  #billionths(index: number): bigint {
    const fields = this.#fields.slice(index, this.#hasFraction(index) ? undefined : index + 1)
    return fields.reduce(
      (sum, field, place) => sum + BigInt(Math.abs(field)) * 1000n ** BigInt(3 - place),
      0n,
    )
  }

  #isShown(index: number): boolean {
    return this.#options.units[index]?.display === "always" || this.#billionths(index) !== 0n
  }

  #clock(first: number): Part[] {
    const shown = [HOURS, HOURS + 1, SECONDS].filter((index) => index >= first && this.#isShown(index))
    if (shown.includes(HOURS) && shown.includes(SECONDS)) shown.splice(0, 3, HOURS, HOURS + 1, SECONDS)
    const separator = { type: "literal", value: shown.length > 1 ? separatorOf(this.#options.locale) : "" }
    return shown.flatMap((index, place) => {
      const minimumIntegerDigits = this.#options.units[index]?.style === "2-digit" ? 2 : 1
      const parts = this.#number(index, { minimumIntegerDigits, useGrouping: false })
      return place === 0 ? parts : [{ ...separator }, ...parts]
    })
  }

  #number(index: number, style: IntlOptions): Part[] {
    const { locale, numberingSystem, fractionalDigits } = this.#options
    const fraction = this.#hasFraction(index) && {
      minimumFractionDigits: fractionalDigits ?? 0,
      maximumFractionDigits: fractionalDigits ?? 9,
      roundingMode: "trunc",
    }
    const sign = this.#isFirst && this.#fields.some((field) => field < 0) ? "-" : ""
    this.#isFirst = false
    const amount = `${sign}${this.#billionths(index)}e-9`
    const options = { numberingSystem, ...style, ...fraction }
    // That method gives a list of parts.
    const parts = run(["NumberFormat", [locale], options], "formatToParts", amount) as Part[]
    return parts.map((part) => ({ ...part, unit: UNITS[index]!.slice(0, -1) }))
  }
}

/** A few languages write the time with points. */
function separatorOf(locale: string): string {
  const options = {
    hour: "numeric",
    minute: "2-digit",
    hourCycle: "h23",
    numberingSystem: "latn",
    timeZone: "UTC",
  }
  return String(run(["DateTimeFormat", [locale], options], "format", 0)).includes("0.00") ? "." : ":"
}

const textOf = (parts: readonly Part[]): string => parts.map(({ value }) => value).join("")

function formatToParts(options: DurationOptions, duration: unknown): Part[] {
  const items = new Writer(options, duration).items()
  const style = options.style === "digital" ? "short" : options.style
  const list = new Intl.ListFormat(options.locale, { type: "unit", style }).formatToParts(items.map(textOf))
  return list.flatMap((part): Part[] => (part.type === "element" ? (items.shift() ?? []) : [part]))
}

function resolvedOptions({
  locale,
  numberingSystem,
  style,
  units,
  fractionalDigits,
}: DurationOptions): object {
  const fields = units.flatMap((unit, index) => [
    [UNITS[index], unit.style === "fractional" ? "numeric" : unit.style],
    [`${UNITS[index]}Display`, unit.display],
  ])
  const digits = fractionalDigits !== undefined && { fractionalDigits }
  return { locale, numberingSystem, style, ...Object.fromEntries(fields), ...digits }
}

export default {
  "Intl.DurationFormat": defineClass({
    name: "DurationFormat",
    localesOf: "NumberFormat",
    create: readOptions,
    methods: {
      resolvedOptions: [0, resolvedOptions],
      format: [1, (options, duration) => textOf(formatToParts(options, duration))],
      formatToParts: [1, formatToParts],
    },
  }),
  "Temporal.Duration.prototype.toLocaleString": builtIn("toLocaleString", 0, (self, locales, options) => {
    if (host.temporalSlots(self)?.[0] !== "Duration") throw new TypeError("this is not a Temporal.Duration")
    return textOf(formatToParts(readOptions(locales, options), self))
  }),
}
