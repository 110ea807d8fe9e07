// Node's Intl, lent to guests.
import { checkDateParts } from "./dateParts.ts"
import { type IntlKind, type IntlOptions, LOCALE_INFO } from "./intlOptions.ts"
import type { IntlRequest } from "./intlRequests.ts"
import { formatAtOffsets, type Moment, OFFSET, ownOffset } from "./zonedFormat.ts"

/**
 * V8 does not count the memory behind a formatter, so a guest that asks for ever new ones would pile up
 * the best part of a gigabyte before a collection. It does count a buffer, which is never written.
 */
const BALLAST = 128 * 1024

/** The standard ignores a calendar or numbering system that there is no data for. V8 also drops the locale's. */
function withoutUnknown(options: IntlOptions): IntlOptions {
  const kept = { ...options }
  for (const name of ["calendar", "numberingSystem"] as const) {
    const value = options[name]
    if (typeof value !== "string") continue
    // This throws for a malformed name, and gives the usual form of an old one.
    const usual = new Intl.Locale("en", { [name]: value })[name] ?? ""
    if (!Intl.supportedValuesOf(name).includes(usual)) delete kept[name]
  }
  return kept
}

/** Answers requests in this process. It keeps `capacity` formatters: making one costs far more than using it. */
export function makeIntl(capacity: number): (request: IntlRequest) => unknown {
  /** Least recently used first. */
  const cache = new Map<string, { formatter: object; ballast: Uint8Array }>()

  function formatter(kind: IntlKind, locales: string[], options: IntlOptions): object {
    const settings = Object.entries(options).map(([name, value]) => `${name} ${typeof value} ${value}`)
    const key = `${kind};${locales.join()};${settings.join()}`
    const found = cache.get(key) ?? {
      formatter: Reflect.construct(Intl[kind], [locales, withoutUnknown(options)]),
      ballast: Buffer.allocUnsafeSlow(BALLAST),
    }
    cache.delete(key)
    cache.set(key, found)
    if (cache.size > capacity) cache.delete(cache.keys().next().value!)
    return found.formatter
  }

  function call(
    kind: IntlKind,
    locales: string[],
    options: IntlOptions,
    method: string,
    args: readonly unknown[],
  ) {
    const target = formatter(kind, locales, options)
    if (target instanceof Intl.DateTimeFormat && method.endsWith("ToParts")) {
      checkDateParts(target, locales, options)
    }
    return Reflect.apply(Reflect.get(target, method), target, args)
  }

  function callOnDates(
    locales: string[],
    options: IntlOptions,
    method: string,
    moments: readonly Moment[],
  ): unknown {
    const withOptions = (settings: IntlOptions, name: string, times: readonly number[]): unknown =>
      call("DateTimeFormat", locales, settings, name, times)
    const { timeZone } = options
    // Node 20 takes no offset for a zone. The guest knows the zone's name, and puts it back.
    if (method === "resolvedOptions" && OFFSET.test(`${timeZone}`))
      return withOptions({ ...options, timeZone: "UTC" }, method, [])
    const probe = { ...(timeZone !== undefined && { timeZone }), hour: "numeric", timeZoneName: "longOffset" }
    // The kind decides the class.
    const offsets = () => formatter("DateTimeFormat", ["en"], probe) as Intl.DateTimeFormat
    const zoned = moments.filter((moment) => typeof moment !== "number")
    if (
      zoned.some(([time, offset]) => ownOffset(offsets, time) !== offset) &&
      zoned.length === moments.length
    )
      return formatAtOffsets(withOptions, options, method, zoned)
    return withOptions(
      options,
      method,
      moments.map((moment) => (typeof moment === "number" ? moment : moment[0])),
    )
  }

  return (request) => {
    switch (request._tag) {
      case "SupportedValues":
        // Intl refuses a key that it does not know.
        return Intl.supportedValuesOf(request.key as "unit")
      case "SupportedLocales": {
        const Class: { supportedLocalesOf(locales: string[]): string[] } = Intl[request.kind]
        return Class.supportedLocalesOf(request.locales)
      }
      case "LocaleInfo":
        return localeInfo(new Intl.Locale(request.tag), request.name)
      case "Run": {
        const { kind, locales, options, method, args } = request
        if (kind !== "DateTimeFormat") return call(kind, locales, options, method, args)
        // That kind's arguments have been checked as moments.
        return callOnDates(locales, options, method, args as Moment[])
      }
    }
  }
}

/** Some releases of Node have only the getters, and later ones may have only the methods. */
const localeInfo = (locale: Intl.Locale, name: string): unknown =>
  name in locale
    ? Reflect.get(locale, name)
    : Reflect.apply(Reflect.get(locale, LOCALE_INFO[name]!), locale, [])
