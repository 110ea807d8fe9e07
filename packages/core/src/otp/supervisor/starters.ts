// The ways to run a supervisor, shared by the static and dynamic kinds.
import type * as Cause from "effect/Cause"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { NameTaken, ProcessExited } from "../../process/errors.ts"
import { start, startScoped } from "../../process/kernel/lifecycle.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import type { Name, Pid } from "../../process/types.ts"
import { type ChildOptions, childOptions, type ChildSpec } from "./childSpec.ts"
import type { ChildStartError } from "../errors.ts"
import { type Policy, supervise } from "./supervisorLoop.ts"

/** Why a supervisor did not start. */
export type StartFailure = ChildStartError | NameTaken | ProcessExited

// A supervisor always acknowledges, with no deadline; and the brand of `P` exists only in types.
const asPid = <P extends Pid, R>(
  started: Effect.Effect<Proc | undefined, StartFailure | Cause.TimeoutError, R>,
): Effect.Effect<P, StartFailure, R> => started as unknown as Effect.Effect<P, StartFailure, R>

export const startLink = <P extends Pid>(
  policy: Policy,
  name: Name | undefined,
): Effect.Effect<P, StartFailure> => asPid(start({ kind: policy.kind, name, link: true }, supervise(policy)))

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
