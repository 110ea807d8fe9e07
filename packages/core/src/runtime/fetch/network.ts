// Sends a guest's requests over the network, within an allow list. It uses node:http and not Node's `fetch`,
// because that lets it check the very addresses that the socket connects to. It never uses a proxy.
import dns from "node:dns"
import http from "node:http"
import https from "node:https"
import { isIP, type LookupFunction } from "node:net"
import type { Duplex } from "node:stream"
import { pipeline } from "node:stream/promises"
import zlib from "node:zlib"
import { type AllowList, hostOf } from "./allowList.ts"
import { FetchRefusal, type Incoming, type Outgoing, type Sender, toHeaderPairs } from "./messages.ts"

/** Node's `fetch` sends these too, but names itself. */
const DEFAULT_HEADERS = {
  accept: "*/*",
  "accept-language": "*",
  "user-agent": "boam",
  "accept-encoding": "gzip, deflate",
}
/** Shorter than the five seconds for which Node's own servers keep an idle connection. */
const IDLE_MILLIS = 4000
/** Each content coding costs a decompressor. */
const MOST_CODINGS = 3

const decompressors = new Map<string, () => Duplex>([
  ["gzip", zlib.createGunzip],
  ["x-gzip", zlib.createGunzip],
  ["deflate", zlib.createInflate],
  ["br", zlib.createBrotliDecompress],
])

const denied = (message: string): FetchRefusal => new FetchRefusal("ERR_ACCESS_DENIED", message)

const notPublic = (url: URL): FetchRefusal =>
  denied(`${url.host} is a loopback or private address, which fetch.allow must list by address`)

/** Undoes the content codings, as the body is read. One that is unknown leaves the body as it came. */
const decoded = (response: http.IncomingMessage): AsyncIterable<unknown> => {
  const codings = response.headers["content-encoding"]?.toLowerCase().split(",") ?? []
  if (codings.length > MOST_CODINGS)
    throw new FetchRefusal("ERR_FETCH_LIMIT", "the response has too many content codings")
  const makers = codings.toReversed().map((coding) => decompressors.get(coding.trim()))
  if (makers.length === 0 || response.headers["content-length"] === "0" || makers.includes(undefined))
    return response
  const stages = makers.map((make) => make!())
  // A failure destroys every stage, so the reader of the last one hears of it.
  pipeline([response, ...stages]).catch(() => {})
  return stages.at(-1)!
}

/** Fails unless the chunks add up to `length`, since any more would be read as another request. */
async function* exactly(length: number, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let left = length
  for await (const chunk of chunks) {
    if ((left -= chunk.length) < 0) break
    yield chunk
  }
  if (left !== 0) throw new Error("The request's body does not match its content-length header")
}

/** The headers to send, which always say where the body ends, and the body to go with them. */
const framed = ({
  url,
  method,
  headers,
  body,
}: Outgoing): { fields: Record<string, string>; body: Outgoing["body"] } => {
  const fields = new Map(
    Object.entries({ host: url.host, ...DEFAULT_HEADERS }).map((pair) => [pair[0], pair] as const),
  )
  for (const pair of headers) fields.set(pair[0].toLowerCase(), pair)
  const declared = fields.get("content-length")?.[1] ?? ""
  fields.delete("content-length")
  const all = Object.fromEntries(fields.values())
  if (body === undefined || body instanceof Uint8Array) {
    const hasLength = body !== undefined || /^(POST|PUT|PATCH)$/i.test(method)
    return { fields: hasLength ? { ...all, "content-length": String(body?.length ?? 0) } : all, body }
  }
  if (!/^\d{1,15}$/.test(declared)) return { fields: { ...all, "transfer-encoding": "chunked" }, body }
  return { fields: { ...all, "content-length": declared }, body: exactly(Number(declared), body) }
}

/** The connections of one guest context. No other context shares them. */
export class Network implements Sender {
  private readonly list: AllowList
  /** Bounds the idle connections, and the DNS lookups, which go on after their requests are aborted. */
  private readonly limit: number
  private readonly agents = new Map<string, http.Agent>()
  private lookups = 0

  constructor(list: AllowList, limit: number) {
    this.list = list
    this.limit = limit
  }

  async send(request: Outgoing): Promise<Incoming> {
    const { url, method } = request
    if (!this.list.allowsOrigin(url)) throw denied(`${url.origin} is not in fetch.allow`)
    // Node connects to a literal address without a lookup.
    if (isIP(hostOf(url)) && !this.list.allowsAddress(url, hostOf(url))) throw notPublic(url)
    const response = await this.exchange(request)
    const status = response.statusCode ?? 0
    const isEmpty = method === "HEAD" || status === 204 || status === 205 || status === 304
    // Reading to the end frees the connection for the next request.
    if (isEmpty) response.resume()
    const headers = toHeaderPairs(response.rawHeaders)
    return {
      status,
      statusText: response.statusMessage ?? "",
      headers,
      body: isEmpty ? undefined : decoded(response),
    }
  }

  close(): void {
    for (const agent of this.agents.values()) agent.destroy()
  }

  private exchange(request: Outgoing): Promise<http.IncomingMessage> {
    const { url, method, signal } = request
    const { fields, body } = framed(request)
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      const sent = (url.protocol === "https:" ? https : http).request({
        hostname: hostOf(url),
        port: url.port,
        path: url.pathname + url.search,
        method,
        headers: fields,
        agent: this.agentFor(url),
        lookup: this.lookupFor(url),
      })
      let answered = false
      // Once a request is complete, Node ignores this, and leaves the connection to its next user.
      signal.addEventListener("abort", () => sent.destroy(), { once: true })
      // A response that the guest never reads must not keep Node alive. A wait has a timer that does.
      sent.on("socket", (socket) => socket.unref())
      sent.on("response", (response) => {
        answered = true
        resolve(response)
      })
      sent.on("error", (error: NodeJS.ErrnoException) => {
        // The server closed an idle connection just as it was taken. Only a request that changes nothing is repeated.
        const wasStale = !answered && sent.reusedSocket && error.code === "ECONNRESET"
        if (wasStale && (method === "GET" || method === "HEAD")) resolve(this.exchange(request))
        else reject(error)
      })
      sent.on("close", () => reject(new Error("The connection closed without a response")))
      if (body === undefined || body instanceof Uint8Array) sent.end(body)
      else pipeline(body, sent).catch(reject)
    })
  }

  private agentFor({ protocol }: URL): http.Agent {
    const known = this.agents.get(protocol)
    if (known !== undefined) return known
    const agent = new (protocol === "https:" ? https : http).Agent({ keepAlive: true, timeout: IDLE_MILLIS })
    // The agent bounds its idle connections for each origin, but not in all. Its own listener has run by now.
    agent.on(
      "free",
      (socket: Duplex) => Object.values(agent.freeSockets).flat().length > this.limit && socket.destroy(),
    )
    this.agents.set(protocol, agent)
    return agent
  }

  /** Resolves a name once, and gives the socket only the addresses that are allowed. */
  private lookupFor(url: URL): LookupFunction {
    return (hostname, { all, family, hints }, done) => {
      if (this.lookups >= this.limit) {
        const message = `${this.limit} DNS lookups are in flight (limits.fetchRequests)`
        return process.nextTick(done, new FetchRefusal("ERR_FETCH_LIMIT", message), [])
      }
      this.lookups++
      dns.lookup(hostname, { all: true, family, hints }, (error, found) => {
        this.lookups--
        if (error) return done(error, [])
        const allowed = found.filter(({ address }) => this.list.allowsAddress(url, address))
        if (allowed[0] === undefined) done(notPublic(url), [])
        else if (all) done(null, allowed)
        else done(null, allowed[0].address, allowed[0].family)
      })
    }
  }
}
