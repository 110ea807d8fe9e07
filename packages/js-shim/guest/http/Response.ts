import { inspectAs, isObject, wellFormed } from "../lib/webidl.ts"
import { Body, extractBody, includeBody, type Message } from "./Body.ts"
import { required, toByteString, toInit } from "./checks.ts"
import { HeaderList, Headers, toHeaderList } from "./Headers.ts"
import { parseUrl } from "./Request.ts"

export interface ResponseState extends Message {
  readonly status: number
  readonly statusText: string
  readonly type: "default" | "basic" | "error"
  readonly url: string
  readonly redirected: boolean
}

export const REDIRECTS: readonly number[] = [301, 302, 303, 307, 308]
const WITHOUT_BODY: readonly number[] = [204, 205, 304]

/** A Web IDL `unsigned short`. */
const toStatus = (value: unknown): number => Number(value) & 0xffff

function toResponseState(
  content: { body: Body; type?: string } | undefined,
  options: unknown,
): ResponseState {
  const {
    headers: given,
    status: code = 200,
    statusText: text = "",
  } = toInit("Response constructor", options)
  const [status, statusText, headers] = [toStatus(code), toByteString(text), toHeaderList(given)]
  if (status < 200 || status > 599)
    throw new RangeError('init["status"] must be in the range of 200 to 599, inclusive.')
  if (/[^\t -~\x80-\xff]/.test(statusText)) throw new TypeError("Invalid statusText")
  if (content && WITHOUT_BODY.includes(status))
    throw new TypeError(`Response constructor: Invalid response status code ${status}`)
  if (content?.type && headers.get("content-type") === null) headers.append("content-type", content.type)
  return { status, statusText, headers, body: content?.body, type: "default", url: "", redirected: false }
}

/** With this as its body, which no guest can get hold of, the constructor takes a state as it is. */
const FROM_STATE = {}

export const responseOf = (state: ResponseState): Response => new Response(FROM_STATE, state)

/** A response's state, or `undefined` for any other value. */
export let responseStateOf: (value: unknown) => ResponseState | undefined

export class Response {
  readonly #state: ResponseState
  #headers: Headers | undefined

  static {
    responseStateOf = (value) => (isObject(value) && #state in value ? value.#state : undefined)
    includeBody(this, (response) => response.#state)
  }

  constructor(body: unknown = null, init: unknown = undefined) {
    // Only `responseOf` has that body.
    if (body === FROM_STATE) this.#state = init as ResponseState
    else this.#state = toResponseState(body === null ? undefined : extractBody(body), init)
  }

  static error(): Response {
    const state = toResponseState(undefined, undefined)
    state.headers.immutable = true
    return responseOf({ ...state, status: 0, type: "error" })
  }

  static json(data: unknown, init: unknown = undefined): Response {
    required("Response.json", arguments.length, 1)
    const text: string | undefined = JSON.stringify(data)
    if (text === undefined) throw new TypeError("Value is not JSON serializable")
    return responseOf(
      toResponseState({ body: new Body({ bytes: host.encodeUtf8(text) }), type: "application/json" }, init),
    )
  }

  static redirect(url: unknown, status: unknown = 302): Response {
    required("Response.redirect", arguments.length, 1)
    const [location, code] = [parseUrl(wellFormed(url)).href, toStatus(status)]
    if (!REDIRECTS.includes(code)) throw new RangeError(`Invalid status code ${code}`)
    const state = toResponseState(undefined, { status: code, headers: { location } })
    state.headers.immutable = true
    return responseOf(state)
  }

  get type(): string {
    return this.#state.type
  }

  get url(): string {
    return this.#state.url
  }

  get redirected(): boolean {
    return this.#state.redirected
  }

  get status(): number {
    return this.#state.status
  }

  get ok(): boolean {
    return this.#state.status >= 200 && this.#state.status < 300
  }

  get statusText(): string {
    return this.#state.statusText
  }

  get headers(): Headers {
    return (this.#headers ??= new Headers(this.#state.headers))
  }

  clone(): Response {
    const { headers, body } = this.#state
    const copy = new HeaderList(headers)
    copy.immutable = headers.immutable
    return responseOf({ ...this.#state, headers: copy, body: body?.clone() })
  }
}

inspectAs(Response, [
  "status",
  "statusText",
  "headers",
  "body",
  "bodyUsed",
  "ok",
  "redirected",
  "type",
  "url",
])
