// Gives a guest's requests to the function that is the `fetch` option.
import * as Effect from "effect/Effect"
import type { Environment } from "../instance/environment.ts"
import type { FetchFunction } from "./fetchOption.ts"
import { readingFrom, type Sender } from "./messages.ts"

/** Pulls a chunk only when one is asked for. */
const streamOf = (chunks: AsyncIterable<Uint8Array>): ReadableStream<Uint8Array> => {
  const iterator = chunks[Symbol.asyncIterator]()
  return new ReadableStream(
    {
      pull: async (controller) => {
        const { done, value } = await iterator.next()
        if (done) controller.close()
        else controller.enqueue(value)
      },
    },
    { highWaterMark: 0 },
  )
}

/** The chunks of a web stream. It is cancelled when `signal` aborts, even in the middle of a read. */
const chunksOf = (stream: ReadableStream<unknown>, signal: AbortSignal): AsyncIterable<unknown> => {
  const reader = stream.getReader()
  // A stream that has failed refuses to be cancelled, and its reader has heard why.
  const cancel = (): void => void reader.cancel(signal.reason).catch(() => {})
  if (signal.aborted) cancel()
  else signal.addEventListener("abort", cancel, { once: true })
  return readingFrom(() => reader)
}

export const functionSender = (handler: FetchFunction, environment: Environment): Sender => ({
  send: async ({ url, method, headers, body, signal, context }) => {
    const request = new Request(url, {
      method,
      headers,
      body: body === undefined || body instanceof Uint8Array ? (body ?? null) : streamOf(body),
      duplex: "half",
      // If the function passes it to Node's `fetch`, each redirect still comes back to be checked.
      redirect: "manual",
      signal,
    })
    // A request follows its signal only while something holds the request.
    signal.addEventListener("abort", () => request, { once: true })
    const result = handler(request, { name: "fetch", runtime: environment.caller, context, signal })
    const response: unknown = await (Effect.isEffect(result)
      ? // The option's type allows no requirements.
        Effect.runPromiseWith(environment.services)(result as Effect.Effect<Response, unknown>, { signal })
      : result)
    // By its tag, so that the Response of the undici package passes too. The guest is shown nothing more of it.
    const tag = Object.prototype.toString.call(response)
    if (tag !== "[object Response]")
      throw new TypeError(`The fetch option must give a Response, but gave ${tag}`)
    const { status, statusText, headers: fields, body: stream, type } = response as Response
    if (type === "error") throw new Error("The fetch option gave a network error")
    return {
      status,
      statusText,
      headers: [...fields],
      body: stream === null ? undefined : chunksOf(stream, signal),
    }
  },
})
