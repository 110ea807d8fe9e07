/**
 * A process that keeps state and answers requests, one at a time.
 *
 * ```ts
 * interface Counter {
 *   call: { add(request: { by: number }): number }
 * }
 * const counter = GenServer.define<Counter, number>()({
 *   init: () => ({ state: 0 }),
 *   handleCall: { add: ({ by }, count) => ({ reply: count + by, state: count + by }) },
 * })
 *
 * const server = yield* GenServer.make(counter)
 * const total = yield* GenServer.call(server, { _tag: "add", by: 2 })
 * ```
 *
 * State that needs no supervision, name or mailbox is simpler in a `Ref`.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { MailboxFull, ProcessExited } from "../process/errors.ts"
import * as ExitReason from "../process/ExitReason.ts"
import { offer } from "../process/kernel/mailbox.ts"
import { checkName, find } from "../process/kernel/names.ts"
import type { Current, Name, Shutdown } from "../process/types.ts"
import { misuse } from "../shared/check.ts"
import { LoopDefinition, SystemRequest } from "./genServer/behaviourLoop.ts"
import * as Calls from "./genServer/call.ts"
import type * as Protocol from "./genServer/callbacks.ts"
import type { Definition, From, Ref, Server } from "./genServer/callbacks.ts"
import { type CallOptions, type Options, ServerKind, type StartFailure } from "./genServer/serverKind.ts"
import { type Behaviour, checkBehaviour, Loop } from "./genServer/serverLoop.ts"
import { type ChildOptions, childOptions, type ChildSpec } from "./supervisor/childSpec.ts"

export type { CallError } from "./genServer/call.ts"
export type { CallOptions, Options, StartFailure } from "./genServer/serverKind.ts"
export type {
  Callbacks,
  CallResult,
  Cast,
  Definition,
  From,
  Info,
  InitResult,
  Named,
  Next,
  Protocol,
  Ref,
  Reply,
  Request,
  Server,
  Tag,
  Timeout,
} from "./genServer/callbacks.ts"

/**
 * Defines a server for the protocol `P`, with state `S`. The second call infers its errors and services
 * from the callbacks. For a server with arguments, wrap this in a function.
 *
 * @example
 * ```ts
 * import { GenServer } from "boam"
 * import { Effect } from "effect"
 *
 * interface Counter {
 *   call: { add(request: { by: number }): number }
 * }
 * const counter = GenServer.define<Counter, number>()({
 *   init: () => ({ state: 0 }),
 *   handleCall: { add: ({ by }, count) => ({ reply: count + by, state: count + by }) },
 * })
 *
 * const main = Effect.gen(function* () {
 *   const server = yield* GenServer.make(counter)
 *   console.log(yield* GenServer.call(server, { _tag: "add", by: 2 })) // 2
 * })
 * await Effect.runPromise(Effect.scoped(main))
 * ```
 */
export const define =
  <P extends Protocol.Protocol, S = undefined>() =>
  <const C extends Protocol.Callbacks<P, S>>(callbacks: C): Protocol.DefinitionOf<P, C> =>
    // A definition is its callbacks; the rest of its type exists only for the compiler.
    checkBehaviour(callbacks as unknown as Behaviour) as unknown as Protocol.DefinitionOf<P, C>

const servers = new ServerKind("genServer", "A GenServer")

const loopOf = (definition: unknown) => (): LoopDefinition["makeLoop"] => {
  if (definition instanceof LoopDefinition) return definition.makeLoop
  const behaviour = checkBehaviour(definition as Behaviour)
  return (proc) => new Loop(proc, behaviour)
}

/** Starts a server that lives until the Scope closes, which stops it as a supervisor would. */
export const make = <P, E, R, Ignored>(
  definition: Definition<P, E, R, Ignored>,
  options: Options & { readonly shutdown?: Shutdown | undefined } = {},
): Effect.Effect<Server<P> | Ignored, E | StartFailure, R | Scope.Scope> =>
  servers.start("make", loopOf(definition), options)

/** Starts a server that nothing owns, and waits for its `init`. */
export const start = <P, E, R, Ignored>(
  definition: Definition<P, E, R, Ignored>,
  options: Options = {},
): Effect.Effect<Server<P> | Ignored, E | StartFailure, R> =>
  servers.start("start", loopOf(definition), options)

/** Starts a server that is linked to the calling process, its parent. */
export const startLink = <P, E, R, Ignored>(
  definition: Definition<P, E, R, Ignored>,
  options: Options = {},
): Effect.Effect<Server<P> | Ignored, E | StartFailure, R | Current> =>
  servers.start("startLink", loopOf(definition), options)

/** A server as a supervisor's child. */
export const childSpec = <P, E, R, Ignored>(
  definition: Definition<P, E, R, Ignored>,
  options: Options & ChildOptions = {},
): ChildSpec<R, Server<P>> => ({
  ...childOptions(options),
  start: servers.start("childSpec", loopOf(definition), options),
})

/** Refers to whichever server has `name` at the time of each use, waiting through its restarts. */
export const named = <P extends Protocol.Protocol>(name: Name): Protocol.Named<P> =>
  checkName(name) as Protocol.Named<P> // The brand exists only in types.

/**
 * Sends a request and waits for the reply, from a process or any other Effect. A timeout or an
 * interruption does not withdraw the request, and the late reply is dropped.
 */
export const call = <P, K extends Protocol.Tag<P>>(
  server: Ref<P>,
  request: { readonly _tag: K } & NoInfer<Protocol.Request<P, K>>,
  options?: CallOptions,
): Effect.Effect<Protocol.Reply<P, K>, Calls.CallError> => servers.call(server, request, options)

/**
 * Sends a message that gets no reply, and is dropped if there is no such server. It waits only for room in
 * a bounded mailbox, or for the restart of a name.
 */
export const cast = <P>(server: Ref<P>, message: NoInfer<Protocol.Cast<P>>): Effect.Effect<void> =>
  servers.cast(server, message)

/** `cast` that never waits: it fails if the mailbox is full, or if the server is not there at this moment. */
export const tryCast = <P>(
  server: Ref<P>,
  message: NoInfer<Protocol.Cast<P>>,
): Effect.Effect<void, MailboxFull | ProcessExited> =>
  Effect.withFiber(({ context }): Effect.Effect<void, MailboxFull | ProcessExited> => {
    const proc = find(context, server)
    if (!proc?.alive) return Effect.fail(new ProcessExited({ target: server, reason: ExitReason.noproc }))
    if (offer(proc, servers.castFor(proc, message))) return Effect.void
    return Effect.fail(new MailboxFull({ pid: proc.pid, capacity: proc.capacity }))
  })

/** Answers a call that `handleCall` left open with `noreply`. Anybody may; only the first answer counts. */
export const reply = <A>(from: From<A>, value: NoInfer<A>): Effect.Effect<void> =>
  Effect.sync(() => {
    if (!(from instanceof Calls.PendingCall)) throw misuse("from", "the third argument of handleCall", from)
    from.settle(Effect.succeed(value))
  })

const readState = new SystemRequest((loop, pending) => {
  pending.settle(Effect.succeed(loop.inspect()))
  return undefined
})

/**
 * The state of a live server, after the messages that it already has. For tests and debugging.
 * That of a `StateMachine` is `{ state, data }`.
 */
export const getState = <P>(server: Ref<P>, options?: CallOptions): Effect.Effect<unknown, Calls.CallError> =>
  servers.call(server, readState, options, true)

/**
 * Has the server run `terminate` and exit, after the messages that it already has, and waits for that:
 * without limit, unless there is a `timeout`. Fails if it exits with another reason.
 */
export const stop = <P>(
  server: Ref<P>,
  reason: ExitReason.ExitReason = ExitReason.normal,
  options?: CallOptions,
): Effect.Effect<void, Calls.CallError> => servers.stop(server, reason, options)
