import type { UrlParts } from "../webNatives.ts"
import { coded, need } from "../lib/errors.ts"
import { inspectAs, interfaces, wellFormed } from "../lib/webidl.ts"
import { link, queryOf, URLSearchParams } from "../url/URLSearchParams.ts"

const COMPONENTS = [
  "protocol",
  "username",
  "password",
  "host",
  "hostname",
  "port",
  "pathname",
  "search",
  "hash",
] as const

function parse(input: unknown, base: unknown): UrlParts | undefined {
  return base === undefined
    ? host.parseUrl(wellFormed(input))
    : host.parseUrl(wellFormed(input), wellFormed(base))
}

function invalid(input: unknown, base?: unknown): never {
  const error = Object.assign(coded(TypeError, "ERR_INVALID_URL", "Invalid URL"), {
    input: wellFormed(input),
  })
  throw base === undefined ? error : Object.assign(error, { base: wellFormed(base) })
}

class URL {
  #parts: UrlParts
  #params: URLSearchParams | undefined
  /** The query is rewritten when next read, so that appending many parameters takes linear time. */
  #paramsChanged = false

  static {
    for (const name of COMPONENTS) {
      Object.defineProperty(this.prototype, name, {
        configurable: true,
        get(this: URL) {
          return this.#current()[name]
        },
        set(this: URL, value: unknown) {
          const text = wellFormed(value)
          this.#parts = host.setUrl(this.#current().href, name, text) ?? this.#parts
          if (name === "search") this.#relink()
        },
      })
    }
  }

  constructor(input: unknown, base?: unknown) {
    need(arguments.length, "url")
    this.#parts = parse(input, base) ?? invalid(input, base)
  }

  static canParse(input: unknown, base?: unknown): boolean {
    need(arguments.length, "url")
    return parse(input, base) !== undefined
  }

  static parse(input: unknown, base?: unknown): URL | null {
    need(arguments.length, "url")
    const parts = parse(input, base)
    return parts ? new URL(parts.href) : null
  }

  #current(): UrlParts {
    if (this.#paramsChanged && this.#params) {
      this.#parts = host.setUrl(this.#parts.href, "search", queryOf(this.#params)) ?? this.#parts
      this.#paramsChanged = false
    }
    return this.#parts
  }

  #relink(): void {
    this.#paramsChanged = false
    if (this.#params) link(this.#params, this.#parts.search, () => (this.#paramsChanged = true))
  }

  get href(): string {
    return this.#current().href
  }

  set href(value: unknown) {
    this.#parts = parse(value, undefined) ?? invalid(value)
    this.#relink()
  }

  get origin(): string {
    return this.#parts.origin
  }

  get searchParams(): URLSearchParams {
    if (!this.#params) {
      this.#params = new URLSearchParams()
      this.#relink()
    }
    return this.#params
  }

  toString(): string {
    return this.#current().href
  }

  toJSON(): string {
    return this.#current().href
  }
}

inspectAs(URL, ["href", "origin", ...COMPONENTS.slice(0, -1), "searchParams", "hash"])

export default interfaces({ URL, URLSearchParams })
