// The toLocaleString methods of Temporal's classes, but for Duration's.
import { builtIn } from "../intl/builtIn.ts"
import * as Dates from "../intl/dateTime.ts"
import { run } from "../intl/recipe.ts"

const CLASSES = [
  "Instant",
  "PlainDate",
  "PlainDateTime",
  "PlainMonthDay",
  "PlainTime",
  "PlainYearMonth",
  "ZonedDateTime",
] as const

const method = (Class: (typeof CLASSES)[number]) =>
  builtIn("toLocaleString", 0, (self, locales, given) => {
    const slots = host.temporalSlots(self)
    if (slots?.[0] !== Class) throw new TypeError(`this is not a Temporal.${Class}`)
    const [, time, calendar, timeZone] = slots
    const asked = Dates.toDateRecipe(locales, given)
    const options = asked[2]
    if (timeZone !== undefined) {
      if ("timeZone" in options)
        throw new TypeError("A ZonedDateTime has its own time zone: leave that option out")
      options.timeZone = timeZone
      if (!Dates.asksFor(options, Dates.BOTH)) options.timeZoneName ??= "short"
    }
    const resolved = Dates.resolve(asked)
    Dates.checkStyles(options, Dates.partsOf(Class))
    Dates.checkCalendar({ class: Class, time, calendar }, resolved)
    const recipe = Dates.recipeFor(asked, Class)
    return run(recipe, "format", Dates.toMoment(recipe, time))
  })

export default Object.fromEntries(
  CLASSES.map((Class) => [`Temporal.${Class}.prototype.toLocaleString`, method(Class)]),
)
