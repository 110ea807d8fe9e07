/**
 * One runtime per key, on exactly one node, and reachable from all.
 *
 * A key starts on its first call and stops when idle. Its guest's memory is lost whenever it stops, crashes or
 * moves, so state that must last needs `persist`, or the `load` and `save` hooks.
 */
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Dispatcher, Runtime, SourceError, StartError } from "#core"
import type { CallLost, SaveError, Unreachable } from "./errors.ts"
import { checkKey } from "./key/client.ts"
import {
  type DefineOptions,
  type KeyedCallOptions,
  type ResetOptions,
  type Start,
  toDefinition,
} from "./key/definition.ts"
import { type Keyed, layerHost } from "./key/hostLayer.ts"
import { type Command, kind, runtimeHandle } from "./key/runtimes.ts"
import type { Cluster } from "./node/node.ts"

export type { Delivery, Hook, KeyedCallOptions as CallOptions, ResetOptions } from "./key/definition.ts"

/** What any call of a keyed runtime can fail with. */
export type CallError = Runtime.CallError | StartError | SaveError | Unreachable | CallLost

/** What `run` can fail with. `logs` is empty, and `usage` zero, unless the error came from the run itself. */
export type RunError = (CallError | SourceError) & Runtime.RunReport

/**
 * A runtime's methods, for the one behind a key. Sources are read, and schemas applied, on the caller's node.
 * `context` must be a value that can cross. Calls made without waiting for each other may begin in any order.
 */
export interface Handle {
  /** Runs a script, awaits a promise result, and gives the completion value. */
  readonly eval: <A = unknown>(
    source: Runtime.Source,
    options?: Runtime.SourceOptions & Runtime.ResultOptions<A> & KeyedCallOptions,
  ) => Effect.Effect<NoInfer<A>, CallError | SourceError, Cluster>
  /** As `eval`, but ignores the value. */
  readonly exec: (
    source: Runtime.Source,
    options?: Runtime.SourceOptions & KeyedCallOptions,
  ) => Effect.Effect<void, CallError | SourceError, Cluster>
  /** Runs a source as the body of an async function, and gives its value, console lines and usage. */
  readonly run: <A = unknown>(
    source: Runtime.Source,
    options?: Runtime.RunOptions & Runtime.ResultOptions<A> & KeyedCallOptions,
  ) => Effect.Effect<Runtime.RunResult<NoInfer<A>>, RunError, Cluster>
  /** Calls a global function or a dotted path, and awaits it. */
  readonly call: <A = unknown>(
    name: string,
    args?: ReadonlyArray<unknown>,
    options?: Runtime.CallOptions & Runtime.ResultOptions<A> & KeyedCallOptions,
  ) => Effect.Effect<NoInfer<A>, CallError, Cluster>
  /** Evaluates an ES module. Like all guest memory, it is gone when the key stops or moves. */
  readonly loadModule: (
    name: string,
    source: Runtime.Source,
    options?: Runtime.SourceOptions & KeyedCallOptions,
  ) => Effect.Effect<void, CallError | SourceError, Cluster>
  /** Replaces the runtime, running `start` and `load` again. This is how a key takes up new code. */
  readonly reset: (options?: ResetOptions) => Effect.Effect<void, CallError, Cluster>
}

/** A definition. `R` is what its hooks and handlers need. */
export interface KeyedRuntime<out R = never> extends Keyed<Handle, R> {}

/** The options of `define`. */
export interface Options<
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
  StartR = never,
  LoadR = never,
  SaveR = never,
> extends DefineOptions<Runtime.Runtime, LoadR, SaveR> {
  /** Gives a key's start options, or an Effect of them. It runs on the key's node, at every start. */
  readonly start: Start<Runtime.Options<E, X, F>, StartR>
  /**
   * Names a global `var` or `let` of the prelude, whose value is kept in the cluster's own table. A saved value
   * replaces the one that the prelude gives.
   */
  readonly persist?: string | undefined
}

/**
 * Describes a family of runtimes. Throws a TypeError if an option is wrong.
 *
 * @example
 * ```ts
 * import { Cluster, KeyedRuntime } from "boam/cluster"
 * import { Effect, Layer } from "effect"
 *
 * const Carts = KeyedRuntime.define({
 *   name: "carts",
 *   start: () => ({ prelude: "var items = []; var add = (sku) => items.push(sku)" }),
 *   persist: "items",
 * })
 *
 * const Live = Carts.layer.pipe(Layer.provideMerge(Cluster.layer()))
 * console.log(await Effect.runPromise(Effect.provide(Carts.get("ada").call("add", ["tea"]), Live))) // 1
 * ```
 */
export const define = <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
  StartR = never,
  LoadR = never,
  SaveR = never,
>(
  options: Options<E, X, F, StartR, LoadR, SaveR>,
): KeyedRuntime<Exclude<StartR | LoadR | SaveR, Scope.Scope> | Dispatcher.Requirements<E | X | F>> => {
  const definition = toDefinition<Runtime.Options, Runtime.Runtime, Command>(options, kind)
  return {
    name: definition.name,
    layer: layerHost(definition),
    // Each method gives only the result and errors that it declares.
    get: (key) => runtimeHandle(definition, checkKey(key)) as Handle,
  }
}
