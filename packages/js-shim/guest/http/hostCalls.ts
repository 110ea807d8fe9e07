// Calls the host's side of an HTTP exchange, which is packages/core/src/runtime/fetch/fetchCalls.ts.
import { isObject } from "../lib/webidl.ts"

interface Failure {
  readonly message: string
  readonly code: string | null
  /** Whether boam's guard or a limit ended the request, and not the network. */
  readonly isRefusal: boolean
}

/** The error of a failed exchange. Packages tell a network error by these two messages, which are Node's. */
export const networkError = (message: "fetch failed" | "terminated", cause: unknown): TypeError =>
  new TypeError(message, { cause })

export async function callHost(name: string, ...args: unknown[]): Promise<unknown> {
  const answer = await host.callStructured(name, ...args)
  if (!isObject(answer) || !Object.hasOwn(answer, "failure")) return answer
  const { message, code, isRefusal }: Failure = Reflect.get(answer, "failure")
  const cause = Object.assign(new Error(message), code === null ? {} : { code })
  if (isRefusal) throw new TypeError(`fetch failed: ${message}`, { cause })
  throw networkError(name === "fetch.read" ? "terminated" : "fetch failed", cause)
}

/** The next chunk of the body that the host holds under `id`, or `undefined` at its end. */
export async function readChunk(id: number): Promise<Uint8Array | undefined> {
  const chunk = await callHost("fetch.read", id)
  // The host answers with bytes or null.
  return (chunk as Uint8Array | null) ?? undefined
}

// The host answers in no other shape.
const [requests, valueSize] = host.call("fetch.limits") as [number, number]

/** How many requests may be in flight. */
export const REQUEST_LIMIT = requests
/** The largest body that crosses in one value with its headers. */
export const WHOLE_SIZE = valueSize >>> 1
/** How many bytes of a streamed body go to the host at once. */
export const CHUNK_SIZE = Math.min(256 << 10, WHOLE_SIZE)
