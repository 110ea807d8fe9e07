/**
 * One runtime per key, on exactly one node, and reachable from all.
 *
 * A key starts on its first call and stops when idle. Its guest's memory is lost whenever it stops, crashes or
 * moves, so state that must last needs `persist`, or the `load` and `save` hooks.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import {
  type CallContext,
  callOptionKeys,
  classify,
  type Dispatcher,
  misuse,
  readSource,
  withInlineMap,
  Runtime,
  type SourceError,
  type StartError,
} from "#core"
import { checkKey, type Order, reset, send } from "./key/client.ts"
import {
  type DefineOptions,
  type Definition,
  guestOptions,
  type KeyedCallOptions,
  type Kind,
  type Persistence,
  type ResetOptions,
  type Start,
  toDefinition,
} from "./key/definition.ts"
import type { CallLost, SaveError, Unreachable } from "./errors.ts"
import { type Keyed, layerHost } from "./key/hostLayer.ts"
import type { Cluster } from "./node/node.ts"
import { encodeArguments, encodeValue } from "./wire/values.ts"

export type { Delivery, Hook, KeyedCallOptions as CallOptions, ResetOptions } from "./key/definition.ts"

/** What any call of a keyed runtime can fail with. */
export type CallError = Runtime.CallError | StartError | SaveError | Unreachable | CallLost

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

type SourceMethod = "eval" | "exec" | "loadModule"

/** Its values are the call's context, and then for `call` the list of arguments. */
type Command =
  | { readonly method: "call"; readonly name: string; readonly timeout: number | undefined }
  | {
      readonly method: SourceMethod
      /** A module's name. */
      readonly name: string | undefined
      readonly timeout: number | undefined
      readonly text: string
      readonly filename: string | undefined
      readonly language: Runtime.Language
    }

/** A global that exists only between two steps of a start, before any call. */
const SETTER = "$boamRestore"

const toPersistence = (variable: unknown): Persistence<Runtime.Runtime> => {
  // The name goes into source code.
  if (typeof variable !== "string" || !/^[A-Za-z_$][\w$]*$/.test(variable))
    throw misuse("persist", 'the name of a global variable, such as "state"', variable)
  // The first assignment finds a constant or a missing variable at once, and not when a saved state comes back.
  const check = `"use strict"; ${variable} = ${variable};`
  const setter = `globalThis.${SETTER} = function () { delete globalThis.${SETTER}; ${variable} = arguments[0] }`
  return {
    read: (js) => js.eval(variable),
    restore: (js, saved) =>
      saved ? Effect.andThen(js.exec(check + setter), js.call(SETTER, [saved.state])) : js.exec(check),
  }
}

const kind: Kind<Runtime.Options, Runtime.Runtime, Command> = {
  ownKeys: ["values"],
  childSpec: (chosen, context) => Runtime.childSpec(guestOptions(chosen, context)),
  toPersistence,
  fromPid: Runtime.fromPid,
  perform: (js, command, [context, args]) => {
    const { timeout } = command
    // The handle's `call` sends a list.
    if (command.method === "call") return js.call(command.name, args as Array<unknown>, { timeout, context })
    const { method, name, text, filename, language } = command
    const options = { timeout, context, filename, language }
    return method === "loadModule" ? js.loadModule(name!, text, options) : js[method](text, options)
  },
}

const handleOf = (definition: Definition<Runtime.Runtime, Command>, key: string) => {
  const { settings, valueLimits } = definition
  const contextOf = (call: CallContext) => encodeValue("The context", call.context, valueLimits)
  const withSource = (
    method: SourceMethod,
    name: string | undefined,
    source: Runtime.Source,
    options?: Runtime.SourceOptions,
  ) =>
    send(
      definition,
      key,
      { name: method, keys: callOptionKeys[method] },
      options,
      Effect.fnUntraced(function* (call): Effect.fn.Return<Order<Command>, unknown> {
        if (method === "loadModule" && typeof name !== "string")
          throw misuse("A module's name", "a string", name)
        const { timeout } = call
        const own = yield* Effect.fromResult(classify(source, options ?? {}))
        const { filename, typescript } =
          own.filename === undefined
            ? yield* Effect.fromResult(classify(source, { ...options, filename: name }))
            : own
        // The runner strips the types, as it needs the original for the lines in its errors.
        const read = yield* readSource(
          settings,
          { source, language: "javascript" },
          { filename, timeout, ignoreMap: true },
        )
        // A map travels inside the text, so that a stored call keeps its format.
        const text = own.sourceMap === undefined ? read.text : withInlineMap(read.text, own.sourceMap)
        const language = typescript ? "typescript" : "javascript"
        return {
          command: { method, name, timeout, text, filename, language },
          values: [yield* contextOf(call)],
        }
      }),
    )
  return {
    eval: (source: Runtime.Source, options?: Runtime.SourceOptions) =>
      withSource("eval", undefined, source, options),
    exec: (source: Runtime.Source, options?: Runtime.SourceOptions) =>
      withSource("exec", undefined, source, options),
    loadModule: (name: string, source: Runtime.Source, options?: Runtime.SourceOptions) =>
      withSource("loadModule", name, source, options),
    call: (name: string, args: ReadonlyArray<unknown> = [], options?: Runtime.CallOptions) =>
      send<Command>(definition, key, { name: "call", keys: callOptionKeys.call }, options, (call) => {
        if (typeof name !== "string") throw misuse("A function's name", "a string", name)
        if (!Array.isArray(args)) throw misuse("The arguments of call", "an array", args)
        return Effect.map(Effect.all([contextOf(call), encodeArguments(args, valueLimits)]), (values) => ({
          command: { method: "call", name, timeout: call.timeout },
          values,
        }))
      }),
    reset: (options?: ResetOptions) => reset(definition, key, options),
  }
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
    get: (key) => handleOf(definition, checkKey(key)) as Handle,
  }
}
