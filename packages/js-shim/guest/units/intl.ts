// The Intl classes that the engine lacks or has in part. The host's own Intl does the work.
import type { IntlKind, IntlOptions } from "../../src/intlOptions.ts"
import { builtIn, type ClassOptions, defineClass } from "../intl/builtIn.ts"
import * as Dates from "../intl/dateTime.ts"
import { type Recipe, run, toAmount, toNumber, toRecipe } from "../intl/recipe.ts"
import { toText } from "../lib/webidl.ts"

interface Formatter {
  readonly recipe: Recipe
  readonly resolved: IntlOptions
}

type Methods = ClassOptions<Formatter>["methods"]

/** The options that the standard lists last, and Node 20 does not. */
const LAST = [
  "minimumSignificantDigits",
  "maximumSignificantDigits",
  "useGrouping",
  "notation",
  "compactDisplay",
  "signDisplay",
  "roundingIncrement",
  "roundingMode",
  "roundingPriority",
  "trailingZeroDisplay",
]

function resolvedOptions({ resolved }: Formatter): object {
  const entries = Object.entries(resolved)
  const last = LAST.flatMap((name) => entries.filter(([key]) => key === name))
  return Object.fromEntries([...entries.filter(([key]) => !LAST.includes(key)), ...last])
}

function create(kind: IntlKind, locales: unknown, options: unknown): Formatter {
  const isDate = kind === "DateTimeFormat"
  const recipe = isDate ? Dates.toDateRecipe(locales, options) : toRecipe(kind, locales, options)
  // Asking now also makes bad options fail here, not at the first use.
  return { recipe, resolved: isDate ? Dates.resolve(recipe) : Object(run(recipe, "resolvedOptions")) }
}

const define = (kind: IntlKind, methods: Methods): object =>
  defineClass<Formatter>({
    name: kind,
    localesOf: kind,
    create: (locales, options) => create(kind, locales, options),
    methods: { resolvedOptions: [0, resolvedOptions], ...methods },
  })

/** The four methods that format one value or a range of two. `format` is given one or two values. */
function formats(format: (formatter: Formatter, method: string, values: readonly unknown[]) => unknown) {
  const single = (method: string): Methods[string] => [1, (self, value) => format(self, method, [value])]
  const range = (method: string): Methods[string] => [
    2,
    (self, start, end) => {
      if (start === undefined || end === undefined)
        throw new TypeError("A range needs both a start and an end")
      return format(self, method, [start, end])
    },
  ]
  return {
    format: single("format"),
    formatToParts: single("formatToParts"),
    formatRange: range("formatRange"),
    formatRangeToParts: range("formatRangeToParts"),
  }
}

function toDateTime(value: unknown): Dates.DateTime {
  const slots = host.temporalSlots(value)
  if (slots !== undefined && slots[0] !== "Duration")
    return { class: slots[0], time: slots[1], calendar: slots[2] }
  return { class: "Date", time: value === undefined ? Date.now() : toNumber(value), calendar: undefined }
}

function formatDates(formatter: Formatter, method: string, values: readonly unknown[]): unknown {
  const start = toDateTime(values[0])
  const end = values.length === 1 ? start : toDateTime(values[1])
  if (start.class !== end.class)
    throw new TypeError(`The ends of a range must be of one class, not ${start.class} and ${end.class}`)
  if (start.class === "ZonedDateTime")
    throw new TypeError("A DateTimeFormat has its own time zone: use the ZonedDateTime's toLocaleString")
  Dates.checkCalendar(start, formatter.resolved)
  Dates.checkCalendar(end, formatter.resolved)
  const recipe = Dates.recipeFor(formatter.recipe, start.class)
  const second = end === start ? undefined : Dates.toMoment(recipe, end.time)
  return run(recipe, method, Dates.toMoment(recipe, start.time), second)
}

const relative = (method: string): Methods[string] => [
  2,
  ({ recipe }, value, unit) => run(recipe, method, toNumber(value), toText(unit)),
]

export default {
  "Intl.NumberFormat": define(
    "NumberFormat",
    formats(({ recipe }, method, values) => run(recipe, method, toAmount(values[0]), toAmount(values[1]))),
  ),
  "Intl.DateTimeFormat": define("DateTimeFormat", formats(formatDates)),
  "Intl.RelativeTimeFormat": define("RelativeTimeFormat", {
    format: relative("format"),
    formatToParts: relative("formatToParts"),
  }),
  "Intl.DisplayNames": define("DisplayNames", {
    of: [1, ({ recipe }, code) => run(recipe, "of", toText(code))],
  }),
  "Intl.supportedValuesOf": builtIn("supportedValuesOf", 1, (_, key) =>
    host.call("intl.supportedValuesOf", toText(key)),
  ),
}
