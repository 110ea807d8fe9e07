// HTTP messages as the host sees them, and their form on the bridge. What a guest sends is untrusted.
import { Malformed } from "../wire/protocol.ts"

export type HeaderPairs = Array<[name: string, value: string]>

/** One request of a guest. Redirects are the guest's to follow, so each is a request of its own. */
export interface Outgoing {
  readonly url: URL
  readonly method: string
  readonly headers: HeaderPairs
  readonly body: Uint8Array | AsyncIterable<Uint8Array> | undefined
  /** Aborts when the request has ended, for whatever reason. */
  readonly signal: AbortSignal
  /** The `context` option of the call that led to it. */
  readonly context: unknown
}

/** The answer to a request, with any content coding removed from its body. */
export interface Incoming {
  readonly status: number
  readonly statusText: string
  readonly headers: HeaderPairs
  readonly body: AsyncIterable<unknown> | undefined
}

/** Carries the requests of one guest context. */
export interface Sender {
  readonly send: (request: Outgoing) => Promise<Incoming>
  readonly close?: () => void
}

/** A request that boam itself ended. The guest gets the message and the code. */
export class FetchRefusal extends Error {
  readonly code: "ERR_ACCESS_DENIED" | "ERR_FETCH_LIMIT" | "ERR_FETCH_ENDED"

  constructor(code: FetchRefusal["code"], message: string) {
    super(message)
    this.code = code
  }
}

/** Every exchange that goes well ends with this, so it is made once. */
export const FINISHED = new FetchRefusal("ERR_FETCH_ENDED", "the request has ended")

export const malformed = (what: string): Malformed => new Malformed(`${what} of an HTTP message is malformed`)

export const toText = (value: unknown): string => {
  if (typeof value === "string") return value
  throw malformed("a field")
}

/** Headers cross as names and values in turn. */
export const toHeaderPairs = (flat: unknown): HeaderPairs => {
  if (!Array.isArray(flat) || flat.length % 2 !== 0) throw malformed("the header list")
  return Array.from({ length: flat.length / 2 }, (_, index) => [
    toText(flat[2 * index]),
    toText(flat[2 * index + 1]),
  ])
}

/** Characters in a message's first line and headers together. Node takes long to check many more. */
const HEAD_LIMIT = 128 << 10

export const checkHeadSize = (firstLine: ReadonlyArray<string>, headers: HeaderPairs): void => {
  const size = [...firstLine, ...headers.flat()].reduce((sum, text) => sum + text.length, 0)
  if (size > HEAD_LIMIT)
    throw new FetchRefusal("ERR_FETCH_LIMIT", `its first line and headers are over ${HEAD_LIMIT} characters`)
}

export const toChunk = (value: unknown): Uint8Array => {
  if (value instanceof Uint8Array) return value
  throw malformed("the body")
}

/** The chunks that a web stream's reader gives. `reader` is called only when one is asked for. */
export const readingFrom = (reader: () => ReadableStreamDefaultReader<unknown>): AsyncIterable<unknown> => {
  const next = async (): Promise<IteratorResult<unknown>> => {
    const { done, value } = await reader().read()
    return done ? { done, value: undefined } : { done, value }
  }
  return { [Symbol.asyncIterator]: () => ({ next }) }
}
