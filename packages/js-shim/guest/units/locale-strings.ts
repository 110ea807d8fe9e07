// The toLocaleString methods, on the same host formatters as Intl.
import { builtIn } from "../intl/builtIn.ts"
import {
  BOTH,
  checkStyles,
  DATE,
  type Parts,
  TIME,
  toDateRecipe,
  toMoment,
  withDefaults,
} from "../intl/dateTime.ts"
import { run, toAmount, toNumber, toRecipe } from "../intl/recipe.ts"
import { toText } from "../lib/webidl.ts"

const amount = (unbox: (self: unknown) => number | bigint) =>
  builtIn("toLocaleString", 0, (self, locales, options) => {
    const value = toAmount(unbox(self))
    return run(toRecipe("NumberFormat", locales, options), "format", value)
  })

const date = (name: string, parts: Parts) =>
  builtIn(name, 0, (self, locales, options) => {
    const time = Date.prototype.getTime.call(self)
    if (Number.isNaN(time)) return "Invalid Date"
    const recipe = withDefaults(toDateRecipe(locales, options), parts)
    checkStyles(recipe[2], parts)
    return run(recipe, "format", toMoment(recipe, time))
  })

/** Lists being written, since one that holds itself stands for "". */
const open = new Set<unknown>()

// The engine's own puts ", " between the items, where Node puts ",".
const list = (lengthOf: (items: ArrayLike<unknown>) => number) =>
  builtIn("toLocaleString", 0, (self, locales, options) => {
    if (self === null || self === undefined) throw new TypeError("toLocaleString called on null or undefined")
    if (open.has(self)) return ""
    open.add(self)
    try {
      const items: ArrayLike<unknown> = Object(self)
      let text = ""
      for (let index = 0, length = lengthOf(items); index < length; index++) {
        if (index > 0) text += ","
        const item = items[index]
        // A primitive is the method's `this` as it is.
        if (item !== null && item !== undefined)
          text += toText((item as Date).toLocaleString(locales as [], options as {}))
      }
      return text
    } finally {
      open.delete(self)
    }
  })

/** It throws for anything but a typed array that is attached and in bounds. */
const typedLength = (items: unknown): number => [...Uint8Array.prototype.keys.call(items)].length

export default {
  "Number.prototype.toLocaleString": amount((self) => Number.prototype.valueOf.call(self)),
  "BigInt.prototype.toLocaleString": amount((self) => BigInt.prototype.valueOf.call(self)),
  "Date.prototype.toLocaleString": date("toLocaleString", BOTH),
  "Date.prototype.toLocaleDateString": date("toLocaleDateString", DATE),
  "Date.prototype.toLocaleTimeString": date("toLocaleTimeString", TIME),
  "Array.prototype.toLocaleString": list((items) => Math.trunc(toNumber(items.length))),
  "TypedArray.prototype.toLocaleString": list(typedLength),
}
