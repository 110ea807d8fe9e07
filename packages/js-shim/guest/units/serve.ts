// The guest's side of `js.fetch`. Its answer is a stream: the response's head, the chunks of a body that did not
// come with the head, and null. The stream ends once the promises given to `waitUntil` have settled.
import { CHUNK_SIZE, readChunk, WHOLE_SIZE } from "../http/hostCalls.ts"
import { type ByteSource, sourceOfBytes } from "../lib/byteStreams.ts"
import type aborts from "./abort.ts"
import type http from "./http.ts"

const { Body, DEFAULT_SETTINGS, HeaderList, requestOf, responseStateOf } = host.load<typeof http>("http")

class Served implements AsyncIterableIterator<unknown> {
  readonly #items: AsyncGenerator
  readonly #background: Promise<unknown>[] = []
  #aborter: InstanceType<(typeof aborts)["AbortController"]> | undefined
  #source: ByteSource | undefined
  #isAbandoned = false

  /** `bodyId` is the number under which the host holds the request's body. */
  constructor(handler: string, url: string, method: string, fields: string[], bodyId: number | null) {
    // The host lets go of the body when the stream ends.
    const body =
      bodyId === null ? undefined : new Body({ source: { read: () => readChunk(bodyId), cancel() {} } })
    const signal = () => {
      this.#aborter ??= new (host.load<typeof aborts>("abort").AbortController)()
      if (this.#isAbandoned) this.#aborter.abort()
      return this.#aborter.signal
    }
    const request = requestOf({
      url,
      method,
      headers: HeaderList.from(fields),
      body,
      settings: DEFAULT_SETTINGS,
      signal,
    })
    const waitUntil = (work: unknown) =>
      void this.#background.push(Promise.resolve(work).catch((error) => host.report(error)))
    const answer = new Promise((resolve) => resolve(host.callPath(handler, request, {}, { waitUntil }))).then(
      (given) => this.#open(handler, given),
    )
    // The host hears of a failure when it asks for the head, unless it has gone by then.
    answer.catch(() => {})
    this.#items = this.#generate(answer)
  }

  /** Gives the response's head. */
  #open(handler: string, given: unknown): unknown[] {
    const response = responseStateOf(given)
    if (!response || response.type === "error") {
      const got = response ? "a network error" : given === null ? "null" : typeof given
      throw new TypeError(`${handler} must give a Response, but gave ${got}`)
    }
    const content = response.body?.take()
    const whole = content && !("read" in content) && content.length <= WHOLE_SIZE ? content : undefined
    if (content && !whole) this.#source = "read" in content ? content : sourceOfBytes(content, CHUNK_SIZE)
    if (this.#isAbandoned) void this.#cancelBody()
    return [response.status, response.statusText, response.headers.flat(), whole ?? content !== undefined]
  }

  async *#generate(answer: Promise<unknown[]>): AsyncGenerator {
    try {
      yield await answer
      for (let chunk; (chunk = await this.#source?.read());) {
        for (let at = 0; at < chunk.length; at += CHUNK_SIZE) yield chunk.subarray(at, at + CHUNK_SIZE)
      }
      this.#source = undefined
      yield null
    } finally {
      // After a failure too, since the end of the stream ends a pool's job, and with it any write in progress.
      await this.#finishBackground()
    }
  }

  async #finishBackground(): Promise<void> {
    // One promise may add another.
    for (const work of this.#background) await work
  }

  async #cancelBody(): Promise<void> {
    try {
      await this.#source?.cancel(undefined)
    } catch (error) {
      host.report(error)
    }
  }

  next(): Promise<IteratorResult<unknown>> {
    return this.#items.next()
  }

  /** The host has gone. Unlike a generator's own `return`, this does not wait for the handler or for a chunk. */
  async return(): Promise<IteratorResult<unknown>> {
    this.#isAbandoned = true
    this.#aborter?.abort()
    await this.#cancelBody()
    await this.#finishBackground()
    return { done: true, value: undefined }
  }

  [Symbol.asyncIterator](): this {
    return this
  }
}

host.define("serve", (...args: ConstructorParameters<typeof Served>) => new Served(...args))

export default {}
