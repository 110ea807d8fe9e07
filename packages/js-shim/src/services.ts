// What units can ask of the host with `host.call`.
import { intlRequests } from "./intlRequests.ts"
import { makeIntl } from "./intlServices.ts"

/** Formatters kept for one guest. */
const FORMATTERS = 32

/** They run on the host's event loop, and their arguments are untrusted. */
export type Services = Readonly<Record<string, (...args: unknown[]) => unknown>>

/** The services of one runtime. */
export function makeServices(): Services {
  const answer = makeIntl(FORMATTERS)
  return Object.fromEntries(
    Object.entries(intlRequests).map(([name, check]) => [name, (...args: unknown[]) => answer(check(args))]),
  )
}
