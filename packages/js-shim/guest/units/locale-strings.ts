// The toLocaleString methods, on the same host formatters as Intl.
import { run, toAmount, toRecipe } from "../lib/intl.ts"
import { toText } from "../lib/webidl.ts"

type Format = (self: unknown, locales: unknown, options: unknown) => unknown

function method(name: string, format: Format): unknown {
  return {
    [name](this: unknown, ...args: unknown[]) {
      return format(this, args[0], args[1])
    },
  }[name]
}

const amount = (unbox: (self: unknown) => number | bigint) =>
  method("toLocaleString", (self, locales, options) => {
    const value = toAmount(unbox(self))
    return run(toRecipe("NumberFormat", locales, options), "format", value)
  })

/** A half of a date: the options that ask for some of it, and what is shown if none is given. */
interface Half {
  readonly style: string
  readonly fields: readonly string[]
  readonly defaults: readonly string[]
}

const DATE: Half = { style: "dateStyle", fields: ["weekday"], defaults: ["year", "month", "day"] }
const TIME: Half = {
  style: "timeStyle",
  fields: ["dayPeriod", "fractionalSecondDigits"],
  defaults: ["hour", "minute", "second"],
}

const date = (name: string, halves: readonly Half[]) =>
  method(name, (self, locales, given) => {
    const time = Date.prototype.getTime.call(self)
    if (Number.isNaN(time)) return "Invalid Date"
    const recipe = toRecipe("DateTimeFormat", locales, given)
    const options = recipe[2]
    for (const half of [DATE, TIME]) {
      if (half.style in options && !halves.includes(half))
        throw new TypeError(`Invalid option : ${half.style}`)
    }
    const asked = halves.some((half) =>
      [half.style, ...half.fields, ...half.defaults].some((key) => key in options),
    )
    if (!asked) for (const half of halves) for (const key of half.defaults) options[key] = "numeric"
    return run(recipe, "format", time)
  })

/** Lists being written, since one that holds itself stands for "". */
const open = new Set<unknown>()

// The engine's own puts ", " between the items, where Node puts ",".
const list: Format = (self, locales, options) => {
  if (self === null || self === undefined) throw new TypeError("toLocaleString called on null or undefined")
  if (open.has(self)) return ""
  open.add(self)
  try {
    const items: ArrayLike<unknown> = Object(self)
    return Array.from({ length: items.length }, (_, index) => {
      const item = items[index]
      return item === null || item === undefined
        ? ""
        : toText(Object(item).toLocaleString.call(item, locales, options))
    }).join(",")
  } finally {
    open.delete(self)
  }
}

const typedList: Format = (self, locales, options) => {
  // This throws for anything but a typed array that is attached and in bounds.
  Uint8Array.prototype.values.call(self)
  return list(self, locales, options)
}

export default {
  "Number.prototype.toLocaleString": amount((self) => Number.prototype.valueOf.call(self)),
  "BigInt.prototype.toLocaleString": amount((self) => BigInt.prototype.valueOf.call(self)),
  "Date.prototype.toLocaleString": date("toLocaleString", [DATE, TIME]),
  "Date.prototype.toLocaleDateString": date("toLocaleDateString", [DATE]),
  "Date.prototype.toLocaleTimeString": date("toLocaleTimeString", [TIME]),
  "Array.prototype.toLocaleString": method("toLocaleString", list),
  "Uint8Array.prototype.__proto__.toLocaleString": method("toLocaleString", typedList),
}
