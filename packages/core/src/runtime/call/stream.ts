// The `stream` method: a guest's stream as an async iterable for the Promise API, and as a Stream for Effect.
import { isReadonlyArrayNonEmpty } from "effect/Array"
import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type * as Tracer from "effect/Tracer"
import type { Schema } from "#dispatcher"
import type { Cancel, Done } from "../../shared/callback.ts"
import { misuse } from "../../shared/check.ts"
import type { CallError } from "../errors.ts"
import { callOptionKeys, type CallOptions, makeCall, type ResultOptions } from "./callOptions.ts"
import { GuestStream, type StreamSource } from "./guestStream.ts"
import { keysAt, type Target } from "./route.ts"
import { checkSchema, validateThen } from "./validation.ts"

type Options<A> = CallOptions & ResultOptions<A> & { readonly signal?: AbortSignal | undefined }

/** Joins a stream's items to its outcome, and checks each item. One `read` may be pending at a time. */
class StreamReader {
  private readonly stream: GuestStream
  private readonly schema: Schema | undefined
  private readonly cancel: Cancel | undefined
  private unchecked: Iterator<unknown> = [].values()
  private outcome: { readonly error: unknown } | undefined = undefined
  private isClosed = false
  /** Called when there are items, or an outcome. */
  private wake: (() => void) | undefined = undefined
  private closed: Done<unknown> | undefined = undefined

  /** Misuse throws a TypeError. */
  constructor(
    target: Target,
    source: StreamSource,
    options: Options<unknown> | undefined,
    keys: ReadonlyArray<string>,
    services: Context.Context<never>,
    span?: Tracer.AnySpan,
  ) {
    if (typeof source.name !== "string") throw misuse("A function's name", "a string", source.name)
    if (!Array.isArray(source.args)) throw misuse("The arguments of stream", "an array", source.args)
    const done: Done<unknown> = (error) => {
      this.outcome ??= { error }
      this.closed?.(error)
      this.notify()
    }
    this.stream = new GuestStream(source)
    // The schema is for each item, and not for the operation's outcome.
    const call = { ...makeCall(this.stream, options, keysAt(target, keys), done, span), done }
    this.schema = options?.schema
    checkSchema("schema", this.schema)
    this.cancel = target(this.stream, call, services)
  }

  private readonly notify = (): void => {
    const { wake } = this
    this.wake = undefined
    wake?.()
  }

  /** Gives `done` the next items, which are none at the end, or the error that ended the stream. */
  read(done: (error: unknown, items: ReadonlyArray<unknown>) => void): void {
    const { schema, stream } = this
    let step = this.unchecked.next()
    if (step.done) {
      const items = this.isClosed ? [] : stream.take()
      if (items.length === 0 && this.outcome !== undefined) return done(this.outcome.error, items)
      if (items.length === 0) {
        this.wake = () => this.read(done)
        return stream.want(this.notify)
      }
      if (schema === undefined) return done(undefined, items)
      step = (this.unchecked = items.values()).next()
    }
    validateThen("An item", schema!, step.value, (error, value) => {
      if (error !== undefined) this.close(error)
      done(error, [value])
    })
  }

  /** Ends the stream early, for a read to fail with `error`. `closed` hears when the producer has cleaned up. */
  close(error?: unknown, closed?: Done<unknown>): void {
    const { stream } = this
    const isOpen = !this.isClosed && this.outcome === undefined
    // A guest that is working on an item may never get to cleaning up, so that is not waited for.
    const waits = isOpen && stream.hasBegun && !stream.isBusy
    if (!this.isClosed) this.outcome = { error }
    this.isClosed = true
    this.unchecked = [].values()
    if (waits) this.closed = closed
    if (isOpen && stream.hasBegun) stream.close()
    else if (isOpen) this.cancel?.()
    this.notify()
    if (!waits) closed?.(undefined)
  }
}

const dropped = new FinalizationRegistry<StreamReader>((reader) => reader.close())

const END = { done: true, value: undefined } as const

/** As an async generator does, it starts at the first `next`, and answers each `next` in turn. */
class StreamIterator<A> implements AsyncIterableIterator<A> {
  readonly #start: () => StreamReader
  readonly #signal: AbortSignal | undefined
  #reader: StreamReader | undefined
  #items: Iterator<unknown> = [].values()
  /** The last `next` that has had to wait, until it has its answer. */
  #pending: Promise<unknown> | undefined
  #isOver = false
  #stopListening: (() => void) | undefined

  constructor(start: () => StreamReader, signal: AbortSignal | undefined) {
    this.#start = start
    this.#signal = signal
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  next(): Promise<IteratorResult<A>> {
    const step = this.#pending === undefined && !this.#signal?.aborted ? this.#items.next() : END
    // A stream gives the items that its type declares.
    if (!step.done) return Promise.resolve(step as IteratorResult<A>)
    const read = (): Promise<IteratorResult<A>> => this.#read()
    const result = this.#pending === undefined ? read() : this.#pending.then(read)
    const clear = (): void => void (this.#pending === pending && (this.#pending = undefined))
    const pending = (this.#pending = result.then(clear, clear))
    return result
  }

  async #read(): Promise<IteratorResult<A>> {
    if (this.#isOver) return END
    try {
      const reader = (this.#reader ??= this.#open())
      this.#signal?.throwIfAborted()
      let step = this.#items.next()
      if (step.done) {
        const items = await new Promise<ReadonlyArray<unknown>>((resolve, reject) =>
          reader.read((error, read) => (error === undefined ? resolve(read) : reject(error))),
        )
        step = this.#isOver ? END : (this.#items = items.values()).next()
      }
      if (step.done) this.#finish()
      return step as IteratorResult<A>
    } catch (error) {
      this.#finish()
      throw error
    }
  }

  #open(): StreamReader {
    const signal = this.#signal
    if (signal !== undefined && !(signal instanceof AbortSignal))
      throw misuse("signal", "an AbortSignal", signal)
    signal?.throwIfAborted()
    const reader = this.#start()
    dropped.register(this, reader, reader)
    this.#stopListening = signal && closeOnAbort(reader, signal)
    return reader
  }

  #finish(): void {
    this.#isOver = true
    this.#items = [].values()
    this.#stopListening?.()
    if (this.#reader !== undefined) dropped.unregister(this.#reader)
  }

  return(): Promise<IteratorResult<A>> {
    this.#finish()
    return new Promise((resolve, reject) => {
      if (this.#reader === undefined) resolve(END)
      else this.#reader.close(undefined, (error) => (error === undefined ? resolve(END) : reject(error)))
    })
  }
}

/** Apart from the iterator, so that a signal's listener does not keep one that was dropped alive. */
const closeOnAbort = (reader: StreamReader, signal: AbortSignal): (() => void) => {
  const abort = (): void => reader.close(signal.reason)
  signal.addEventListener("abort", abort, { once: true })
  return () => signal.removeEventListener("abort", abort)
}

const promiseKeys = [...callOptionKeys.call, "signal"]

export const iterableOf = <A>(
  target: Target,
  services: Context.Context<never>,
  source: StreamSource,
  options?: Options<A>,
  span?: Tracer.AnySpan,
): AsyncIterableIterator<A> =>
  new StreamIterator(
    () => new StreamReader(target, source, options, promiseKeys, services, span),
    options?.signal,
  )

export const streamOf = <A>(
  target: Target,
  source: StreamSource,
  options?: CallOptions & ResultOptions<A>,
): Stream.Stream<A, CallError> => {
  const open = Effect.withFiber(({ context, cache }) =>
    Effect.succeed(new StreamReader(target, source, options, callOptionKeys.call, context, cache.span)),
  )
  const pullFrom = (reader: StreamReader) =>
    Effect.callback<readonly [A, ...Array<A>], CallError | Cause.Done>((resume) =>
      reader.read((error, items) => {
        // A stream gives the items and the errors that its type declares. A TypeError stands for misuse.
        if (error !== undefined)
          resume(error instanceof TypeError ? Effect.die(error) : Effect.fail(error as CallError))
        else resume(isReadonlyArrayNonEmpty(items) ? Effect.succeed(items as [A, ...Array<A>]) : Cause.done())
      }),
    )
  return Stream.unwrap(
    Effect.map(
      Effect.acquireRelease(open, (reader) => Effect.sync(() => reader.close())),
      (reader) => Stream.fromPull(Effect.succeed(pullFrom(reader))),
    ),
  )
}

/** The `stream` method of the Promise API. */
export const streamAsIterable =
  (target: Target, services: Context.Context<never>) =>
  <A = unknown>(
    name: string,
    args: ReadonlyArray<unknown> = [],
    options?: Options<A>,
  ): AsyncIterableIterator<A> =>
    iterableOf(target, services, { name, args }, options)

/** The `stream` method of the Effect API. */
export const streamAsEffect =
  (target: Target) =>
  <A = unknown>(
    name: string,
    args: ReadonlyArray<unknown> = [],
    options?: CallOptions & ResultOptions<A>,
  ): Stream.Stream<A, CallError> =>
    streamOf(target, { name, args }, options)
