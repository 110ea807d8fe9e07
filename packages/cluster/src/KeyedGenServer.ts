/**
 * One GenServer per key, on exactly one node, and reachable from all.
 *
 * Its callbacks are your own code, with no sandbox; for guest code, use `KeyedServer`. It starts, stops, moves
 * and saves as a `KeyedRuntime` does.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import {
  checkRecord,
  GenServer,
  type LimitExceeded,
  misuse,
  onlyKeys,
  type Runtime,
  type StartError,
  type ValueError,
} from "#core"
import type { CallLost, SaveError, Unreachable } from "./errors.ts"
import { checkKey } from "./key/client.ts"
import {
  type DefineOptions,
  type KeyedCallOptions,
  type Kind,
  type ResetOptions,
  type Saved,
  type Start,
  toDefinition,
} from "./key/definition.ts"
import { type Keyed, layerHost } from "./key/hostLayer.ts"
import { type Command, serverHandle } from "./key/servers.ts"
import type { Cluster } from "./node/node.ts"

/** What any request to a keyed GenServer can fail with. A crash of the server is `ProcessExited`. */
export type CallError =
  | GenServer.CallError
  | ValueError
  | LimitExceeded
  | StartError
  | SaveError
  | Unreachable
  | CallLost

/**
 * The server behind a key. Requests, replies and state are copied as structured values, also within one node. A `timeout` counts
 * from when the request reaches the started server.
 */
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
  ) => Effect.Effect<NoInfer<A>, CallError, Cluster>
  /** Replaces the server, running `start` and `load` again. */
  readonly reset: (options?: ResetOptions) => Effect.Effect<void, CallError, Cluster>
}

/** A definition. `P` is its protocol, and `R` what its hooks and callbacks need. */
export interface KeyedGenServer<P, out R = never> extends Keyed<Handle<P>, R> {}

/** The options of `define`. `R` is what the server's callbacks need. */
export interface Options<P, R = never, StartR = never, LoadR = never, SaveR = never> extends Omit<
  DefineOptions<GenServer.Server<NoInfer<P>>, LoadR, SaveR>,
  "limits" | "values"
> {
  /** Gives a key's server, from `GenServer.define`, or an Effect of it. It runs at every start. */
  readonly start: Start<GenServer.Definition<P, unknown, R, undefined>, StartR>
  /** Keeps the server's state in the cluster's own table. A saved state replaces the one that `init` gives. */
  readonly persist?: boolean | undefined
  /** Bounds what is sent to a key, and how many of its calls may wait. The defaults are a runtime's. */
  readonly limits?: Pick<Runtime.Limits, "valueSize" | "valueDepth" | "queue"> | undefined
}

interface AnyProtocol {
  call: Record<string, (request: object) => unknown>
  cast: unknown
}
type Server = GenServer.Server<AnyProtocol>
type AnyDefinition = GenServer.Definition<AnyProtocol, unknown, unknown, undefined>

/** The same server, whose `init` ends with the saved state. */
const restoring = (definition: AnyDefinition, { state }: Saved): AnyDefinition => {
  // A definition is its callbacks; the rest of its type exists only for the compiler.
  const callbacks = definition as unknown as { readonly init: () => unknown }
  const withState = (result: unknown): unknown =>
    typeof result === "object" && result !== null && "state" in result ? { ...result, state } : result
  const init = (): unknown => {
    const result = callbacks.init()
    return Effect.isEffect(result) ? Effect.map(result, withState) : withState(result)
  }
  return { ...callbacks, init } as unknown as AnyDefinition
}

const kind: Kind<AnyDefinition, Server, Command> = {
  ownKeys: [],
  values: "structured",
  childSpec: (definition, { id, saved }) => {
    if (typeof Reflect.get(Object(definition), "init") !== "function")
      throw misuse("What start gives (or its Effect does)", "a server from GenServer.define", definition)
    return GenServer.childSpec(saved ? restoring(definition, saved) : definition, { id })
  },
  // The pid is the one that `childSpec` started.
  fromPid: (pid) => pid as Server,
  perform: (server, { method, timeout }, [value]) => {
    if (method === "getState") return GenServer.getState(server, { timeout })
    if (method === "cast") return GenServer.cast(server, value)
    // As on one node, the server is trusted to be sent what its types say.
    return GenServer.call(server, value as { readonly _tag: string }, { timeout })
  },
  toPersistence: (persist) => {
    if (persist !== true) throw misuse("persist", "true or false", persist)
    return { read: (server) => GenServer.getState(server, { timeout: Infinity }) }
  },
}

/**
 * Describes a family of GenServers. Throws a TypeError if an option is wrong.
 *
 * @example
 * ```ts
 * import { GenServer } from "boam"
 * import { Cluster, KeyedGenServer } from "boam/cluster"
 * import { Effect, Layer } from "effect"
 *
 * const counter = GenServer.define<{ call: { next(): number } }, number>()({
 *   init: () => ({ state: 0 }),
 *   handleCall: { next: (_request, count) => ({ reply: count + 1, state: count + 1 }) },
 * })
 * const Counters = KeyedGenServer.define({ name: "counters", start: () => counter, persist: true })
 *
 * const Live = Counters.layer.pipe(Layer.provideMerge(Cluster.layer()))
 * console.log(await Effect.runPromise(Effect.provide(Counters.get("acme").call({ _tag: "next" }), Live))) // 1
 * ```
 */
export const define = <P, R = never, StartR = never, LoadR = never, SaveR = never>(
  options: Options<P, R, StartR, LoadR, SaveR>,
): KeyedGenServer<P, Exclude<StartR | LoadR | SaveR, Scope.Scope> | R> => {
  checkRecord("The options of define", options)
  if (options.limits !== undefined) onlyKeys("limits", options.limits, ["valueSize", "valueDepth", "queue"])
  // The protocol exists only in types.
  const erased = options as unknown as Options<AnyProtocol, unknown, unknown, unknown, unknown>
  const definition = toDefinition(erased, kind)
  return {
    name: definition.name,
    layer: layerHost(definition),
    // Each method gives only the result and errors that it declares.
    get: (key) => serverHandle(definition, checkKey(key)) as Handle<P>,
  }
}
