// Turns a guest's call of an Intl service into a request: small, plain data that any process can answer.
import {
  checkAmount,
  checkKind,
  checkLocales,
  checkMoment,
  checkNumber,
  checkOptions,
  checkText,
} from "./intlArguments.ts"
import type { IntlDefaults } from "./intlDefaults.ts"
import { type IntlKind, type IntlOptions, LOCALE_INFO } from "./intlOptions.ts"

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
  DateTimeFormat: { resolvedOptions: [], ...formats(checkMoment) },
  RelativeTimeFormat: { resolvedOptions: [], format: relative, formatToParts: relative },
  DisplayNames: { resolvedOptions: [], of: [(code) => checkText(code, "code")] },
}

export type IntlRequest =
  | {
      readonly _tag: "Run"
      readonly kind: IntlKind
      readonly locales: string[]
      readonly options: IntlOptions
      readonly method: string
      readonly args: unknown[]
    }
  | { readonly _tag: "SupportedLocales"; readonly kind: IntlKind; readonly locales: string[] }
  | { readonly _tag: "SupportedValues"; readonly key: string }
  | { readonly _tag: "LocaleInfo"; readonly tag: string; readonly name: string }

type ToRequest = (args: readonly unknown[], defaults: IntlDefaults) => IntlRequest

/** By service name. Each throws a TypeError or a RangeError for bad arguments, and none touches Intl. */
export const intlRequests: Readonly<Record<string, ToRequest>> = {
  "intl.run"([givenKind, locales, options, givenMethod, ...args], { locale, timeZone }) {
    const kind = checkKind(givenKind)
    const method = checkText(givenMethod, "method")
    const checks = Object.hasOwn(METHODS[kind], method) ? METHODS[kind][method] : undefined
    if (!checks) throw new TypeError(`Intl.${kind} has no method "${method}"`)
    return {
      _tag: "Run",
      kind,
      locales: [...checkLocales(locales), ...(locale === undefined ? [] : [locale])],
      options: { ...(kind === "DateTimeFormat" && timeZone && { timeZone }), ...checkOptions(kind, options) },
      method,
      args: checks.map((check, index) => check(args[index])),
    }
  },

  "intl.supportedLocalesOf": ([kind, locales]) => ({
    _tag: "SupportedLocales",
    kind: checkKind(kind),
    locales: checkLocales(locales),
  }),

  "intl.localeInfo"([tag, givenName]) {
    const name = checkText(givenName, "name")
    if (!Object.hasOwn(LOCALE_INFO, name)) throw new TypeError(`Intl.Locale has no "${name}"`)
    return { _tag: "LocaleInfo", tag: checkLocales([tag])[0]!, name }
  },

  "intl.supportedValuesOf": ([key]) => ({ _tag: "SupportedValues", key: checkText(key, "key") }),
}
