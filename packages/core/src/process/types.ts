import type * as Cause from "effect/Cause"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { ExitReason } from "./ExitReason.ts"
import type { DurationInput } from "../shared/units.ts"

declare const accepts: unique symbol
declare const inbox: unique symbol
declare const via: unique symbol

/** Identifies one process, which accepts messages of type `M`. Compare pids with `===`. */
export interface Pid<in M = never> {
  /** Unique within this Node process, and never reused. */
  readonly id: number
  readonly [accepts]: (message: M) => void
  toString(): string
}

/** A key of a `Registry`, used as a name. `Registry.via` makes one. */
export interface Via {
  readonly [via]: true
  toString(): string
}

/** What a process can be registered under. */
export type Name = string | Via

/**
 * The requirement of an Effect that must run inside a process whose mailbox accepts `M`.
 * Spawning a process meets it.
 */
export interface Current<out M = never> {
  readonly [inbox]: M
}

/** What remains of the requirements `R` once a process that accepts `M` runs the Effect. */
export type Outside<R, M = never> = Exclude<R, Current<M> | Scope.Scope>

/** What a process that traps exits receives in place of an exit signal. */
export interface Exit {
  readonly _tag: "Exit"
  /** The linked process, or the sender. Signals sent from outside any process carry a dead pid with id 0. */
  readonly pid: Pid
  readonly reason: ExitReason
}

/** One monitor, as made by `Process.monitor`. */
export interface Monitor {
  readonly target: Pid | Name
}

/** What a monitoring process receives when the target exits. */
export interface Down {
  readonly _tag: "Down"
  readonly monitor: Monitor
  /** For a name that nobody had, a dead pid with id 0. */
  readonly pid: Pid
  readonly reason: ExitReason
}

/** A process's own view of itself: its pid, and the only way to read its mailbox. */
export interface Self<in out M = never> {
  readonly pid: Pid<M>
  /**
   * Takes the oldest message that `match` accepts, and leaves the others in order.
   * Waits for one if need be; a `timeout` of 0 only looks.
   */
  readonly receive: {
    <N extends M>(options: {
      readonly match: (message: M) => message is N
      readonly timeout: DurationInput
    }): Effect.Effect<N, Cause.TimeoutError>
    <N extends M>(options: {
      readonly match: (message: M) => message is N
      readonly timeout?: never
    }): Effect.Effect<N>
    (options: {
      readonly match?: (message: M) => boolean
      readonly timeout: DurationInput
    }): Effect.Effect<M, Cause.TimeoutError>
    (options?: { readonly match?: (message: M) => boolean; readonly timeout?: never }): Effect.Effect<M>
  }
}

/** The work of a process: an Effect, or a function of `Self` when it reads messages. */
export type Body<M, A, E, R> = Effect.Effect<A, E, R> | ((self: Self<M>) => Effect.Effect<A, E, R>)

/** How long a process may take to stop before it is killed. */
export type Shutdown = DurationInput | "infinity" | "brutal_kill"
