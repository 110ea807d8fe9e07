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
import type * as Cause from "effect/Cause"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { MailboxFull, type NameTaken, ProcessExited } from "../process/errors.ts"
import * as ExitReason from "../process/ExitReason.ts"
import { checkReason } from "../process/kernel/checkReason.ts"
import { offer, send } from "../process/kernel/mailbox.ts"
import { checkName, find, recipient } from "../process/kernel/names.ts"
import { currentOf, labelOf, Proc } from "../process/kernel/proc.ts"
import { onExit } from "../process/kernel/signals.ts"
import * as Start from "../process/kernel/start.ts"
import * as Stop from "../process/kernel/stop.ts"
import type { Current, Name, Pid, Shutdown } from "../process/types.ts"
import { misuse, onlyKeys, timeoutOf, toMillis } from "../shared/check.ts"
import * as Calls from "./genServer/call.ts"
import type * as Protocol from "./genServer/callbacks.ts"
import type { Definition, From, Ref, Server } from "./genServer/callbacks.ts"
import { type Behaviour, CastMessage, checkBehaviour, Loop, SystemRequest } from "./genServer/serverLoop.ts"
import { childOptionKeys, type ChildOptions, childOptions, type ChildSpec } from "./supervisor/childSpec.ts"

export type { CallError } from "./genServer/call.ts"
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

/** Options of every way to start a server. */
export interface Options {
  /** Registered before `init` runs. */
  readonly name?: Name | undefined
  /** How long `init` may take before the server is killed. Unlimited by default. */
  readonly timeout?: Duration.Input | undefined
  /** Makes callers and senders wait while this many messages are unread. Unbounded by default. */
  readonly mailboxCapacity?: number | undefined
}

/** Why a server did not start, apart from its own error. A crash or a stop in `init` is `ProcessExited`. */
export type StartFailure = NameTaken | ProcessExited | Cause.TimeoutError

const kind = "genServer"

const startWith = <A, E>(
  starter: typeof Start.start | typeof Start.startScoped,
  definition: unknown,
  options: Options & { readonly shutdown?: Shutdown | undefined },
  link: boolean,
  extraKeys: ReadonlyArray<string> = [],
): Effect.Effect<A, E> =>
  // The public signatures read the types that this erases from the definition.
  Effect.suspend(() => {
    onlyKeys("A GenServer", options, [...new Set(["name", "timeout", "mailboxCapacity", ...extraKeys])])
    const behaviour = checkBehaviour(definition as Behaviour)
    const { name, mailboxCapacity, timeout = Infinity, shutdown = 5000 } = options
    const settings = {
      kind,
      name,
      link,
      mailboxCapacity,
      timeoutMillis: toMillis("timeout", timeout),
      shutdown: Stop.toShutdownMillis(shutdown),
    }
    return starter<Pid, unknown, never>(settings, (proc, ack) =>
      new Loop(proc, behaviour).run(() => ack(proc.pid)),
    )
  }) as Effect.Effect<A, E>

/** Starts a server that lives until the Scope closes, which stops it as a supervisor would. */
export const make = <P, E, R, Ignored>(
  definition: Definition<P, E, R, Ignored>,
  options: Options & { readonly shutdown?: Shutdown | undefined } = {},
): Effect.Effect<Server<P> | Ignored, E | StartFailure, R | Scope.Scope> =>
  startWith(Start.startScoped, definition, options, false, ["shutdown"])

/** Starts a server that nothing owns, and waits for its `init`. */
export const start = <P, E, R, Ignored>(
  definition: Definition<P, E, R, Ignored>,
  options: Options = {},
): Effect.Effect<Server<P> | Ignored, E | StartFailure, R> =>
  startWith(Start.start, definition, options, false)

/** Starts a server that is linked to the calling process, its parent. */
export const startLink = <P, E, R, Ignored>(
  definition: Definition<P, E, R, Ignored>,
  options: Options = {},
): Effect.Effect<Server<P> | Ignored, E | StartFailure, R | Current> =>
  startWith(Start.start, definition, options, true)

/** A server as a supervisor's child. */
export const childSpec = <P, E, R, Ignored>(
  definition: Definition<P, E, R, Ignored>,
  options: Options & ChildOptions = {},
): ChildSpec<R, Server<P>> => ({
  ...childOptions(options),
  start: startWith(Start.start, definition, options, true, childOptionKeys),
})

/** Refers to whichever server has `name` at the time of each use, waiting through its restarts. */
export const named = <P extends Protocol.Protocol>(name: Name): Protocol.Named<P> =>
  checkName(name) as Protocol.Named<P> // The brand exists only in types.

const checkTarget: Calls.CheckTarget = (server) =>
  server.kind === kind ? undefined : new TypeError(`${labelOf(server)} is a ${server.kind}, not a GenServer`)

/** The deadline of a request. */
export interface CallOptions {
  /** Defaults to 5 seconds. It covers waiting for a restart, and for room in the mailbox. */
  readonly timeout?: Duration.Input | undefined
}

const ask = <A>(server: Pid | Name, request: unknown, options: CallOptions | undefined, urgent = false) =>
  options === undefined
    ? Calls.call<A>(server, request, 5000, checkTarget, urgent)
    : Effect.suspend(() =>
        Calls.call<A>(server, request, timeoutOf("A call", options, 5000), checkTarget, urgent),
      )

/**
 * Sends a request and waits for the reply, from a process or any other Effect. A timeout or an
 * interruption does not withdraw the request, and the late reply is dropped.
 */
export const call = <P, K extends Protocol.Tag<P>>(
  server: Ref<P>,
  request: { readonly _tag: K } & NoInfer<Protocol.Request<P, K>>,
  options?: CallOptions,
): Effect.Effect<Protocol.Reply<P, K>, Calls.CallError> => ask(server, request, options)

const castTo = (proc: Proc, message: unknown): CastMessage => {
  const refusal = checkTarget(proc, undefined)
  if (refusal !== undefined) throw refusal
  return new CastMessage(message)
}

/**
 * Sends a message that gets no reply, and is dropped if there is no such server. It waits only for room in
 * a bounded mailbox, or for the restart of a name.
 */
export const cast = <P>(server: Ref<P>, message: NoInfer<Protocol.Cast<P>>): Effect.Effect<void> =>
  Effect.withFiber(({ context }) => {
    const to = (proc: Proc | undefined): Effect.Effect<void> =>
      proc === undefined ? Effect.void : send(proc, castTo(proc, message), currentOf(context))
    return server instanceof Proc ? to(server) : Effect.flatMap(recipient(context, server as Name), to)
  })

/** `cast` that never waits: it fails if the mailbox is full, or if the server is not there at this moment. */
export const tryCast = <P>(
  server: Ref<P>,
  message: NoInfer<Protocol.Cast<P>>,
): Effect.Effect<void, MailboxFull | ProcessExited> =>
  Effect.withFiber(({ context }): Effect.Effect<void, MailboxFull | ProcessExited> => {
    const proc = find(context, server)
    if (!proc?.alive) return Effect.fail(new ProcessExited({ target: server, reason: ExitReason.noproc }))
    if (offer(proc, castTo(proc, message))) return Effect.void
    return Effect.fail(new MailboxFull({ pid: proc.pid, capacity: proc.capacity }))
  })

/** Answers a call that `handleCall` left open with `noreply`. Anybody may; only the first answer counts. */
export const reply = <A>(from: From<A>, value: NoInfer<A>): Effect.Effect<void> =>
  Effect.sync(() => {
    if (!(from instanceof Calls.PendingCall)) throw misuse("from", "the third argument of handleCall", from)
    from.settle(Effect.succeed(value))
  })

const readState = new SystemRequest((loop, pending) => {
  pending.settle(Effect.succeed(loop.state))
  return undefined
})

/** The state of a live server, after the messages that it already has. For tests and debugging. */
export const getState = <P>(server: Ref<P>, options?: CallOptions): Effect.Effect<unknown, Calls.CallError> =>
  ask(server, readState, options, true)

/**
 * Has the server run `terminate` and exit, after the messages that it already has, and waits for that:
 * without limit, unless there is a `timeout`. Fails if it exits with another reason.
 */
export const stop = <P>(
  server: Ref<P>,
  reason: ExitReason.ExitReason = ExitReason.normal,
  options?: CallOptions,
): Effect.Effect<void, Calls.CallError> =>
  Effect.suspend(() => {
    checkReason(reason)
    const request = new SystemRequest((loop, pending) => {
      pending.unwatch()
      onExit(loop.proc, (actual) =>
        actual === reason ? pending.settle(Effect.void) : pending.onExit(actual),
      )
      return loop.terminate(reason)
    })
    return Calls.call<void>(
      server,
      request,
      timeoutOf("GenServer.stop", options, Infinity),
      checkTarget,
      true,
    )
  })
