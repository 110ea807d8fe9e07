// One HTTP exchange that the host holds for a guest: its bodies, its time limit and its end.
import { PassThrough } from "node:stream"
import { FetchRefusal } from "./messages.ts"

/** The most that one read gives the guest. */
const CHUNK_SIZE = 256 << 10
/** The longest delay that a timer takes. */
const LONGEST_DELAY = 2 ** 31 - 1

export interface ExchangeLimits {
  /** Bytes in each body. */
  readonly size: number
  /** Milliseconds that the guest may wait without any progress. */
  readonly timeout: number
}

export class Exchange {
  private readonly limits: ExchangeLimits
  private readonly controller = new AbortController()
  /** How to fail each wait that is in progress, with its timer. */
  private readonly waits = new Map<(reason: unknown) => void, NodeJS.Timeout>()
  private upload: PassThrough | undefined = undefined
  private uploaded = 0
  private download: AsyncIterator<unknown> | undefined = undefined
  private downloaded = 0
  /** What is left of a chunk that was too large for one read. */
  private rest: Uint8Array = new Uint8Array(0)

  constructor(limits: ExchangeLimits) {
    this.limits = limits
  }

  /** Aborts when the exchange ends. */
  get signal(): AbortSignal {
    return this.controller.signal
  }

  /** Fails every wait with `reason`, and lets go of the connection. Only the first end counts. */
  end(reason: unknown): void {
    this.controller.abort(reason)
    this.upload?.destroy(reason instanceof Error ? reason : undefined)
    for (const fail of this.waits.keys()) fail(reason)
  }

  /** Waits for `step`, but not past the end of the exchange or its time limit. */
  async wait<A>(step: () => Promise<A>): Promise<A> {
    this.signal.throwIfAborted()
    const { timeout } = this.limits
    const expire = (): void =>
      this.end(new FetchRefusal("ERR_FETCH_LIMIT", `nothing came for ${timeout} ms (dispatchTimeout)`))
    const timer = setTimeout(expire, Math.min(timeout, LONGEST_DELAY))
    let fail!: (reason: unknown) => void
    try {
      return await new Promise<A>((resolve, reject) => {
        this.waits.set((fail = reject), timer)
        step().then(resolve, reject)
      })
    } finally {
      clearTimeout(timer)
      this.waits.delete(fail)
      // A response may well come only after a long upload, so progress in one wait counts for all.
      for (const other of this.waits.values()) other.refresh()
    }
  }

  /** Throws if a body of `size` bytes is too large. */
  checkSize(which: "request" | "response", size: number): void {
    if (size <= this.limits.size) return
    throw new FetchRefusal(
      "ERR_FETCH_LIMIT",
      `the ${which}'s body is over ${this.limits.size} bytes (limits.fetchSize)`,
    )
  }

  /** The body that the guest is going to `write`. */
  openUpload(): AsyncIterable<Uint8Array> {
    // Whoever reads it hears of an error, and there may be no reader.
    return (this.upload = new PassThrough().on("error", () => {}))
  }

  /** Ends when there is room for more. No chunk means the end of the body. */
  async write(chunk: Uint8Array | undefined): Promise<void> {
    const { upload } = this
    if (upload === undefined) return
    if (chunk === undefined) return void upload.end()
    this.checkSize("request", (this.uploaded += chunk.length))
    // If the other side has stopped reading, its response tells why, so a failed write is no failure here.
    await this.wait(() => new Promise((resolve) => upload.write(chunk, resolve)))
  }

  /** Sets the body that the guest is going to `read`. */
  setDownload(chunks: AsyncIterable<unknown>): void {
    this.download = chunks[Symbol.asyncIterator]()
  }

  /** The next chunk, or null at the end. */
  async read(): Promise<Uint8Array | null> {
    const { download } = this
    if (download === undefined) return null
    if (this.rest.length === 0) {
      const { done, value } = await this.wait(() => download.next())
      if (done) return null
      if (!(value instanceof Uint8Array))
        throw new TypeError("A body's stream gave a chunk that is not a Uint8Array")
      this.checkSize("response", (this.downloaded += value.length))
      // As a Buffer, it would be one in the guest too.
      this.rest = new Uint8Array(value.buffer, value.byteOffset, value.length)
    }
    const chunk = this.rest.subarray(0, CHUNK_SIZE)
    this.rest = this.rest.subarray(CHUNK_SIZE)
    return chunk
  }
}
