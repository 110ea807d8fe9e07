// The system calls behind a guest's `fetch`, and behind the bodies of the requests that `js.fetch` gives it.
// The guest's side is packages/js-shim/guest/http/Exchange.ts.
import * as Effect from "effect/Effect"
import { abridge } from "#dispatcher"
import { describeThrown } from "../../shared/check.ts"
import type { Environment } from "../instance/environment.ts"
import type { Origin } from "../transport/inFlight.ts"
import { Malformed } from "../wire/protocol.ts"
import { Exchange } from "./exchange.ts"
import { functionSender } from "./hostFunction.ts"
import {
  checkHeadSize,
  FetchRefusal,
  FINISHED,
  type HeaderPairs,
  malformed,
  type Sender,
  toChunk,
  toHeaderPairs,
  toText,
} from "./messages.ts"
import { requestBodyOf } from "./requestBodies.ts"

/** Headers about the connection, which is the host's. A guest's `host` could pick another site at an allowed address. */
const CONNECTION_HEADERS =
  /^(?:connection|expect|host|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade)$/i
const PROXY_HEADERS = /^proxy-/i
/** The user name and password in a URL, such as that of the host's proxy. */
const CREDENTIALS = /(?<=:\/\/)[^\s/]*@/g

const without = (pattern: RegExp, headers: HeaderPairs): HeaderPairs =>
  headers.filter(([name]) => !pattern.test(name))

/** What the guest is told of a failure: no stack, no causes and no credentials. */
const toFailure = (error: unknown): { readonly failure: object } => {
  // A connection that was tried at several addresses fails with an error that has no message of its own.
  const first: unknown = error instanceof AggregateError ? (error.errors[0] ?? error) : error
  const code = first instanceof Error && "code" in first && typeof first.code === "string" ? first.code : null
  const message = describeThrown(first).replace(CREDENTIALS, "")
  return { failure: { message, code, isRefusal: first instanceof FetchRefusal } }
}

/** The HTTP exchanges of one guest context. */
export class FetchCalls {
  private readonly environment: Environment
  /** The guest's own requests, by the positive numbers that it gave them. */
  private readonly requests = new Map<number, Exchange>()
  /** The call from which each of those descends. */
  private readonly origins = new WeakMap<Exchange, Origin>()
  private sender: Sender | undefined = undefined

  constructor(environment: Environment) {
    this.environment = environment
  }

  /** Gives a value or an Effect. `origin` is the call from which the guest's work descends. */
  call(name: string, args: ReadonlyArray<unknown>, origin: Origin | undefined): unknown {
    const { fetchRequests, valueSize } = this.environment.settings.limits
    if (name === "fetch.limits") return [fetchRequests, valueSize]
    const [id, first] = args
    if (typeof id !== "number") throw malformed("the number")
    switch (name) {
      case "fetch.start":
        return this.start(id, args, origin)
      case "fetch.write": {
        const chunk = first === null ? undefined : toChunk(first)
        return this.step(id, (exchange) => exchange.write(chunk).then(() => null))
      }
      case "fetch.read":
        return this.step(id, (exchange) => exchange.read())
      case "fetch.close":
        return this.end(id, FINISHED)
    }
    throw new Malformed(`the system call ${abridge(name)} is unknown`)
  }

  /** The requests that are open. */
  get count(): number {
    return this.requests.size
  }

  private end(id: number, reason: FetchRefusal): void {
    const exchange = this.requests.get(id)
    this.requests.delete(id)
    exchange?.end(reason)
  }

  /** A job has ended: ends the guest's requests that descend from `origin`, or without one, all of them. */
  endRequests(origin?: Origin): void {
    for (const [id, exchange] of this.requests) {
      if (origin === undefined || this.origins.get(exchange) === origin)
        this.end(id, new FetchRefusal("ERR_FETCH_ENDED", "the request's runtime or job has ended"))
    }
  }

  /** The context has ended. */
  close(): void {
    this.endRequests()
    this.sender?.close?.()
  }

  /** Runs one step of an exchange. A failure ends the exchange, and is the guest's answer. */
  private step(id: number, run: (exchange: Exchange) => Promise<unknown>): unknown {
    const exchange = id < 0 ? requestBodyOf(this.environment, id) : this.requests.get(id)
    if (exchange === undefined) return toFailure(FINISHED)
    const outcome = run(exchange).catch((error: unknown) => {
      exchange.end(error)
      return toFailure(exchange.signal.reason)
    })
    return Effect.promise(() => outcome)
  }

  private start(
    id: number,
    [, href, verb, fields, content]: ReadonlyArray<unknown>,
    origin: Origin | undefined,
  ): unknown {
    const { limits, dispatchTimeout, fetch } = this.environment.settings
    // The guest's own code queues its requests, so only a guest that has tampered with it gets here.
    if (
      fetch === undefined ||
      !(id > 0) ||
      this.requests.has(id) ||
      this.requests.size >= limits.fetchRequests
    )
      throw new Malformed("there are more requests than the limit allows")
    const [text, method, headers] = [
      toText(href),
      toText(verb),
      without(CONNECTION_HEADERS, toHeaderPairs(fields)),
    ]
    const whole = content === null || content === true ? undefined : toChunk(content)
    this.requests.set(id, new Exchange({ size: limits.fetchSize, timeout: dispatchTimeout }))
    return this.step(id, async (exchange) => {
      if (origin !== undefined) this.origins.set(exchange, origin)
      checkHeadSize([text, method], headers)
      const url = new URL(text)
      if (
        !/^https?:$/.test(url.protocol) ||
        url.username ||
        url.password ||
        /^(?:CONNECT|TRACE|TRACK)$/i.test(method)
      )
        throw new FetchRefusal(
          "ERR_ACCESS_DENIED",
          "only http: and https: URLs without credentials can be fetched",
        )
      exchange.checkSize("request", whole?.length ?? 0)
      const body = content === true ? exchange.openUpload() : whole
      const request = { url, method, headers, body, signal: exchange.signal, context: origin?.context }
      const response = await exchange.wait(async () => {
        if (typeof fetch === "function") return functionSender(fetch, this.environment).send(request)
        // Loaded late, since Node's HTTP and TLS modules add to the start of every program.
        const { Network } = await import("./network.ts")
        exchange.signal.throwIfAborted()
        return (this.sender ??= new Network(fetch, limits.fetchRequests)).send(request)
      })
      if (response.body !== undefined) exchange.setDownload(response.body)
      const { status, statusText } = response
      return {
        status,
        statusText,
        headers: without(PROXY_HEADERS, response.headers).flat(),
        hasBody: response.body !== undefined,
      }
    })
  }
}
