// The `fetch` method: gives a web Request to a guest's handler, and its Response to the caller.
// The guest's side, which describes the stream between the two, is packages/js-shim/guest/units/serve.ts.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Tracer from "effect/Tracer"
import { checkRecord, describeThrown, misuse, onlyKeys } from "../../shared/check.ts"
import { callOptionKeys, type CallOptions } from "../call/callOptions.ts"
import { keysAt, type Target } from "../call/route.ts"
import { iterableOf } from "../call/stream.ts"
import { type CallError, ValueError } from "../errors.ts"
import { checkHeadSize, toHeaderPairs, toText } from "./messages.ts"
import { lendable } from "./requestBodies.ts"

/** The options of `fetch` on a runtime or a pool. */
export interface FetchOptions extends CallOptions {
  /** The guest function that takes the request, as a name or a dotted path. Default: "default.fetch". */
  readonly handler?: string | undefined
}

type PromiseOptions = FetchOptions & { readonly signal?: AbortSignal | undefined }

/** How much of a streamed body is taken before it is read. A body no larger frees a pool's worker by itself. */
const READ_AHEAD = 64 << 10

const effectKeys = [...callOptionKeys.call.filter((key) => key !== "schema"), "handler"]
const promiseKeys = [...effectKeys, "signal"]

const check = (request: Request, options: PromiseOptions, keys: ReadonlyArray<string>): void => {
  // By its tag, so that the Request of the undici package passes too.
  if (Object.prototype.toString.call(request) !== "[object Request]")
    throw misuse("The request of fetch", "a Request", request)
  if (request.bodyUsed || request.body?.locked)
    throw new TypeError("The request of fetch has a body that is already read")
  checkRecord("The options of fetch", options)
  onlyKeys("fetch", options, keys)
  const { handler, signal } = options
  if (handler !== undefined && typeof handler !== "string") throw misuse("handler", "a string", handler)
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw misuse("signal", "an AbortSignal", signal)
}

const invalidResponse = (cause: unknown): ValueError =>
  new ValueError({ message: `The guest's response is invalid: ${describeThrown(cause)}`, path: [], cause })

/** One request, from when it is made until the guest has finished with it. */
class Served {
  private readonly items: AsyncIterableIterator<unknown>
  private readonly stopListening: () => void
  /** Whether all of the response has come. */
  private isComplete = false

  constructor(
    target: Target,
    services: Context.Context<never>,
    request: Request,
    { handler = "default.fetch", signal, ...options }: PromiseOptions,
    span?: Tracer.AnySpan,
  ) {
    const body = request.body === null ? undefined : lendable(request.body)
    const follower = follow(request, signal)
    this.stopListening = follower.stop
    const args = [handler, request.url, request.method, [...request.headers].flat(), body?.id ?? null]
    const source = { unit: "serve", name: "serve", args, isStructured: true, during: body?.lendTo }
    this.items = iterableOf(target, services, source, { ...options, signal: follower.signal }, span)
  }

  async response(): Promise<Response> {
    const head = await this.next()
    try {
      const [status, text, fields, content]: Array<unknown> = Array.isArray(head) ? head : []
      const [statusText, headers] = [toText(text), toHeaderPairs(fields)]
      checkHeadSize([statusText], headers)
      const body = content === true ? this.stream() : content instanceof Uint8Array ? content : null
      const response = new Response(body, { status: Number(status), statusText, headers })
      if (content !== true) this.finish()
      return response
    } catch (cause) {
      this.abandon()
      throw invalidResponse(cause)
    }
  }

  private async next(): Promise<unknown> {
    try {
      return (await this.items.next()).value
    } catch (error) {
      this.stopListening()
      throw error
    }
  }

  private stream(): ReadableStream<Uint8Array> {
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const chunk = await this.next()
      if (chunk instanceof Uint8Array) return controller.enqueue(chunk)
      if (chunk !== null) {
        this.abandon()
        throw invalidResponse("its body has no proper end")
      }
      this.finish()
      controller.close()
    }
    return new ReadableStream(
      { pull, cancel: () => (this.isComplete ? undefined : this.abandon()) },
      { highWaterMark: READ_AHEAD, size: (chunk) => chunk.length },
    )
  }

  /** The response is complete. The job goes on until the guest's `waitUntil` promises settle, whatever the signals say. */
  private finish(): void {
    this.isComplete = true
    this.stopListening()
    const drain = async (): Promise<void> => {
      if ((await this.next()) === null) await this.next()
    }
    // The caller has gone, and a limit that is passed now is reported as the runtime's exit.
    void drain()
      .catch(() => {})
      .then(() => this.abandon())
  }

  private abandon(): void {
    this.stopListening()
    this.items.return?.().catch(() => {})
  }
}

/**
 * A signal that aborts with the request's or the option's. Its listeners do not hold the response, so one that is
 * dropped unread can be collected, which ends its stream.
 */
const follow = (
  request: Request,
  option: AbortSignal | undefined,
): { signal: AbortSignal; stop: () => void } => {
  const controller = new AbortController()
  // Read from the request each time, since its signal follows another only while something holds the request.
  const signals = (): Array<AbortSignal> =>
    option === undefined ? [request.signal] : [request.signal, option]
  const stop = (): void => signals().forEach((signal) => signal.removeEventListener("abort", abort))
  const abort = (): void => {
    stop()
    controller.abort(signals().find((signal) => signal.aborted)?.reason)
  }
  if (signals().some((signal) => signal.aborted)) abort()
  else for (const signal of signals()) signal.addEventListener("abort", abort)
  return { signal: controller.signal, stop }
}

/** The `fetch` method of the Promise API. */
export const fetchAsPromise =
  (target: Target, services: Context.Context<never>) =>
  async (request: Request, options: PromiseOptions = {}): Promise<Response> => {
    check(request, options, keysAt(target, promiseKeys))
    return new Served(target, services, request, options).response()
  }

/** The `fetch` method of the Effect API. */
export const fetchAsEffect =
  (target: Target) =>
  (request: Request, options: FetchOptions = {}): Effect.Effect<Response, CallError> =>
    Effect.withFiber(({ context, cache }) =>
      Effect.callback<Response, CallError>((resume, signal) => {
        check(request, options, keysAt(target, effectKeys))
        new Served(target, context, request, { ...options, signal }, cache.span).response().then(
          (response) => resume(Effect.succeed(response)),
          (error: unknown) => {
            if (request.signal.aborted && error === request.signal.reason) resume(Effect.interrupt)
            // A stream fails with the errors that its type declares. A TypeError stands for misuse.
            else resume(error instanceof TypeError ? Effect.die(error) : Effect.fail(error as CallError))
          },
        )
      }),
    )
