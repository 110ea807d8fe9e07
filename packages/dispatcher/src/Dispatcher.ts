/**
 * The host functions that guests may call.
 *
 * A runtime takes `exports`, `expose` and `fallback` itself. Make a dispatcher only to share it between
 * runtimes, or to route calls your own way.
 *
 * @example
 * ```ts
 * import { Dispatcher, Runtime } from "boam"
 * import { Effect } from "effect"
 *
 * const program = Effect.gen(function* () {
 *   const dispatcher = yield* Dispatcher.make({ expose: { double: (n: number) => n * 2 } })
 *   const first = yield* Runtime.make({ dispatcher })
 *   const second = yield* Runtime.make({ dispatcher })
 *   return [yield* first.eval("double(1)"), yield* second.eval("double(2)")]
 * })
 * console.log(await Effect.runPromise(Effect.scoped(program))) // [ 2, 4 ]
 * ```
 *
 * @module
 */
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { Exports, Expose, Fallback, Options } from "./handlers/collect.ts"
import { DispatcherConfigError } from "./errors.ts"
import type { Requirements } from "./handlers/handler.ts"
import { Dispatcher, makeUnsafe } from "./dispatch/routing.ts"

export { type Call, type Caller, CurrentCall } from "./call.ts"
export { type Callback, callback, type CallbackOptions } from "./handlers/callback.ts"
export type { Exports, Expose, Fallback, Options } from "./handlers/collect.ts"
export { declarations, type DeclarationsOptions } from "./declarations/declarations.ts"
export type { Handler, HandlerOptions, Property, Requirements } from "./handlers/handler.ts"
export { handler, methods, named, property } from "./handlers/handler.ts"
export { Dispatcher } from "./dispatch/routing.ts"

/** Makes a dispatcher. Its handlers run with the services that are provided here. It holds no resources. */
export const make = <E extends Exports = Exports, X extends Expose = Expose, F extends Fallback = Fallback>(
  options: Options<E, X, F> = {},
): Effect.Effect<Dispatcher, DispatcherConfigError, Requirements<E> | Requirements<X> | Requirements<F>> =>
  Effect.flatMap(Effect.context<never>(), (services) => {
    try {
      return Effect.succeed(makeUnsafe(options, services))
    } catch (error) {
      return error instanceof DispatcherConfigError ? Effect.fail(error) : Effect.die(error)
    }
  })

/** Provides the `Dispatcher` service. */
export const layer = <E extends Exports = Exports, X extends Expose = Expose, F extends Fallback = Fallback>(
  options: Options<E, X, F> = {},
): Layer.Layer<Dispatcher, DispatcherConfigError, Requirements<E> | Requirements<X> | Requirements<F>> =>
  Layer.effect(Dispatcher, make(options))
