// Node's Intl, lent to guests.
import { checkDateParts } from "./dateParts.ts"
import type { IntlKind, IntlOptions } from "./intlOptions.ts"
import type { IntlRequest } from "./intlRequests.ts"

/**
 * V8 does not count the memory behind a formatter, so a guest that asks for ever new ones would pile up
 * the best part of a gigabyte before a collection. It does count a buffer, which is never written.
 */
const BALLAST = 128 * 1024

/** Answers requests in this process. It keeps `capacity` formatters: making one costs far more than using it. */
export function makeIntl(capacity: number): (request: IntlRequest) => unknown {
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
    if (cache.size > capacity) cache.delete(cache.keys().next().value!)
    return found.formatter
  }

  return (request) => {
    // Intl refuses a key that it does not know.
    if (request._tag === "SupportedValues") return Intl.supportedValuesOf(request.key as "unit")
    if (request._tag === "SupportedLocales") {
      const Class: { supportedLocalesOf(locales: string[]): string[] } = Intl[request.kind]
      return Class.supportedLocalesOf(request.locales)
    }
    const { kind, locales, options, method, args } = request
    const target = formatter(kind, locales, options)
    if (target instanceof Intl.DateTimeFormat && method.endsWith("ToParts")) {
      checkDateParts(target, locales, options)
    }
    return Reflect.apply(Reflect.get(target, method), target, args)
  }
}
