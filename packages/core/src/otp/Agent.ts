/**
 * A process that only keeps state, which its callers read and change with functions.
 *
 * ```ts
 * const visits = yield* Agent.make(() => 0)
 * yield* Agent.update(visits, (count) => count + 1)
 * ```
 *
 * The functions run in the agent, one at a time, and one that throws crashes it. State that needs no supervision
 * or name is simpler in a `Ref`; for replies that take time, use `GenServer`.
 */
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as ExitReason from "../process/ExitReason.ts"
import { checkName } from "../process/kernel/names.ts"
import type { Proc } from "../process/kernel/proc.ts"
import type { Current, Name, Outside, Pid, Shutdown } from "../process/types.ts"
import { checkFunction, misuse } from "../shared/check.ts"
import type { CallError } from "./genServer/call.ts"
import { type CallOptions, type Options, ServerKind, type StartFailure } from "./genServer/serverKind.ts"
import { Loop } from "./genServer/serverLoop.ts"
import { type ChildOptions, childOptions, type ChildSpec } from "./supervisor/childSpec.ts"

declare const keeps: unique symbol

/** The pid of an agent whose state is an `S`. */
export interface Agent<in out S> extends Pid {
  readonly [keeps]: (state: S) => S
}

/** An agent, by pid or by `named`. */
export type Ref<S> = Agent<S> | (Name & { readonly [keeps]: (state: S) => S })

/** Makes the first state, in the agent, at every start. What an Effect acquires is released when the agent exits. */
export type Initial<S, E = never, R = never> = (() => S) | Effect.Effect<S, E, R>

const agents = new ServerKind("agent", "An Agent")

/** What the agent is sent: the step that its loop takes. */
type Request = (state: unknown) => { readonly reply?: unknown; readonly state?: unknown }

// Only the functions below get a message past the check of the target, and each sends a Request.
const run = (request: unknown, state: unknown): unknown => (request as Request)(state)

const loopOf = (initial: Initial<unknown, unknown, unknown>) => () => {
  if (!Effect.isEffect(initial) && typeof initial !== "function")
    throw misuse("The initial state of an Agent", "a function or an Effect that gives it", initial)
  const first = Effect.isEffect(initial) ? initial : Effect.sync(initial)
  const init = () => Effect.map(first, (state) => ({ state }))
  return (proc: Proc) => new Loop(proc, { init, handleCall: run, handleCast: run })
}

/**
 * Starts an agent that lives until the Scope closes.
 *
 * @example
 * ```ts
 * import { Agent } from "boam"
 * import { Effect } from "effect"
 *
 * const main = Effect.gen(function* () {
 *   const ids = yield* Agent.make(() => 1)
 *   const next = Agent.getAndUpdate(ids, (id) => [id, id + 1])
 *   console.log(yield* next, yield* next) // 1 2
 * })
 * await Effect.runPromise(Effect.scoped(main))
 * ```
 */
export const make = <S, E = never, R = never>(
  initial: Initial<S, E, R>,
  options: Options & { readonly shutdown?: Shutdown | undefined } = {},
): Effect.Effect<Agent<S>, E | StartFailure, Outside<R> | Scope.Scope> =>
  agents.start("make", loopOf(initial), options)

/** Starts an agent that nothing owns. */
export const start = <S, E = never, R = never>(
  initial: Initial<S, E, R>,
  options: Options = {},
): Effect.Effect<Agent<S>, E | StartFailure, Outside<R>> => agents.start("start", loopOf(initial), options)

/** Starts an agent that is linked to the calling process. */
export const startLink = <S, E = never, R = never>(
  initial: Initial<S, E, R>,
  options: Options = {},
): Effect.Effect<Agent<S>, E | StartFailure, Outside<R> | Current> =>
  agents.start("startLink", loopOf(initial), options)

/** An agent as a supervisor's child. */
export const childSpec = <S, E = never, R = never>(
  initial: Initial<S, E, R>,
  options: Options & ChildOptions = {},
): ChildSpec<Outside<R>, Agent<S>> => ({
  ...childOptions(options),
  start: agents.start("childSpec", loopOf(initial), options),
})

/** Refers to whichever agent has `name` at the time of each use, waiting through its restarts. */
export const named = <S>(name: Name): Ref<S> => checkName(name) as Ref<S> // The brand exists only in types.

/** A function that is not one must fail its caller, and not the agent. */
const withFunction = <A, E>(given: unknown, send: () => Effect.Effect<A, E>): Effect.Effect<A, E> =>
  Effect.suspend(() => {
    checkFunction("What an Agent is to run", given)
    return send()
  })

/** What `read` makes of the state. */
export const get = <S, A>(
  agent: Ref<S>,
  read: (state: S) => A,
  options?: CallOptions,
): Effect.Effect<A, CallError> =>
  withFunction(read, () => agents.call(agent, (state: S) => ({ reply: read(state) }), options))

/** Replaces the state, and waits until that is done. */
export const update = <S>(
  agent: Ref<S>,
  change: (state: S) => NoInfer<S>,
  options?: CallOptions,
): Effect.Effect<void, CallError> =>
  withFunction(change, () =>
    agents.call(agent, (state: S) => ({ reply: undefined, state: change(state) }), options),
  )

/** `get` and `update` in one step. `change` gives the answer and the next state. */
export const getAndUpdate = <S, A>(
  agent: Ref<S>,
  change: (state: S) => readonly [A, NoInfer<S>],
  options?: CallOptions,
): Effect.Effect<A, CallError> => {
  const request = (state: S) => {
    const pair = change(state)
    if (!Array.isArray(pair) || pair.length !== 2)
      throw misuse("The result of getAndUpdate", "[answer, state]", pair)
    return { reply: pair[0], state: pair[1] }
  }
  return withFunction(change, () => agents.call(agent, request, options))
}

/** `update` that does not wait, and is dropped if there is no such agent. */
export const cast = <S>(agent: Ref<S>, change: (state: S) => NoInfer<S>): Effect.Effect<void> =>
  withFunction(change, () => agents.cast(agent, (state: S) => ({ state: change(state) })))

/** Stops the agent after the requests that it already has, and waits for that. */
export const stop = <S>(
  agent: Ref<S>,
  reason: ExitReason.ExitReason = ExitReason.normal,
  options?: CallOptions,
): Effect.Effect<void, CallError> => agents.stop(agent, reason, options)
