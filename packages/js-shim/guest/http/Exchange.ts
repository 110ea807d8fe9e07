// One request and its response, carried by the host. Requests past the limit wait their turn.
import type { ByteSource } from "../lib/byteStreams.ts"
import { callHost, CHUNK_SIZE, networkError, readChunk, REQUEST_LIMIT } from "./hostCalls.ts"
import type { Signal } from "./Request.ts"

export interface Head {
  readonly status: number
  readonly statusText: string
  /** Names and values in turn. */
  readonly headers: string[]
  readonly hasBody: boolean
}

const inFlight = new Set<Exchange>()
/** How to wake each request that waits its turn, oldest first. */
const waiting = new Map<Exchange, () => void>()
let lastId = 0

/** As a `ByteSource`, it is the body of the response. */
export class Exchange implements ByteSource {
  readonly #id = ++lastId
  readonly #signal: Signal | undefined
  readonly #onAbort = (): void => this.#fail(this.#signal?.reason)
  #upload: ByteSource | undefined
  /** Chunks that came before the guest asked for them. */
  readonly #chunks: Uint8Array[] = []
  #pulling: Promise<void> | undefined
  #stage: "sending" | "receiving" | "draining" | "closed" = "sending"
  #failure: { readonly error: unknown } | undefined

  constructor(signal: Signal | undefined) {
    this.#signal = signal
  }

  async send(
    url: string,
    method: string,
    headers: string[],
    body: Uint8Array | ByteSource | undefined,
  ): Promise<Head> {
    this.#upload = body && "read" in body ? body : undefined
    this.#signal?.addEventListener("abort", this.#onAbort)
    try {
      this.#check()
      if (inFlight.size < REQUEST_LIMIT) inFlight.add(this)
      else await this.#waitForTurn()
      this.#check()
      const answer = callHost(
        "fetch.start",
        this.#id,
        url,
        method,
        headers,
        body ? "read" in body || body : null,
      )
      if (this.#upload) this.#pump(this.#upload).catch((error) => this.#fail(error))
      // The host answers in no other shape.
      const head = (await answer) as Head
      this.#check()
      this.#stage = "receiving"
      if (!head.hasBody) this.#close()
      else if (waiting.size > 0) void this.#drain()
      return head
    } catch (error) {
      this.#fail(error)
      throw this.#failure?.error
    }
  }

  async read(): Promise<Uint8Array | undefined> {
    if (this.#chunks.length === 0 && this.#stage !== "closed") await this.#pull()
    this.#check()
    return this.#chunks.shift()
  }

  cancel(): void {
    this.#chunks.length = 0
    this.#close()
  }

  #check(): void {
    if (this.#failure) throw this.#failure.error
    this.#signal?.throwIfAborted()
  }

  /** A response that nobody reads would hold its turn for ever, so those in flight are now read into memory. */
  #waitForTurn(): Promise<void> {
    if (waiting.size === 0) for (const other of inFlight) void other.#drain()
    return new Promise((wake) => waiting.set(this, wake))
  }

  async #drain(): Promise<void> {
    if (this.#stage !== "receiving") return
    this.#stage = "draining"
    while (this.#stage === "draining" && waiting.size > 0) await this.#pull()
    if (this.#stage === "draining") this.#stage = "receiving"
  }

  /** Takes one chunk from the host, or learns that there is none. It never rejects. */
  #pull(): Promise<void> {
    return (this.#pulling ??= readChunk(this.#id).then(
      (chunk) => {
        this.#pulling = undefined
        if (!chunk) this.#close()
        else if (this.#stage !== "closed") this.#chunks.push(chunk)
      },
      (error) => this.#fail(error),
    ))
  }

  async #pump(source: ByteSource): Promise<void> {
    const isOpen = () => this.#stage !== "closed"
    while (isOpen()) {
      const chunk = await source.read().catch((cause) => Promise.reject(networkError("fetch failed", cause)))
      if (!chunk) break
      for (let at = 0; at < chunk.length && isOpen(); at += CHUNK_SIZE) {
        await callHost("fetch.write", this.#id, chunk.subarray(at, at + CHUNK_SIZE))
      }
    }
    this.#upload = undefined
    if (isOpen()) await callHost("fetch.write", this.#id, null)
  }

  /** What fails after the exchange has closed is only an effect of that. */
  #fail(error: unknown): void {
    if (this.#stage === "closed") return
    this.#failure = { error }
    this.cancel()
  }

  #close(): void {
    if (this.#stage === "closed") return
    this.#stage = "closed"
    this.#signal?.removeEventListener("abort", this.#onAbort)
    // A stream that has failed refuses to be cancelled, and the request has failed with its error.
    this.#upload?.cancel(this.#failure?.error)?.catch(() => {})
    const wasInFlight = inFlight.delete(this)
    if (wasInFlight) host.cast("fetch.close", this.#id)
    // Its turn passes to the oldest that waits. If it was waiting itself, it wakes to find that it has failed.
    const next = wasInFlight ? waiting.keys().next().value : this
    if (!next) return
    if (wasInFlight) inFlight.add(next)
    waiting.get(next)?.()
    waiting.delete(next)
  }
}
