// What units can ask of the host with `host.call`.
import { makeIntlServices } from "./intlServices.ts"

/** They run on the host's event loop, and their arguments are untrusted. */
export type Services = Readonly<Record<string, (...args: unknown[]) => unknown>>

/** The services of one runtime. */
export function makeServices(): Services {
  return makeIntlServices()
}
