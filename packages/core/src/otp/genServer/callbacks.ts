// The types of a GenServer: what it accepts, and what its callbacks are given and return.
import type * as Effect from "effect/Effect"
import type { ExitReason } from "../../process/ExitReason.ts"
import type { Down, Exit, Name, Outside, Pid } from "../../process/types.ts"
import type { DurationInput } from "../../shared/units.ts"

declare const speaks: unique symbol
declare const expects: unique symbol

/** What a server accepts. Write one as an interface, with only the parts that it needs. */
export interface Protocol {
  /** One method for each request: its name is the `_tag`, its parameter the fields, its result the reply. */
  readonly call?: object
  /** The messages of `cast`. */
  readonly cast?: unknown
  /** The messages of `Process.send`. */
  readonly info?: unknown
  /** What its callbacks pass to `handleContinue`. */
  readonly continue?: unknown
}

type Part<P, K extends keyof Protocol> = K extends keyof P ? P[K] : never
// oxlint-disable-next-line typescript/no-generated-empty-object-type -- No calls, so no keys.
type Calls<P> = "call" extends keyof P ? P["call"] : Record<never, never>
type Fields<F> = F extends (...fields: infer A) => unknown
  ? A extends []
    ? unknown
    : NonNullable<A[0]>
  : never

/** The tags of a protocol's calls. */
export type Tag<P> = keyof Calls<P> & string

/** A request, which is plain data. */
export type Request<P, K extends Tag<P> = Tag<P>> = {
  [T in K]: { readonly _tag: T } & Fields<Calls<P>[T]>
}[K]

/** The reply to a request. */
export type Reply<P, K extends Tag<P> = Tag<P>> = Calls<P>[K] extends (...fields: never) => infer A
  ? A
  : never

/** A message for `cast`. */
export type Cast<P> = Part<P, "cast">

/** What `handleInfo` gets when the `timeout` of a result passes with no message. */
export interface Timeout {
  readonly _tag: "Timeout"
}

/** Everything that `handleInfo` may get. */
export type Info<P> = Part<P, "info"> | Exit | Down | Timeout

/** The pid of a server. */
export interface Server<P> extends Pid<Part<P, "info">> {
  readonly [speaks]: (protocol: P) => P
}

/** A name, with the word of whoever called `named` that its holder speaks `P`. */
export type Named<P> = Name & { readonly [speaks]: (protocol: P) => P }

/** A server, by pid or by name. */
export type Ref<P> = Server<P> | Named<P>

/** A call that awaits a reply of type `A`. Keep it to answer later with `reply`. */
export interface From<in A> {
  /** The caller, if it is a process. */
  readonly pid: Pid | undefined
  readonly [expects]: (reply: A) => void
}

/** What a callback asks for next. All of it is optional; without `state`, the state stays. */
export interface Next<P, S> {
  readonly state?: S
  /** Runs `handleContinue` with this, before any message. */
  readonly continue?: Part<P, "continue">
  /** Sends `handleInfo` a `Timeout` if no message comes for this long. */
  readonly timeout?: DurationInput | undefined
  /** Runs `terminate`, and exits with this reason. */
  readonly stop?: ExitReason | undefined
}

/** What `handleCall` returns: a reply, `noreply` for one that comes later, or a stop without one. */
export type CallResult<P, S, A> = Next<P, S> &
  ({ readonly reply: A } | { readonly noreply: true } | { readonly stop: ExitReason })

/** What `init` returns. To refuse with a typed error, fail. */
export type InitResult<P, S> = (Next<P, S> & { readonly state: S }) | { readonly stop: ExitReason } | "ignore"

type Returns<A> = A | Effect.Effect<A, unknown, unknown>

type CallHandler<P, S, K extends Tag<P>> = (
  request: Request<P, K>,
  state: S,
  from: From<Reply<P, K>>,
) => Returns<CallResult<P, S, Reply<P, K>>>

type Needed<P, K extends keyof Protocol, Callback> = K extends keyof P ? Callback : Partial<Callback>

/** A server's callbacks. Each returns its result or an Effect of it; a throw or a failure crashes the server. */
export type Callbacks<P, S> = {
  readonly init: () => Returns<InitResult<P, S>>
  /** Without it, messages are logged and dropped. */
  readonly handleInfo?: (message: Info<P>, state: S) => Returns<Next<P, S> | void>
  /** Runs on a stop or a crash, and on its parent's exit signal if it traps exits. Never on a kill. */
  readonly terminate?: (reason: ExitReason, state: S) => Returns<void>
} & Needed<
  P,
  "call",
  { readonly handleCall: { readonly [K in Tag<P>]: CallHandler<P, S, K> } | CallHandler<P, S, Tag<P>> }
> &
  Needed<P, "cast", { readonly handleCast: (message: Cast<P>, state: S) => Returns<Next<P, S> | void> }> &
  Needed<
    P,
    "continue",
    { readonly handleContinue: (step: Part<P, "continue">, state: S) => Returns<Next<P, S> | void> }
  >

type Results<F> = F extends (...args: never) => infer A
  ? A
  : F extends object
    ? { [K in keyof F]: Results<F[K]> }[keyof F]
    : never

type ServicesOf<A> = A extends Effect.Effect<unknown, unknown, infer R> ? R : never
type ErrorOf<A> = A extends Effect.Effect<unknown, infer E, unknown> ? E : never
type ValueOf<A> = A extends Effect.Effect<infer V, unknown, unknown> ? V : A

/**
 * A server that can be started any number of times. `E` is how its `init` fails, `R` the services that
 * it needs, and `Ignored` is undefined if its `init` may return "ignore".
 */
export interface Definition<P, out E = never, out R = never, out Ignored = never> {
  readonly [speaks]: (protocol: P) => readonly [P, E, R, Ignored]
}

export type DefinitionOf<P, C extends { readonly init: unknown }> = Definition<
  P,
  ErrorOf<Results<C["init"]>>,
  Outside<ServicesOf<Results<C>>, Info<P>>,
  "ignore" extends ValueOf<Results<C["init"]>> ? undefined : never
>
