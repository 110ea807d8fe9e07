// The types of a state machine: its events, and what its callbacks return.
import type * as Effect from "effect/Effect"
import type { ExitReason } from "../../process/ExitReason.ts"
import type { Down, Exit } from "../../process/types.ts"
import type * as Server from "../genServer/callbacks.ts"
import type { DurationInput } from "../../shared/units.ts"

declare const answers: unique symbol

/** What a machine accepts: the `call`, `cast` and `info` of a GenServer, and two kinds of its own. */
export interface Protocol extends Omit<Server.Protocol, "continue"> {
  /** The messages of the `Internal` events that its callbacks insert. */
  readonly internal?: unknown
  /** The messages that its timeouts may carry. */
  readonly timeout?: unknown
}

type Part<P, K extends keyof Protocol> = K extends keyof P ? P[K] : never

/** What a machine handles. A call's `name` is the `_tag` of its request, and narrows `request` and `from`. */
export type Event<P> =
  | {
      [K in Server.Tag<P>]: {
        readonly _tag: "Call"
        readonly name: K
        readonly request: Server.Request<P, K>
        readonly from: Server.From<Server.Reply<P, K>>
      }
    }[Server.Tag<P>]
  | { readonly _tag: "Cast"; readonly message: Part<P, "cast"> }
  | { readonly _tag: "Info"; readonly message: Part<P, "info"> | Exit | Down }
  | { readonly _tag: "Internal"; readonly message: Part<P, "internal"> }
  | { readonly _tag: "EventTimeout"; readonly message: Part<P, "timeout"> | undefined }
  | { readonly _tag: "StateTimeout"; readonly message: Part<P, "timeout"> | undefined }
  | { readonly _tag: "NamedTimeout"; readonly name: string; readonly message: Part<P, "timeout"> | undefined }

/** An answer to a call, as `StateMachine.reply` makes it. */
export interface Reply {
  readonly [answers]: true
}

/**
 * Starts a timeout afresh, with or without a message, or cancels it. `{ update }` changes the message of one that
 * is running; if none is, that message times out at once. A timeout of 0 comes before any unread message.
 */
export type Timeout<P> =
  | DurationInput
  | { readonly after: DurationInput; readonly message: Part<P, "timeout"> }
  | { readonly update: Part<P, "timeout"> }
  | "cancel"

/** What `enter` may return. All of it is optional; without `data`, the data stay. */
export interface Entered<P, D> {
  readonly data?: D
  /** Sent at once, also with `stop`. */
  readonly reply?: Reply | ReadonlyArray<Reply> | undefined
  /** Any event cancels it. */
  readonly eventTimeout?: Timeout<P> | undefined
  /** A change of state cancels it, unless that same transition sets it. */
  readonly stateTimeout?: Timeout<P> | undefined
  /** These run until they are cancelled. */
  readonly namedTimeouts?: Readonly<Record<string, Timeout<P>>> | undefined
  /** Runs `enter` again, though the state is the same. */
  readonly repeat?: boolean | undefined
  /** Runs `terminate`, and exits with this reason. */
  readonly stop?: ExitReason | undefined
}

/** What handling an event leads to. Without `state`, the state stays. */
export interface Transition<P, S, D> extends Entered<P, D> {
  readonly state?: S
  /** Handles this event again after the next change of state. */
  readonly postpone?: boolean | undefined
  /** Events to handle next, in order, before any other. */
  readonly insert?: ReadonlyArray<Event<P>> | undefined
}

/** What `init` returns. To refuse with a typed error, fail. */
export type InitResult<P, S, D> =
  | (Omit<Transition<P, S, D>, "postpone" | "repeat" | "stop"> & { readonly state: S } & (undefined extends D
        ? unknown
        : { readonly data: D }))
  | { readonly stop: ExitReason }
  | "ignore"

type Returns<A> = A | Effect.Effect<A, unknown, unknown>

type Handler<P, S, D, At = S> = (event: Event<P>, data: D, state: At) => Returns<Transition<P, S, D> | void>
type Enter<P, S, D, At = S> = (previous: S, data: D, state: At) => Returns<Entered<P, D> | void>

/** A state is known by itself if it is a string, and else by its `_tag`. */
type NameOf<S> = S extends string ? S : S extends { readonly _tag: infer Tag extends string } ? Tag : never
type StateNamed<S, N> = Extract<S, N | { readonly _tag: N }>

/** A machine's callbacks. Each returns its result or an Effect of it; a throw or a failure crashes the machine. */
export interface Callbacks<P, S, D> {
  readonly init: () => Returns<InitResult<P, S, D>>
  /** One function for each state, or one for all. */
  readonly handleEvent: { readonly [N in NameOf<S>]: Handler<P, S, D, StateNamed<S, N>> } | Handler<P, S, D>
  /** Runs after `init` and after each change of state, before any event. At first, `previous` is the state itself. */
  readonly enter?: { readonly [N in NameOf<S>]?: Enter<P, S, D, StateNamed<S, N>> } | Enter<P, S, D>
  /** Runs on a stop or a crash, and on its parent's exit signal if it traps exits. Never on a kill. */
  readonly terminate?: (reason: ExitReason, data: D, state: S) => Returns<void>
}
