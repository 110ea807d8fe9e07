// One host call, from its arguments to its one answer. A handler that answers at once costs this object and
// nothing more: no fiber, promise, timer or AbortController.
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import * as Result from "effect/Result"
import * as Scope from "effect/Scope"
import type { Caller } from "../call.ts"
import { CurrentCall, LazyCall } from "../call.ts"
import type { Fallback } from "../handlers/collect.ts"
import type { DispatchError } from "../errors.ts"
import { crashed, failed, fromCause, notFound, refusedBySchema, timedOut } from "./failure.ts"
import { HandlerStream, sourceOf } from "./handlerStream.ts"
import type { Validation, Validator } from "../schema/schema.ts"
import { isThenable } from "../schema/schema.ts"
import type { BoundHandler } from "./table.ts"
import { describeValue } from "../text.ts"

/** One call from a guest. */
export interface HostCall extends Caller {
  readonly name: string
  readonly args: Array<unknown>
  /** `dispatchTimeout` in milliseconds, or Infinity. */
  readonly timeout: number
  /** The calling runtime's services, for its Clock, loggers and tracer. */
  readonly services: Context.Context<never>
  /** Further services for an Effect handler. Called only if there is one. */
  readonly overlay?: (() => Context.Context<never>) | undefined
  /** Sees the fiber of an Effect handler that does not end at once. Its finalizers may outlast the call. */
  readonly onFork?: ((fiber: Fiber.Fiber<unknown, unknown>) => void) | undefined
}

/** Gets the answer: an error, or else a value. It must not throw. */
export type Done = (error: DispatchError | undefined, value: unknown) => void

/**
 * Effect recognises its types by string keys, so a guest's object that a handler returns could pass for one.
 * Real Effects and Results also have `Symbol.iterator`, which a guest's object with fields has only if it is an array.
 */
const mayBeFromEffect = (value: unknown): boolean =>
  (typeof value === "object" || typeof value === "function") &&
  value !== null &&
  Symbol.iterator in value &&
  !Array.isArray(value)

export class Invocation {
  readonly #request: HostCall
  readonly #own: Context.Context<never> | undefined
  /** Undefined once answered or cancelled. */
  #done: Done | undefined
  #output: Validator | undefined
  #isStream = false
  /** Closes the scope of a stream handler's Effect, until a stream has taken that over. */
  #release: (() => Promise<void>) | undefined
  #call: LazyCall | undefined
  #fiber: Fiber.Fiber<unknown, unknown> | undefined
  #timer: Fiber.Fiber<void> | undefined

  /** `own` is the dispatcher's services, which win over the runtime's. */
  constructor(request: HostCall, own: Context.Context<never> | undefined, done: Done) {
    this.#request = request
    this.#own = own
    this.#done = done
  }

  /** Returns the way to cancel, unless the answer has been given already. */
  start(handler: BoundHandler | undefined, fallback: Fallback | undefined): (() => void) | undefined {
    const { name, args, timeout, services } = this.#request
    try {
      if (handler !== undefined) {
        this.#output = handler.output
        this.#isStream = handler.stream
        if (handler.input === undefined) this.#apply(handler, args)
        else this.#parse(handler, handler.input, [])
      } else if (fallback !== undefined) this.#settle(fallback(name, args, this.#getCall()))
      else this.#finish(notFound(name), undefined)
    } catch (error) {
      this.#finish(crashed(name, error), undefined)
    }
    if (this.#done === undefined) return undefined
    // A fiber of its own, so that the guest is answered on time even by a handler that resists interruption.
    if (timeout !== Infinity) {
      this.#timer = Effect.runForkWith(services)(Effect.map(Effect.sleep(timeout), () => this.#expire()))
    }
    return () => this.#cancel()
  }

  #getCall(): LazyCall {
    return (this.#call ??= new LazyCall(this.#request.name, this.#request))
  }

  #parse(handler: BoundHandler, input: ReadonlyArray<Validator>, parsed: Array<unknown>): void {
    const { args } = this.#request
    for (;;) {
      const index = parsed.length
      const validate = index < input.length ? input[index] : index < args.length ? handler.rest : undefined
      if (validate === undefined) return this.#apply(handler, parsed)
      const result = validate(args[index])
      if (isThenable(result)) {
        return this.#await(result, (later) => {
          if (this.#accept(later, parsed)) this.#parse(handler, input, parsed)
        })
      }
      if (!this.#accept(result, parsed)) return
    }
  }

  #accept(result: Validation, parsed: Array<unknown>): boolean {
    if (result.issues) this.#refuse("invalid_args", `argument ${parsed.length + 1}`, result.issues)
    else parsed.push(result.value)
    return !result.issues
  }

  #apply(handler: BoundHandler, args: Array<unknown>): void {
    this.#settle(handler.fn.apply(handler.self, handler.withCall ? [this.#getCall(), ...args] : args))
  }

  /** Unwraps what a handler returned. */
  #settle(value: unknown): void {
    if (mayBeFromEffect(value)) {
      if (Result.isResult(value)) {
        if (Result.isSuccess(value)) return this.#check(value.success)
        return this.#finish(failed(this.#request.name, value.failure), undefined)
      }
      if (Effect.isEffect(value)) return this.#fork(value)
    }
    if (!isThenable(value)) return this.#check(value)
    // A stream that comes too late has to be closed.
    this.#await(
      value,
      (later) => this.#settle(later),
      this.#isStream ? (late) => this.#stream(late) : undefined,
    )
  }

  #await<A>(promise: PromiseLike<A>, next: (value: A) => void, late?: (value: A) => void): void {
    Promise.resolve(promise)
      .then((value) => {
        if (this.#done !== undefined) next(value)
        else late?.(value)
      })
      .catch((error: unknown) => this.#finish(crashed(this.#request.name, error), undefined))
  }

  /** What an Effect or a Stream from the handler runs with. */
  #services(): Context.Context<never> {
    const { services, overlay } = this.#request
    let context = this.#own === undefined ? services : Context.merge(services, this.#own)
    if (overlay !== undefined) context = Context.merge(context, overlay())
    return Context.add(context, CurrentCall, this.#getCall())
  }

  #fork(effect: Effect.Effect<unknown, unknown, unknown>): void {
    const { name } = this.#request
    const context = this.#services()
    const scope = this.#isStream ? Scope.makeUnsafe() : undefined
    if (scope !== undefined)
      this.#release = () => Effect.runPromiseWith(context)(Scope.close(scope, Exit.void))
    const scoped =
      scope === undefined
        ? Effect.scoped(effect)
        : Effect.onError(Scope.provide(effect, scope), (cause) => Scope.close(scope, Exit.failCause(cause)))
    // The types of `Dispatcher.make` saw to it that the handler's services are in `own`.
    this.#fiber = Effect.runForkWith(context)(scoped as Effect.Effect<unknown, unknown>)
    if (this.#fiber.pollUnsafe() === undefined) this.#request.onFork?.(this.#fiber)
    this.#fiber.addObserver((exit) => {
      if (this.#done === undefined) return
      try {
        if (Exit.isSuccess(exit)) this.#check(exit.value)
        else this.#finish(fromCause(name, exit.cause), undefined)
      } catch (error) {
        this.#finish(crashed(name, error), undefined)
      }
    })
  }

  #check(value: unknown): void {
    if (this.#isStream) return this.#stream(value)
    if (this.#output === undefined) return this.#finish(undefined, value)
    const result = this.#output(value)
    if (isThenable(result)) this.#await(result, (later) => this.#deliver(later))
    else this.#deliver(result)
  }

  #deliver(result: Validation): void {
    if (result.issues) this.#refuse("invalid_result", "the result", result.issues)
    else this.#finish(undefined, result.value)
  }

  #refuse(code: "invalid_args" | "invalid_result", subject: string, issues: Validation["issues"] & {}): void {
    this.#finish(refusedBySchema(this.#request.name, code, subject, issues), undefined)
  }

  /** Answers with a stream, which takes over the call's signal and scope. */
  #stream(value: unknown): void {
    const dispatch = this.#request.name
    const source = sourceOf(dispatch, value, () => this.#services())
    if (source === undefined) {
      const issues = [{ message: `expected an async iterable or a Stream, but got ${describeValue(value)}` }]
      return this.#refuse("invalid_result", "the result", issues)
    }
    const abort = (): void =>
      LazyCall.abort(this.#getCall(), new DOMException("The stream was closed", "AbortError"))
    const release = this.#release
    this.#release = undefined
    const stream = new HandlerStream({
      dispatch,
      source,
      output: this.#output,
      abort,
      release: () => release?.(),
    })
    if (this.#done === undefined) void stream.close()
    else this.#finish(undefined, stream)
  }

  #finish(error: DispatchError | undefined, value: unknown): void {
    const done = this.#done
    if (done === undefined) return
    this.#done = undefined
    this.#timer?.interruptUnsafe()
    this.#release?.().catch(() => {})
    done(error, value)
  }

  #expire(): void {
    const done = this.#done
    if (done === undefined) return
    const error = timedOut(this.#request.name, this.#request.timeout)
    this.#timer = undefined
    this.#stop(new DOMException(error.message, "TimeoutError"))
    done(error, undefined)
  }

  #cancel(): void {
    if (this.#done !== undefined) this.#stop(new DOMException("The caller is gone", "AbortError"))
  }

  #stop(reason: DOMException): void {
    this.#done = undefined
    this.#timer?.interruptUnsafe()
    if (this.#call !== undefined) LazyCall.abort(this.#call, reason)
    this.#fiber?.interruptUnsafe()
  }
}
