/**
 * One guest GenServer per key, on exactly one node, and reachable from all.
 *
 * It starts, stops and moves as a `KeyedRuntime` does, and its state is lost in the same way unless it is saved.
 */
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import {
  type Dispatcher,
  GenServer,
  type GuestError,
  GuestServer,
  type LimitExceeded,
  misuse,
  Restored,
  type Runtime,
  type StartError,
  type ValueError,
} from "#core"
import { checkKey } from "./key/client.ts"
import {
  type DefineOptions,
  guestOptions,
  type KeyedCallOptions,
  type Kind,
  type ResetOptions,
  type Start,
  toDefinition,
} from "./key/definition.ts"
import type { CallLost, SaveError, Unreachable } from "./errors.ts"
import { type Keyed, layerHost } from "./key/hostLayer.ts"
import type { Cluster } from "./node/node.ts"
import { type Command, serverHandle } from "./key/servers.ts"

/** What any request to a keyed server can fail with. A crash of the server is `ProcessExited`. */
export type CallError =
  | GenServer.CallError
  | ValueError
  | LimitExceeded
  | StartError
  | SaveError
  | Unreachable
  | CallLost

/** The server behind a key. A `timeout` counts from when the request reaches the started server. */
export interface Handle<P> {
  /** Sends a request, and gives the reply. */
  readonly call: <K extends GenServer.Tag<P>>(
    request: { readonly _tag: K } & NoInfer<GenServer.Request<P, K>>,
    options?: GenServer.CallOptions & KeyedCallOptions,
  ) => Effect.Effect<GenServer.Reply<P, K>, CallError, Cluster>
  /** Ends when the message is in the server's mailbox and, if the definition saves, when it has been saved. */
  readonly cast: (
    message: GenServer.Cast<P>,
    options?: KeyedCallOptions,
  ) => Effect.Effect<void, CallError, Cluster>
  /** A copy of the server's state. It saves nothing. */
  readonly getState: <A = unknown>(
    options?: GenServer.CallOptions & Runtime.ResultOptions<A>,
  ) => Effect.Effect<NoInfer<A>, CallError | GuestError, Cluster>
  /** Replaces the server, running `start` and `load` again. This is how a key takes up new code. */
  readonly reset: (options?: ResetOptions) => Effect.Effect<void, CallError, Cluster>
}

/** A definition. `P` is its protocol, and `R` what its hooks and handlers need. */
export interface KeyedServer<P, out R = never> extends Keyed<Handle<P>, R> {}

/** The options of `define`. */
export interface Options<
  S extends GuestServer.Schemas = GuestServer.Schemas,
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
  StartR = never,
  LoadR = never,
  SaveR = never,
> extends DefineOptions<GenServer.Server<GuestServer.Protocol<NoInfer<S>>>, LoadR, SaveR> {
  /** Those of `GuestServer`, for every key. They type the handle, and are applied on the key's node. */
  readonly schemas?: S | undefined
  /** Gives a key's other `GuestServer` options, or an Effect of them. It runs at every start. */
  readonly start: Start<Omit<GuestServer.Options<S, E, X, F>, "schemas">, StartR>
  /** Keeps the server's state in the cluster's own table. A saved state replaces the one that `init` gives. */
  readonly persist?: boolean | undefined
}

type Server = GenServer.Server<GuestServer.Protocol<GuestServer.Schemas>>

const perform: Kind<never, Server, Command>["perform"] = (server, { method, timeout }, [value]) => {
  if (method === "getState") return GuestServer.getState(server, { timeout })
  // The server checks the request itself.
  if (method === "call") return GuestServer.call(server, value as { readonly _tag: string }, { timeout })
  return GenServer.cast(server, value)
}

/**
 * Describes a family of servers. Throws a TypeError if an option is wrong.
 *
 * @example
 * ```ts
 * import { Cluster, KeyedServer } from "boam/cluster"
 * import { Effect, Layer } from "effect"
 * import { z } from "zod"
 *
 * const source = `
 *   export const init = () => ({ state: [] })
 *   export const handleCall = { add: ({ sku }, items) => ({ reply: items.length + 1, state: [...items, sku] }) }`
 * const Carts = KeyedServer.define({
 *   name: "carts",
 *   schemas: { call: { add: { request: z.object({ sku: z.string() }), reply: z.number() } } },
 *   start: () => ({ source }),
 *   persist: true,
 * })
 *
 * const Live = Carts.layer.pipe(Layer.provideMerge(Cluster.layer()))
 * const program = Carts.get("ada").call({ _tag: "add", sku: "tea" })
 * console.log(await Effect.runPromise(Effect.provide(program, Live))) // 1
 * ```
 */
export const define = <
  S extends GuestServer.Schemas = GuestServer.Schemas,
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
  StartR = never,
  LoadR = never,
  SaveR = never,
>(
  options: Options<S, E, X, F, StartR, LoadR, SaveR>,
): KeyedServer<
  GuestServer.Protocol<S>,
  Exclude<StartR | LoadR | SaveR, Scope.Scope> | Dispatcher.Requirements<E | X | F>
> => {
  const kind: Kind<GuestServer.Options, Server, Command> = {
    ownKeys: ["schemas", "values"],
    childSpec: (chosen, context) => {
      const [own, { saved }] = [guestOptions(chosen, context), context]
      if (own.schemas !== undefined) throw new TypeError("schemas is an option of define, not of start")
      const args = saved ? new Restored(own.args, saved.state) : own.args
      return GuestServer.childSpec({ ...own, args, schemas: options.schemas })
    },
    // The pid is the one that `childSpec` started.
    fromPid: (pid) => pid as Server,
    perform,
    toPersistence: (persist) => {
      if (persist !== true) throw misuse("persist", "true or false", persist)
      return { read: (server) => GuestServer.getState(server, { timeout: Infinity }) }
    },
  }
  // The protocol exists only in types, and the hooks are given a server that has the very schemas of `S`.
  const definition = toDefinition(
    options as Options<GuestServer.Schemas, E, X, F, unknown, unknown, unknown>,
    kind,
  )
  return {
    name: definition.name,
    layer: layerHost(definition),
    // Each method gives only the result and errors that it declares.
    get: (key) => serverHandle(definition, checkKey(key)) as Handle<GuestServer.Protocol<S>>,
  }
}
