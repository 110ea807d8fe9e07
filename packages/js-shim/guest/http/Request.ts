import { inspectAs, isObject, tagOf, toText, wellFormed } from "../lib/webidl.ts"
import type aborts from "../units/abort.ts"
import { type Body, extractBody, includeBody, type Message } from "./Body.ts"
import { type Init, required, toByteString, toInit, TOKEN, toMember } from "./checks.ts"
import { HeaderList, Headers, toHeaderList } from "./Headers.ts"

export type Signal = ReturnType<(typeof aborts)["AbortSignal"]["abort"]>

/** The options that take one of a few words. The first is the default. */
const CHOICES = {
  cache: ["default", "no-store", "reload", "no-cache", "force-cache", "only-if-cached"],
  credentials: ["same-origin", "omit", "include"],
  mode: ["cors", "same-origin", "no-cors"],
  redirect: ["follow", "manual", "error"],
  referrerPolicy: [
    "",
    "no-referrer",
    "no-referrer-when-downgrade",
    "same-origin",
    "origin",
    "strict-origin",
    "origin-when-cross-origin",
    "strict-origin-when-cross-origin",
    "unsafe-url",
  ],
} as const

type Settings = Readonly<
  Record<keyof typeof CHOICES | "integrity" | "referrer", string> & { keepalive: boolean }
>

export const DEFAULT_SETTINGS: Settings = {
  cache: "default",
  credentials: "same-origin",
  mode: "cors",
  redirect: "follow",
  referrerPolicy: "",
  integrity: "",
  referrer: "about:client",
  keepalive: false,
}

export interface RequestState extends Message {
  readonly url: string
  readonly method: string
  readonly settings: Settings
  /** Gives the signal that aborts the request. A function, so that one is made only if it is needed. */
  readonly signal: (() => Signal) | undefined
}

/** Throws a TypeError whose cause is that of `new URL`. */
export function parseUrl(input: string): NonNullable<ReturnType<typeof host.parseUrl>> {
  const url = host.parseUrl(input)
  if (url) return url
  const cause = Object.assign(new TypeError("Invalid URL"), { code: "ERR_INVALID_URL", input })
  throw new TypeError(`Failed to parse URL from ${input}`, { cause })
}

function toUrl(input: string): string {
  const { href, username, password } = parseUrl(input)
  if (username === "" && password === "") return href
  throw new TypeError(`Request cannot be constructed from a URL that includes credentials: ${input}`)
}

function toMethod(value: unknown): string {
  const method = toByteString(value)
  if (!TOKEN.test(method)) throw new TypeError(`'${method}' is not a valid HTTP method.`)
  if (/^(?:CONNECT|TRACE|TRACK)$/i.test(method))
    throw new TypeError(`'${method}' HTTP method is unsupported.`)
  return /^(?:DELETE|GET|HEAD|OPTIONS|POST|PUT)$/i.test(method) ? method.toUpperCase() : method
}

function toSettings(init: Init, base: Settings): Settings {
  const choice = (name: keyof typeof CHOICES) =>
    init[name] === undefined ? base[name] : toMember("Request constructor", CHOICES[name], init[name])
  const { integrity = base.integrity, keepalive = base.keepalive, referrer } = init
  const settings = {
    cache: choice("cache"),
    credentials: choice("credentials"),
    mode: choice("mode"),
    redirect: choice("redirect"),
    referrerPolicy: choice("referrerPolicy"),
    integrity: toText(integrity),
    referrer: referrer === undefined ? base.referrer : toText(referrer) && parseUrl(toText(referrer)).href,
    keepalive: Boolean(keepalive),
  }
  if (settings.cache === "only-if-cached" && settings.mode !== "same-origin") {
    throw new TypeError("'only-if-cached' can be set only with 'same-origin' mode")
  }
  return settings
}

function toSignal(value: unknown): (() => Signal) | undefined {
  if (value === null) return undefined
  const isSignal = tagOf(value) === "AbortSignal"
  if (isSignal && value instanceof host.load<typeof aborts>("abort").AbortSignal) return () => value
  throw new TypeError("Request constructor: Expected signal to be an instance of AbortSignal.")
}

/** A request's state, or `undefined` for any other value. */
let stateOf: (value: unknown) => RequestState | undefined

/** What the arguments of `new Request` and of `fetch` describe. It uses up the body of a request that is `input`. */
export function toRequestState(input: unknown, options: unknown): RequestState {
  const [base, init] = [stateOf(input), toInit("Request constructor", options)]
  const url = base?.url ?? toUrl(wellFormed(input))
  const { body: givenBody, duplex, headers: givenHeaders, method: givenMethod, signal: givenSignal } = init
  if (duplex !== undefined) toMember("Request constructor", ["half"], duplex)
  const method = givenMethod === undefined ? (base?.method ?? "GET") : toMethod(givenMethod)
  const settings = toSettings(init, base?.settings ?? DEFAULT_SETTINGS)
  const signal = givenSignal === undefined ? base?.signal : toSignal(givenSignal)
  const headers = givenHeaders === undefined ? new HeaderList(base?.headers) : toHeaderList(givenHeaders)
  const hasBody = givenBody !== undefined && givenBody !== null
  if ((hasBody || base?.body) && (method === "GET" || method === "HEAD")) {
    throw new TypeError("Request with GET/HEAD method cannot have body.")
  }
  let body: Body | undefined
  if (hasBody) {
    const extracted = extractBody(givenBody)
    body = extracted.body
    if (!body.bytes && duplex === undefined)
      throw new TypeError("RequestInit: duplex option is required when sending a body.")
    if (extracted.type && headers.get("content-type") === null) headers.append("content-type", extracted.type)
  } else if (base?.body?.unusable) {
    throw new TypeError("Cannot construct a Request with a Request object that has already been used.")
  } else body = base?.body?.move()
  return { url, method, headers, body, settings, signal }
}

/** With this as its input, which no guest can get hold of, the constructor takes a state as it is. */
const FROM_STATE = {}

export const requestOf = (state: RequestState): Request => new Request(FROM_STATE, state)

export class Request {
  readonly #state: RequestState
  #headers: Headers | undefined
  #signal: Signal | undefined

  static {
    stateOf = (value) => (isObject(value) && #state in value ? value.#state : undefined)
    includeBody(this, (request) => request.#state)
    const define = (name: string, get: (this: Request) => unknown) =>
      Object.defineProperty(this.prototype, name, { get, configurable: true })
    for (const name of Object.keys(DEFAULT_SETTINGS)) {
      define(name, function () {
        return Reflect.get(this.#state.settings, name)
      })
    }
    const constants = {
      destination: "",
      duplex: "half",
      isHistoryNavigation: false,
      isReloadNavigation: false,
    }
    for (const [name, value] of Object.entries(constants)) define(name, () => value)
  }

  constructor(input: unknown, init: unknown = undefined) {
    required("Request constructor", arguments.length, 1)
    // Only `requestOf` has that input.
    this.#state = input === FROM_STATE ? (init as RequestState) : toRequestState(input, init)
  }

  get method(): string {
    return this.#state.method
  }

  get url(): string {
    return this.#state.url
  }

  get headers(): Headers {
    return (this.#headers ??= new Headers(this.#state.headers))
  }

  get signal(): Signal {
    const { signal } = this.#state
    return (this.#signal ??= host.load<typeof aborts>("abort").AbortSignal.any(signal ? [signal()] : []))
  }

  clone(): Request {
    const { headers, body } = this.#state
    return requestOf({ ...this.#state, headers: new HeaderList(headers), body: body?.clone() })
  }
}

inspectAs(Request, [
  "method",
  "url",
  "headers",
  "destination",
  "referrer",
  "referrerPolicy",
  "mode",
  "credentials",
  "cache",
  "redirect",
  "integrity",
  "keepalive",
  "isReloadNavigation",
  "isHistoryNavigation",
  "signal",
])
