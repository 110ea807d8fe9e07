import type * as Effect from "effect/Effect"
import type * as Schedule from "effect/Schedule"
import type * as Scope from "effect/Scope"
import type { ExitReason } from "../../process/ExitReason.ts"
import type { Current, Name, Pid, Shutdown } from "../../process/types.ts"

/** Which exits are followed by a restart: all, only the abnormal ones, or none. */
export type Restart = "permanent" | "transient" | "temporary"

/** How a supervisor treats a child. Every `childSpec` function takes these beside its own options. */
export interface ChildOptions {
  /** Tells it from its siblings. Defaults to its name, or else to its position, such as "#2". */
  readonly id?: string | undefined
  /** The name that it is registered under. Callers by that name wait through its restarts. */
  readonly name?: Name | undefined
  /** Defaults to "permanent". */
  readonly restart?: Restart | undefined
  /** Defaults to 5 seconds, and to "infinity" for a supervisor. */
  readonly shutdown?: Shutdown | undefined
  /** Whether its end counts towards its supervisor's `autoShutdown`. */
  readonly significant?: boolean | undefined
  /** Delays its restarts. When the schedule ends, the supervisor gives up. */
  readonly backoff?: Schedule.Schedule<unknown, ExitReason> | undefined
}

/** A child as plain data. `R` is the services that it needs, and `P` the pid that starting it gives. */
export interface ChildSpec<out R = never, out P extends Pid = Pid> extends ChildOptions {
  /**
   * Runs in the supervisor, at every start and restart. It starts a process, linked, and gives its pid,
   * or gives undefined to be ignored.
   */
  readonly start: Effect.Effect<P | undefined, unknown, R | Current | Scope.Scope>
  /** Defaults to "worker". */
  readonly type?: "worker" | "supervisor" | undefined
}

export const childOptionKeys = ["id", "name", "restart", "shutdown", "significant", "backoff"] as const

/** The supervisor's share of a larger options object. */
export const childOptions = (options: ChildOptions): ChildOptions => {
  const { id, name, restart, shutdown, significant, backoff } = options
  return { id, name, restart, shutdown, significant, backoff }
}
