// What a handler with `stream: true` has returned, in the one form that a runtime reads.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Pull from "effect/Pull"
import * as Scope from "effect/Scope"
import * as Stream from "effect/Stream"
import type { DispatchError } from "../errors.ts"
import { isThenable, type Validator } from "../schema/schema.ts"
import { crashed, fromCause, refusedBySchema } from "./failure.ts"

type Step = IteratorResult<unknown, unknown>

/** Either method may throw or reject. `close` may come while a `next` is pending. */
export interface Source {
  readonly next: () => Step | PromiseLike<Step>
  readonly close: () => unknown
}

const END: Step = { done: true, value: undefined }

const fromStream = (
  dispatch: string,
  stream: Stream.Stream<unknown, unknown>,
  services: Context.Context<never>,
): Source => {
  const [scope, fork] = [Scope.makeUnsafe(), Effect.runForkWith(services)]
  let pull: Effect.Effect<ReadonlyArray<unknown>, unknown> | undefined
  const nextChunk = Effect.suspend(
    () => pull ?? Effect.flatMap(Scope.provide(Stream.toPull(stream), scope), (made) => (pull = made)),
  )
  let chunk: Iterator<unknown> = [].values()
  let fiber: Fiber.Fiber<unknown, unknown> | undefined
  const pullChunk = (resolve: (step: Step) => void, reject: (error: DispatchError) => void): void => {
    const pulling = (fiber = fork(nextChunk))
    pulling.addObserver((exit) => {
      if (Exit.isSuccess(exit)) resolve((chunk = exit.value.values()).next())
      else if (Pull.isDoneCause(exit.cause)) resolve(END)
      else reject(fromCause(dispatch, exit.cause))
    })
  }
  return {
    next: () => {
      const step = chunk.next()
      return step.done ? new Promise(pullChunk) : step
    },
    close: () =>
      Effect.runPromiseWith(services)(
        Effect.andThen(
          fiber === undefined ? Effect.void : Fiber.interrupt(fiber),
          Scope.close(scope, Exit.void),
        ),
      ),
  }
}

const hasMethod = <Key extends PropertyKey>(value: object, key: Key): value is Record<Key, () => unknown> =>
  typeof Reflect.get(value, key) === "function"

/**
 * Undefined if `value` is no stream. A web or Node stream is closed directly, since its iterator would first wait
 * for a pending read. Each cast follows from the method that was found.
 */
export const sourceOf = (
  dispatch: string,
  value: unknown,
  services: () => Context.Context<never>,
): Source | undefined => {
  if (typeof value !== "object" || value === null) return undefined
  if (hasMethod(value, "getReader")) {
    const reader = value.getReader() as ReadableStreamDefaultReader<unknown>
    return { next: () => reader.read() as Promise<Step>, close: () => reader.cancel().catch(() => {}) }
  }
  const key = hasMethod(value, Symbol.asyncIterator) ? Symbol.asyncIterator : Symbol.iterator
  if (hasMethod(value, key)) {
    const iterator = value[key]() as AsyncIterator<unknown>
    const isNodeStream = hasMethod(value, "pipe") && hasMethod(value, "destroy")
    return {
      next: () => iterator.next(),
      close: () => (isNodeStream ? value.destroy() : iterator.return?.()),
    }
  }
  // A guest's object can have Effect's marker, but no method.
  if (!Stream.isStream(value) || !hasMethod(value, "pipe")) return undefined
  // The types of `Dispatcher.make` saw to it that the stream's services are there.
  return fromStream(dispatch, value as Stream.Stream<unknown, unknown>, services())
}

export interface HandlerStreamOptions {
  readonly dispatch: string
  readonly source: Source
  /** Checks each item. */
  readonly output: Validator | undefined
  /** Tells the handler that its stream is being closed before its end. */
  readonly abort: () => void
  /** Frees what the handler acquired for the stream. */
  readonly release: () => PromiseLike<unknown> | undefined
}

export class HandlerStream implements AsyncIterableIterator<unknown> {
  readonly dispatch: string
  /** Hears of a crash in the stream or in its cleaning up. */
  onCrash: (error: DispatchError) => void = () => {}
  readonly #options: HandlerStreamOptions
  #hasEnded = false
  #closed: Promise<void> | undefined

  constructor(options: HandlerStreamOptions) {
    this.dispatch = options.dispatch
    this.#options = options
  }

  /** Unlike `instanceof`, it cannot run a proxy's trap. */
  static is(value: unknown): value is HandlerStream {
    return typeof value === "object" && value !== null && #options in value
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  /** Rejects only with `DispatchError`. */
  async next(): Promise<Step> {
    const { dispatch, source, output } = this.#options
    try {
      const { done, value } = await source.next()
      this.#hasEnded = done === true
      if (done) return END
      const checking = output === undefined ? { value } : output(value)
      const result = isThenable(checking) ? await checking : checking
      if (result.issues) throw refusedBySchema(dispatch, "invalid_result", "an item", result.issues)
      return { done: false, value: result.value }
    } catch (cause) {
      const error = crashed(dispatch, cause)
      // A source that was closed while it was being read may well fail for that reason.
      if (error.code === "crashed" && this.#closed === undefined) this.onCrash(error)
      throw error
    }
  }

  return(): Promise<Step> {
    return this.close().then(() => END)
  }

  /** Ends the source, and resolves when it has cleaned up. It never rejects. */
  close(): Promise<void> {
    const { dispatch, source, abort, release } = this.#options
    const attempt = async (step: () => unknown): Promise<void> => {
      try {
        await step()
      } catch (cause) {
        this.onCrash(crashed(dispatch, cause))
      }
    }
    if (this.#closed !== undefined) return this.#closed
    if (!this.#hasEnded) abort()
    return (this.#closed = attempt(source.close).then(() => attempt(release)))
  }
}
