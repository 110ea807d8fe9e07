// What units can ask of the host with `host.call`.
import { checkNumber } from "./intlArguments.ts"
import { defaultLocale, defaultTimeZone, type IntlDefaults, timeZoneName } from "./intlDefaults.ts"
import { intlRequests } from "./intlRequests.ts"
import { makeIntl } from "./intlServices.ts"

/** Formatters kept for one guest. */
const FORMATTERS = 32

/** For the names of zones, which every fresh context asks for again. */
const answerForAll = makeIntl(FORMATTERS)

/** They run on the host's event loop, and their arguments are untrusted. */
export type Services = Readonly<Record<string, (...args: unknown[]) => unknown>>

/** The services of one runtime. */
export function makeServices(defaults: IntlDefaults = {}): Services {
  const answer = makeIntl(FORMATTERS)
  const intl = Object.entries(intlRequests).map(([name, check]) => [
    name,
    (...args: unknown[]) => answer(check(args, defaults)),
  ])
  return {
    ...Object.fromEntries(intl),
    defaultLocale: () => defaultLocale(defaults),
    defaultTimeZone: () => defaultTimeZone(defaults),
    timeZoneName: (time) =>
      timeZoneName(defaults, checkNumber(time), (locales, options, at) => {
        const request = { kind: "DateTimeFormat", locales, options, method: "formatToParts" } as const
        // That method gives a list of parts.
        return answerForAll({ _tag: "Run", ...request, args: [at] }) as Intl.DateTimeFormatPart[]
      }),
  }
}
