/**
 * A GenServer whose callbacks are guest code, and whose state stays in the guest.
 *
 * ```ts
 * const counter = yield* GuestServer.make({
 *   source: `
 *     export const init = () => ({ state: 0 })
 *     export const handleCall = { add: ({ by }, count) => ({ reply: count + by, state: count + by }) }`,
 *   schemas: { call: { add: { request: z.object({ by: z.number() }), reply: z.number() } } },
 * })
 * const total = yield* GenServer.call(counter, { _tag: "add", by: 2 })
 * ```
 *
 * A throw or a passed limit crashes it. For guest functions that keep no state, a `Runtime` is simpler, and
 * outlives their errors.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Dispatcher } from "#dispatcher"
import * as Calls from "../otp/genServer/call.ts"
import {
  type ChildOptions,
  childOptionKeys,
  childOptions,
  type ChildSpec,
} from "../otp/supervisor/childSpec.ts"
import * as GenServer from "../otp/GenServer.ts"
import type { Tag } from "../otp/genServer/callbacks.ts"
import { SystemRequest } from "../otp/genServer/behaviourLoop.ts"
import * as Start from "../process/kernel/start.ts"
import * as Stop from "../process/kernel/stop.ts"
import { onlyKeys, toMillis } from "../shared/check.ts"
import type { Current, Pid, Shutdown } from "../process/types.ts"
import { type GuestError, LimitExceeded, type SourceError, type StartError, ValueError } from "./errors.ts"
import { asChildError, asStartError } from "./instance/runtimeProcess.ts"
import type { Options as RuntimeOptions } from "./options.ts"
import { makeOnce } from "./instance/startConfig.ts"
import type { Source } from "./source/Source.ts"
import type { ResultOptions } from "./call/callOptions.ts"
import { checkSchema } from "./call/validation.ts"
import type { GuestCallbacks } from "./guestServer/guestCallbacks.ts"
import {
  callbacksOf,
  makeServerConfig,
  type OwnOptions,
  runServer,
  type ServerConfig,
  checkIsGuestServer,
} from "./guestServer/serverProcess.ts"
import { type Protocol, type Schemas, validate } from "./guestServer/schemas.ts"

export type { CallSchemas, Protocol, Schemas } from "./guestServer/schemas.ts"

/** The server's code and schemas, and any option of a runtime. `limits.timeout` bounds each callback. */
export interface Options<
  S extends Schemas = Schemas,
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>
  extends RuntimeOptions<E, X, F>, OwnOptions<S> {}

/** A way to start a server. `Extra` is its own options, and `R` what it needs besides the handlers' services. */
type Starter<Extra, R> = <
  S extends Schemas = Schemas,
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Options<S, E, X, F> & Extra,
) => Effect.Effect<GenServer.Server<Protocol<S>>, StartError, R | Dispatcher.Requirements<E | X | F>>

const launch = <P, R>(
  starter: typeof Start.start | typeof Start.startScoped,
  settings: Parameters<typeof Start.start>[0] & Parameters<typeof Start.startScoped>[0],
  configured: Effect.Effect<ServerConfig, StartError>,
): Effect.Effect<GenServer.Server<P>, unknown, R> =>
  // The callers' signatures give the protocol and the services. A guest's init cannot ask to be ignored.
  starter<Pid, unknown, Scope.Scope>({ ...settings, kind: "genServer" }, (proc, ack) =>
    runServer(proc, configured, () => ack(proc.pid)),
  ) as Effect.Effect<GenServer.Server<P>, unknown, R>

const startWith = <P, R>(
  starter: Parameters<typeof launch>[0],
  options: Options & { readonly shutdown?: Shutdown | undefined },
  link: boolean,
  otherKeys: ReadonlyArray<string> = [],
): Effect.Effect<GenServer.Server<P>, StartError, R> =>
  Effect.flatMap(makeServerConfig(options, otherKeys), (config) =>
    Effect.try({
      try: () => Stop.toShutdownMillis(options.shutdown ?? 5000),
      catch: (error) => error,
    }).pipe(
      Effect.flatMap((shutdown) =>
        launch<P, R>(starter, { name: options.name, link, shutdown }, Effect.succeed(config)),
      ),
      Effect.mapError(asStartError),
    ),
  )

/** Starts a server that lives until the Scope closes, which stops it as a supervisor would. */
export const make: Starter<{ readonly shutdown?: Shutdown | undefined }, Scope.Scope> = (options) =>
  startWith(Start.startScoped, options, false, ["shutdown"])

/** Starts a server that nothing owns, and waits for its `init`. */
export const start: Starter<unknown, never> = (options) => startWith(Start.start, options, false)

/** Starts a server that is linked to the calling process, its parent. */
export const startLink: Starter<unknown, Current> = (options) => startWith(Start.start, options, true)

/** A server under a supervisor. A restart runs `init` of the latest code that `replaceCode` put in. */
export const childSpec = <
  S extends Schemas = Schemas,
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Options<S, E, X, F> & ChildOptions,
): ChildSpec<Dispatcher.Requirements<E | X | F>, GenServer.Server<Protocol<S>>> => {
  const configured = makeOnce(makeServerConfig(options, childOptionKeys))
  const started = launch<Protocol<S>, Current>(Start.start, { name: options.name, link: true }, configured)
  return { ...childOptions(options), start: Effect.mapError(started, asChildError) }
}

/**
 * `GenServer.call` for a request that may be invalid. One that fails its schema or cannot cross is a typed
 * failure here, and a defect there. Either way the guest never sees it, and the server lives on.
 */
export const call = <P, K extends Tag<P>>(
  server: GenServer.Ref<P>,
  request: { readonly _tag: K } & NoInfer<GenServer.Request<P, K>>,
  options?: GenServer.CallOptions,
): Effect.Effect<GenServer.Reply<P, K>, GenServer.CallError | ValueError | LimitExceeded> =>
  Effect.catchDefect(GenServer.call<P, K>(server, request, options), (defect) =>
    defect instanceof ValueError || defect instanceof LimitExceeded
      ? Effect.fail(defect)
      : Effect.die(defect),
  )

/** What `getState` and `replaceCode` can fail with. The server lives on, unless it is `ProcessExited`. */
export type RequestError = GenServer.CallError | GuestError | ValueError | LimitExceeded

/** Has the server run `act` between two messages, and gives the caller its outcome. */
const between = <P, A, E>(
  server: GenServer.Ref<P>,
  timeout: NonNullable<GenServer.CallOptions["timeout"]>,
  act: (callbacks: GuestCallbacks) => Effect.Effect<unknown, unknown>,
): Effect.Effect<A, E | GenServer.CallError> => {
  const request = new SystemRequest(({ proc }, pending) =>
    Effect.map(Effect.exit(act(callbacksOf(proc))), (outcome) => pending.settle(outcome)),
  )
  return Calls.call<A, E>(server, request, toMillis("timeout", timeout), checkIsGuestServer, true)
}

/** A copy of the guest's state, after the messages that the server already has. */
export const getState = <P, A = unknown>(
  server: GenServer.Ref<P>,
  options: GenServer.CallOptions & ResultOptions<A> = {},
): Effect.Effect<NoInfer<A>, RequestError> =>
  Effect.suspend(() => {
    onlyKeys("getState", options, ["timeout", "schema"])
    checkSchema("schema", options.schema)
    return between<P, A, RequestError>(server, options.timeout ?? 5000, (callbacks) =>
      Effect.flatMap(callbacks.state(), (state) => validate("The state", options.schema, state)),
    )
  })

/** The options of `replaceCode`. */
export interface ReplaceOptions {
  /** Copied to the new code's `migrate`, as its second argument. */
  readonly extra?: unknown
  /** How long to wait for the outcome. Running out of it does not withdraw the request. Unlimited by default. */
  readonly timeout?: GenServer.CallOptions["timeout"]
}

/**
 * Swaps the server's module, after the messages that it already has. The state goes through the new module's
 * `migrate`, if it has one. If the module fails to load, or `migrate` throws, the old code goes on serving.
 */
export const replaceCode = <P>(
  server: GenServer.Ref<P>,
  source: Source,
  options: ReplaceOptions = {},
): Effect.Effect<void, RequestError | SourceError> =>
  Effect.suspend(() => {
    onlyKeys("replaceCode", options, ["extra", "timeout"])
    return between<P, void, RequestError | SourceError>(server, options.timeout ?? Infinity, (callbacks) =>
      callbacks.replace(source, options.extra),
    )
  })
