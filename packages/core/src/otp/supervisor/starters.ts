// The ways to run a supervisor, shared by the static and dynamic kinds.
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { NameTaken, ProcessExited } from "../../process/errors.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { start, startScoped } from "../../process/kernel/start.ts"
import type { Name, Pid } from "../../process/types.ts"
import { onlyKeys, toCount } from "../../shared/check.ts"
import type { ChildStartError } from "../errors.ts"
import { rootLayer } from "./application.ts"
import { childOptionKeys, type ChildOptions, childOptions, type ChildSpec } from "./childSpec.ts"
import type { Policy } from "./policy.ts"
import { type Intensity, toRestartLimit } from "./restartBudget.ts"
import { supervise } from "./supervisorLoop.ts"

/** Why a supervisor did not start. */
export type StartFailure = ChildStartError | NameTaken | ProcessExited

// A supervisor always acknowledges, with no deadline; and the brand of `P` exists only in types.
const asPid = <P extends Pid, R>(
  started: Effect.Effect<Proc | undefined, StartFailure | Cause.TimeoutError, R>,
): Effect.Effect<P, StartFailure, R> => started as unknown as Effect.Effect<P, StartFailure, R>

export const startLink = <P extends Pid>(
  policy: Policy,
  name: Name | undefined,
): Effect.Effect<P, StartFailure> =>
  asPid(start({ kind: policy.kind, name, link: true, shutdown: Infinity }, supervise(policy)))

export const make = <P extends Pid>(
  policy: Policy,
  name: Name | undefined,
): Effect.Effect<P, StartFailure, Scope.Scope> =>
  asPid(startScoped({ kind: policy.kind, name, shutdown: Infinity }, supervise(policy)))

export const childSpec = <P extends Pid>(policy: Policy, options: ChildOptions): ChildSpec<never, P> => ({
  ...childOptions(options),
  type: "supervisor",
  start: startLink(policy, options.name),
})

/** Options of a supervisor whose children come and go. Its strategy is always one_for_one. */
export interface Options extends Intensity {
  /** Unlimited by default. */
  readonly maxChildren?: number | undefined
  /**
   * A restart budget for each child. One that passes it is dropped, and the others go on. With this, the supervisor's
   * own `maxRestarts` is unlimited by default.
   */
  readonly perChild?: Intensity | undefined
  /** Registers the supervisor. */
  readonly name?: Name | undefined
}

const toDynamicPolicy = (
  kind: Policy["kind"],
  options: Options,
  extraKeys: ReadonlyArray<string> = ["name"],
): Policy => {
  onlyKeys("A dynamic supervisor", options, [
    "maxChildren",
    "maxRestarts",
    "within",
    "perChild",
    ...extraKeys,
  ])
  const { perChild } = options
  if (perChild !== undefined) onlyKeys("perChild", perChild, ["maxRestarts", "within"])
  return {
    limit: toRestartLimit(options, perChild === undefined ? undefined : Infinity),
    perChild: perChild && toRestartLimit(perChild),
    kind,
    strategy: "one_for_one",
    autoShutdown: "never",
    maxChildren: toCount("maxChildren", options.maxChildren ?? Infinity, 0),
    specs: [],
  }
}

/** The ways to start a dynamic supervisor of one kind, whose pid is a `P`. */
export const dynamicStarters = <P extends Pid>(kind: Policy["kind"]) => {
  const scoped = (options: Options = {}) =>
    Effect.suspend(() => make<P>(toDynamicPolicy(kind, options), options.name))
  return {
    make: scoped,
    startLink: (options: Options = {}) =>
      Effect.suspend(() => startLink<P>(toDynamicPolicy(kind, options), options.name)),
    layer: (options: Options) => rootLayer(scoped(options)),
    childSpec: (options: Options & ChildOptions = {}) =>
      childSpec<P>(toDynamicPolicy(kind, options, childOptionKeys), options),
  }
}
