// Node's Intl, lent to one guest.
import {
  checkAmount,
  checkKind,
  checkLocales,
  checkNumber,
  checkOptions,
  checkText,
} from "./intlArguments.ts"
import type { IntlKind } from "./intlOptions.ts"

type Check = (value: unknown) => unknown

const formats = (check: Check) => ({
  format: [check],
  formatToParts: [check],
  formatRange: [check, check],
  formatRangeToParts: [check, check],
})

const relative = [checkNumber, (unit: unknown) => checkText(unit, "unit")]

/** The methods that a guest may call, each with a check for every argument. */
const METHODS: Readonly<Record<IntlKind, Readonly<Record<string, readonly Check[]>>>> = {
  NumberFormat: { resolvedOptions: [], ...formats(checkAmount) },
  DateTimeFormat: { resolvedOptions: [], ...formats(checkNumber) },
  RelativeTimeFormat: { resolvedOptions: [], format: relative, formatToParts: relative },
  DisplayNames: { resolvedOptions: [], of: [(code) => checkText(code, "code")] },
}

/** Formatters kept for one guest. Making one costs far more than using it. */
const CACHED = 32

export function makeIntlServices() {
  /** Least recently used first. */
  const cache = new Map<string, object>()

  function formatter(kind: IntlKind, givenLocales: unknown, givenOptions: unknown): object {
    const locales = checkLocales(givenLocales)
    const options = checkOptions(kind, givenOptions)
    const settings = Object.entries(options).map(([name, value]) => `${name} ${typeof value} ${value}`)
    const key = `${kind};${locales.join()};${settings.join()}`
    const found: object = cache.get(key) ?? Reflect.construct(Intl[kind], [locales, options])
    cache.delete(key)
    cache.set(key, found)
    if (cache.size > CACHED) cache.delete(cache.keys().next().value!)
    return found
  }

  return {
    "intl.run"(
      givenKind: unknown,
      locales: unknown,
      options: unknown,
      givenMethod: unknown,
      ...args: unknown[]
    ): unknown {
      const kind = checkKind(givenKind)
      const method = checkText(givenMethod, "method")
      const checks = Object.hasOwn(METHODS[kind], method) ? METHODS[kind][method] : undefined
      if (!checks) throw new TypeError(`Intl.${kind} has no method "${method}"`)
      const target = formatter(kind, locales, options)
      return Reflect.apply(
        Reflect.get(target, method),
        target,
        checks.map((check, index) => check(args[index])),
      )
    },

    "intl.supportedLocalesOf"(kind: unknown, locales: unknown): string[] {
      const Class: { supportedLocalesOf(locales: string[]): string[] } = Intl[checkKind(kind)]
      return Class.supportedLocalesOf(checkLocales(locales))
    },

    // Intl refuses a key that it does not know.
    "intl.supportedValuesOf": (key: unknown): string[] =>
      Intl.supportedValuesOf(checkText(key, "key") as "unit"),
  }
}
