// Adds to the engine's Intl.Locale what a locale knows of its calendars, week and so on, which the host has.
import { LOCALE_INFO } from "../../src/intlOptions.ts"
import { builtIn, defineGetter, defineHidden } from "../intl/builtIn.ts"

// A binding keeps what it replaced under its path.
const Locale = host.builtin("Intl.Locale") as typeof Intl.Locale
const { prototype } = Locale
const toString: (this: unknown) => string = Reflect.get(prototype, "toString")

const ask = (self: unknown, name: string): unknown => host.call("intl.localeInfo", toString.call(self), name)

for (const [name, method] of Object.entries(LOCALE_INFO)) {
  const get = (self: unknown): unknown => {
    const info = ask(self, name)
    // The standard dropped this field.
    if (name === "weekInfo") Reflect.deleteProperty(Object(info), "minimalDays")
    return info
  }
  defineHidden(prototype, method, builtIn(method, 0, get))
  // The getters are an earlier draft's, which Node has, and so packages use.
  defineGetter(prototype, name, (self) => ask(self, name))
}

defineGetter(prototype, "firstDayOfWeek", (self) => {
  const [beforePrivateUse = ""] = toString.call(self).split("-x-")
  return /-u(?:-\w{2,8})*?-fw((?:-\w{3,8})*)(?!\w)/.exec(beforePrivateUse)?.[1]?.slice(1)
})

export default { "Intl.Locale": Locale }
