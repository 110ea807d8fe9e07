import url from "unenv/node/url"
import type web from "./url.ts"

const { URL, URLSearchParams } = host.load<typeof web>("url")

export default {
  ...url,
  URL,
  URLSearchParams,
  domainToASCII: (domain: string) => host.parseUrl(`ws://${domain}`)?.hostname ?? "",
}
