// Children as users give them, checked once and turned into what a supervisor keeps.
import type * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schedule from "effect/Schedule"
import type * as Scope from "effect/Scope"
import type { ExitReason } from "../../process/ExitReason.ts"
import { checkName } from "../../process/kernel/names.ts"
import type { ChildSlot, Proc } from "../../process/kernel/proc.ts"
import { checkBody, runBody, start } from "../../process/kernel/start.ts"
import { toShutdownMillis } from "../../process/kernel/stop.ts"
import type { Body, Name, Outside, Pid } from "../../process/types.ts"
import { misuse, oneOf, onlyKeys } from "../../shared/check.ts"
import { runApplication } from "./application.ts"
import {
  childOptionKeys,
  type ChildOptions,
  childOptions,
  type ChildSpec,
  type Restart,
} from "./childSpec.ts"
import type { RestartBudget } from "./restartBudget.ts"

/** Anything that a supervisor can run. A bare Effect or Layer gets the default `ChildOptions`. */
export type Child =
  | ChildSpec<unknown>
  | Effect.Effect<unknown, unknown, unknown>
  | Layer.Layer<never, unknown, unknown>

/** The services that a child needs. */
export type Requirements<C> =
  C extends Effect.Effect<unknown, unknown, infer R>
    ? Outside<R>
    : C extends Layer.Layer<never, unknown, infer R>
      ? Outside<R>
      : C extends ChildSpec<infer R>
        ? Outside<R>
        : never

/** The pid that starting a child gives. */
export type PidOf<C> = C extends ChildSpec<unknown, infer P> ? P : Pid

export interface CheckedSpec {
  readonly id: string
  readonly name: Name | undefined
  readonly start: Effect.Effect<Pid | undefined, unknown, unknown>
  readonly restart: Restart
  readonly shutdown: number | "brutal_kill"
  readonly type: "worker" | "supervisor"
  readonly significant: boolean
  readonly backoff: Schedule.Schedule<unknown, ExitReason> | undefined
}

export type BackoffStep = (
  now: number,
  reason: ExitReason,
) => Effect.Effect<readonly [unknown, Duration.Duration], unknown>

/** A child of one incarnation of a supervisor. */
export interface ChildState {
  readonly spec: CheckedSpec
  readonly slot: ChildSlot
  /** Its own restarts, if its supervisor has a limit for each child. */
  budget: RestartBudget | undefined
  /** The services of whoever added it; undefined for the supervisor's own. */
  readonly context: Context.Context<never> | undefined
  /** While it is restarting, this is still the process that exited. */
  proc: Proc | undefined
  /** The message that will restart it. Any other that names it is stale. */
  restarting: object | undefined
  startedAt: number
  backoffStep: BackoffStep | undefined
}

export const fromBody = <M, R>(
  body: Body<M, unknown, unknown, R> | Layer.Layer<never, unknown, R>,
  options: ChildOptions & { readonly mailboxCapacity?: number | undefined },
): ChildSpec<Outside<R, M>, Pid<M>> => {
  onlyKeys("A child", options, [...childOptionKeys, "mailboxCapacity"])
  const isLayer = Layer.isLayer(body)
  if (!isLayer) checkBody(body)
  const { name, mailboxCapacity } = options
  // `isLayer` forgets the types that the signature gave.
  const run = (proc: Proc, ack: (pid: Pid<M>) => void): Effect.Effect<unknown, unknown, R | Scope.Scope> => {
    if (isLayer)
      return runApplication(
        body as Layer.Layer<never, unknown, R>,
        Effect.sync(() => ack(proc.pid)),
      )
    ack(proc.pid)
    return runBody(proc, body as Body<M, unknown, unknown, R>)
  }
  const started = start({ kind: isLayer ? "layer" : "process", name, mailboxCapacity, link: true }, run)
  // `start` removes every `Current`, and the result type puts back those that `M` does not meet.
  return { ...childOptions(options), start: started as Effect.Effect<Pid<M> | undefined, unknown> }
}

let added = 0

/** `position` counts from 1 among the children that a supervisor boots with. */
export const checkChild = (child: Child, position?: number): CheckedSpec => {
  const bare = Effect.isEffect(child) || Layer.isLayer(child)
  // `isLayer` does not narrow away a layer of unknown outputs.
  const spec = bare ? fromBody<never, unknown>(child, {}) : (child as ChildSpec<unknown>)
  if (!Effect.isEffect(spec?.start)) {
    throw misuse(
      "A child",
      "an Effect, a Layer, or what a childSpec function or Supervisor.child gives",
      child,
    )
  }
  onlyKeys("A child spec", spec, [...childOptionKeys, "start", "type"])
  const name = spec.name === undefined ? undefined : checkName(spec.name)
  const type = oneOf("type", spec.type ?? "worker", ["worker", "supervisor"])
  const id = spec.id ?? name?.toString() ?? (position === undefined ? `added#${++added}` : `#${position}`)
  if (typeof id !== "string") throw misuse("The id of a child", "a string", id)
  if (spec.backoff !== undefined && !Schedule.isSchedule(spec.backoff)) {
    throw misuse("backoff", 'a Schedule, such as Schedule.exponential("100 millis")', spec.backoff)
  }
  return {
    id,
    name,
    type,
    start: spec.start,
    restart: oneOf("restart", spec.restart ?? "permanent", ["permanent", "transient", "temporary"]),
    shutdown: toShutdownMillis(spec.shutdown ?? (type === "supervisor" ? Infinity : 5000)),
    significant: spec.significant ?? false,
    backoff: spec.backoff,
  }
}
