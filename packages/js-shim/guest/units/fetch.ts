// `fetch`. The host carries and checks one request at a time, so each redirect is a request of its own.
import { required } from "../http/checks.ts"
import { Exchange } from "../http/Exchange.ts"
import { networkError } from "../http/hostCalls.ts"
import type { RequestState } from "../http/Request.ts"
import type { ResponseState } from "../http/Response.ts"
import type http from "./http.ts"

const { Body, HeaderList, REDIRECTS, readAll, responseOf, toRequestState } = host.load<typeof http>("http")

/** As the standard says. */
const MOST_REDIRECTS = 20
const BODY_HEADERS = [
  "content-encoding",
  "content-language",
  "content-length",
  "content-location",
  "content-type",
]
const CREDENTIAL_HEADERS = ["authorization", "cookie"]
/** Strongest first. */
const INTEGRITY_HASHES = ["sha512", "sha384", "sha256"]

const failed = (why: string): Error => networkError("fetch failed", new Error(why))
const withoutFragment = (url: string): string => url.split("#", 1)[0]!

function fromDataUrl(url: string): ResponseState {
  const comma = url.indexOf(",")
  if (comma < 0) throw failed("failed to fetch the data URL")
  const given = url.slice("data:".length, comma).trim()
  const type = given.replace(/; *base64$/i, "")
  const text = url
    .slice(comma + 1)
    .replace(/%([\da-f]{2})/gi, (_, digits) => String.fromCharCode(Number.parseInt(digits, 16)))
  const content = type === given ? text : host.atob(text)
  if (content === undefined) throw failed("failed to fetch the data URL")
  const fullType = type.includes("/")
    ? type
    : `text/plain${type.startsWith(";") ? type : ";charset=US-ASCII"}`
  const [headers, body] = [
    HeaderList.from(["content-type", fullType]),
    new Body({ bytes: host.encode(content, "latin1") }),
  ]
  return { status: 200, statusText: "OK", headers, body, type: "basic", url, redirected: false }
}

/** Sends the request, and follows redirects as its settings say. It changes the request's headers. */
async function follow(request: RequestState): Promise<ResponseState> {
  const signal = request.signal?.()
  let { method } = request
  let url = withoutFragment(request.url)
  let content = request.body?.take()
  for (let redirects = 0; ; redirects++) {
    const exchange = new Exchange(signal)
    const {
      status,
      statusText,
      headers: fields,
      hasBody,
    } = await exchange.send(url, method, request.headers.flat(), content)
    const headers = HeaderList.from(fields)
    const location =
      REDIRECTS.includes(status) && request.settings.redirect !== "manual" ? headers.get("location") : null
    if (location === null) {
      const body = hasBody ? new Body({ source: exchange }) : undefined
      return { status, statusText, headers, body, type: "basic", url, redirected: redirects > 0 }
    }
    exchange.cancel()
    if (request.settings.redirect === "error") throw failed("unexpected redirect")
    if (redirects === MOST_REDIRECTS) throw failed("redirect count exceeded")
    // Servers send the bytes of UTF-8, which a header holds as one character each.
    const next = host.parseUrl(host.decodeUtf8(host.encode(location, "latin1"), true) ?? location, url)
    if (!next) throw failed("the redirect's location is not a URL")
    if (status !== 303 && content && "read" in content)
      throw failed("a stream cannot be sent again after a redirect")
    if (status === 303 ? method !== "HEAD" : status < 303 && method === "POST") {
      method = "GET"
      content = undefined
      for (const name of BODY_HEADERS) request.headers.delete(name)
    }
    if (next.origin !== host.parseUrl(url)?.origin)
      for (const name of CREDENTIAL_HEADERS) request.headers.delete(name)
    url = withoutFragment(next.href)
  }
}

/** Subresource Integrity: reads the whole body, which must match one of the strongest hashes given. */
async function verified(response: ResponseState, integrity: string): Promise<ResponseState> {
  const given = integrity.split(/\s+/)
  const name = INTEGRITY_HASHES.find((each) => given.some((item) => item.startsWith(`${each}-`)))
  if (name === undefined) return response
  const [bytes, hash] = [await readAll(response.body), host.newHash(name)!]
  host.updateHash(hash, bytes)
  const matches = (item: string) =>
    item.startsWith(`${name}-`) &&
    host.equalBytes(host.encode(item.slice(name.length + 1), "base64"), host.digestHash(hash))
  if (!given.some(matches)) throw failed("integrity mismatch")
  return { ...response, body: response.body && new Body({ bytes }) }
}

export default {
  async fetch(input: unknown, init: unknown = undefined): Promise<object> {
    required("fetch", arguments.length, 1)
    const request = toRequestState(input, init)
    const isData = request.url.startsWith("data:")
    if (isData) request.signal?.().throwIfAborted()
    const response = isData ? fromDataUrl(withoutFragment(request.url)) : await follow(request)
    response.headers.immutable = true
    const { integrity } = request.settings
    return responseOf(integrity === "" ? response : await verified(response, integrity))
  },
}
