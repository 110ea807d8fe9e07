// The ways to run a supervisor, shared by the static and dynamic kinds.
import type * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import * as Runtime from "effect/Runtime"
import type * as Scope from "effect/Scope"
import { type NameTaken, ProcessExited } from "../process/errors.ts"
import * as ExitReason from "../process/ExitReason.ts"
import { start, startScoped } from "../process/lifecycle.ts"
import { currentOf, type Proc } from "../process/proc.ts"
import { onExit } from "../process/signals.ts"
import type { Name, Pid } from "../process/types.ts"
import { type ChildOptions, childOptions, type ChildSpec } from "./childSpec.ts"
import { GaveUp, type StartFailed } from "./errors.ts"
import { type Policy, supervise } from "./supervision.ts"

/** Why a supervisor did not start. */
export type StartError = StartFailed | NameTaken | ProcessExited

// A supervisor always acknowledges, with no deadline; and the brand of `P` exists only in types.
const asPid = <P extends Pid, R>(
  started: Effect.Effect<Proc | undefined, StartError | Cause.TimeoutError, R>,
): Effect.Effect<P, StartError, R> => started as unknown as Effect.Effect<P, StartError, R>

export const startLink = <P extends Pid>(
  policy: Policy,
  name: Name | undefined,
): Effect.Effect<P, StartError> => asPid(start({ kind: policy.kind, name, link: true }, supervise(policy)))

export const make = <P extends Pid>(
  policy: Policy,
  name: Name | undefined,
): Effect.Effect<P, StartError, Scope.Scope> =>
  asPid(startScoped({ kind: policy.kind, name, shutdown: Infinity }, supervise(policy)))

export const childSpec = <P extends Pid>(policy: Policy, options: ChildOptions): ChildSpec<never, P> => ({
  ...childOptions(options),
  type: "supervisor",
  start: startLink(policy, options.name),
})

/** Undefined if the root ended on purpose. */
export const failureOf = (root: Proc, reason: ExitReason.ExitReason): GaveUp | ProcessExited | undefined => {
  if (reason._tag === "shutdown" && reason.detail instanceof GaveUp) return reason.detail
  return ExitReason.isAbnormal(reason)
    ? new ProcessExited({ target: root.name ?? root.pid, reason })
    : undefined
}

/** Idle fibers give Node nothing to wait for, so it would exit under a tree that is merely quiet. */
export const keepNodeAlive = (root: Proc): void => {
  const handle = setInterval(() => {}, 2 ** 31 - 1)
  onExit(root, () => clearInterval(handle))
}

interface FiberInternals {
  readonly _stack?: ReadonlyArray<object>
  readonly _parent?: Fiber.Fiber<unknown, unknown>
}

/**
 * The fiber that is building this layer for `Layer.launch`, if one is: it has `Effect.never` queued next.
 * Effect has no public way to ask, so this reads two private fields and finds nothing if they change.
 * A test fails in that case, and `Supervisor.run` does not depend on it.
 */
const launcherOf = (
  fiber: Fiber.Fiber<unknown, unknown> | undefined,
): Fiber.Fiber<unknown, unknown> | undefined => {
  if (fiber === undefined) return undefined
  const { _stack: stack, _parent: parent } = fiber as FiberInternals
  return stack?.some((frame) => Object.values(frame).includes(Effect.never)) ? fiber : launcherOf(parent)
}

/** Under `Layer.launch`, which would idle forever, makes the program last exactly as long as `root`. */
export const endLaunchWith = (root: Proc): Effect.Effect<void, never, Scope.Scope> =>
  Effect.withFiber((fiber) => {
    const launcher = launcherOf(fiber)
    if (launcher === undefined) return Effect.void
    if (currentOf(fiber.context) === undefined) keepNodeAlive(root)
    let failure: Error | undefined
    const hook = onExit(root, (reason) => {
      failure = failureOf(root, reason)
      const annotations = Context.make(Runtime.InterruptExitCode, failure === undefined ? 0 : 1)
      root.scheduler.enqueue({
        nextTask: undefined,
        run: () => launcher.interruptUnsafe(undefined, annotations),
      })
    })
    // An interruption cannot carry a failure, but a finalizer can add one.
    return Effect.addFinalizer(() => {
      hook.unwatch()
      return failure === undefined ? Effect.void : Effect.die(failure)
    })
  })
