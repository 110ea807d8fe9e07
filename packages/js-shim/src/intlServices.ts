// Node's Intl, lent to one guest.
import { checkDateParts } from "./dateParts.ts"
import {
  checkAmount,
  checkKind,
  checkLocales,
  checkNumber,
  checkOptions,
  checkText,
} from "./intlArguments.ts"
import type { IntlKind, IntlOptions } from "./intlOptions.ts"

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

/**
 * V8 does not count the memory behind a formatter, so a guest that asks for ever new ones would pile up
 * the best part of a gigabyte before a collection. It does count a buffer, which is never written.
 */
const BALLAST = 128 * 1024

export function makeIntlServices() {
  /** Least recently used first. */
  const cache = new Map<string, { formatter: object; ballast: Uint8Array }>()

  function formatter(kind: IntlKind, locales: string[], options: IntlOptions): object {
    const settings = Object.entries(options).map(([name, value]) => `${name} ${typeof value} ${value}`)
    const key = `${kind};${locales.join()};${settings.join()}`
    const found = cache.get(key) ?? {
      formatter: Reflect.construct(Intl[kind], [locales, options]),
      ballast: Buffer.allocUnsafeSlow(BALLAST),
    }
    cache.delete(key)
    cache.set(key, found)
    if (cache.size > CACHED) cache.delete(cache.keys().next().value!)
    return found.formatter
  }

  return {
    "intl.run"(
      givenKind: unknown,
      givenLocales: unknown,
      givenOptions: unknown,
      givenMethod: unknown,
      ...args: unknown[]
    ): unknown {
      const kind = checkKind(givenKind)
      const method = checkText(givenMethod, "method")
      const checks = Object.hasOwn(METHODS[kind], method) ? METHODS[kind][method] : undefined
      if (!checks) throw new TypeError(`Intl.${kind} has no method "${method}"`)
      const locales = checkLocales(givenLocales)
      const options = checkOptions(kind, givenOptions)
      const target = formatter(kind, locales, options)
      if (target instanceof Intl.DateTimeFormat && method.endsWith("ToParts")) {
        checkDateParts(target, locales, options)
      }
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
