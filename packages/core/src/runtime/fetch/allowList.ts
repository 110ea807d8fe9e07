// The `allow` list of the `fetch` option: which origins a guest may ask for, and which addresses it may reach.
import { misuse } from "../../shared/check.ts"
import { asUrlHost, isPublicAddress, isIP } from "./addresses.ts"

const FORMS =
  'an origin such as "https://api.example.com" or "https://*.example.com:8443", with no path, or "public"'
/** A scheme, an optional wildcard, and a host with an optional port. */
const ENTRY = /^(https?:\/\/)(\*\.)?([^\s/\\?#@*]+)\/?$/i

/** A URL's host name, or its IP address without brackets. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, "")

export class AllowList {
  private readonly anyPublic: boolean
  private readonly origins = new Set<string>()
  /** The origins whose subdomains are allowed. */
  private readonly parents: Array<URL> = []

  /** Throws a TypeError that names an entry which is malformed. */
  constructor(allow: unknown) {
    const entries: unknown = allow === "public" ? [allow] : allow
    if (!Array.isArray(entries)) throw misuse("fetch.allow", 'a list of origins, or "public"', allow)
    this.anyPublic = entries.includes("public")
    for (const entry of entries) if (entry !== "public") this.add(entry)
  }

  private add(entry: unknown): void {
    const [, scheme, wildcard, host] = (typeof entry === "string" && ENTRY.exec(entry)) || []
    const url = URL.canParse(`${scheme}${host}`) ? new URL(`${scheme}${host}`) : undefined
    if (url === undefined || (wildcard && isIP(hostOf(url))))
      throw misuse("Each entry of fetch.allow", FORMS, entry)
    if (wildcard) this.parents.push(url)
    else this.origins.add(url.origin)
  }

  /** Whether an HTTP or HTTPS URL may be asked for, wherever its name leads. */
  allowsOrigin(url: URL): boolean {
    const isUnder = (parent: URL): boolean =>
      parent.protocol === url.protocol &&
      parent.port === url.port &&
      url.hostname.endsWith(`.${parent.hostname}`)
    return this.anyPublic || this.origins.has(url.origin) || this.parents.some(isUnder)
  }

  /** Whether a request for `url` may connect to `address`: it is public, or listed with that scheme and port. */
  allowsAddress(url: URL, address: string): boolean {
    const host = asUrlHost(address)
    if (host === undefined) return false
    return (
      isPublicAddress(address) || this.origins.has(`${url.protocol}//${host}${url.port && `:${url.port}`}`)
    )
  }
}
