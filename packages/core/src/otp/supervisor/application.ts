// Ties the life of a launched program to the root supervisors among its layers.
import * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Runtime from "effect/Runtime"
import type * as Scope from "effect/Scope"
import { ProcessExited } from "../../process/errors.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { currentOf, type Proc } from "../../process/kernel/proc.ts"
import { onExit } from "../../process/kernel/signals.ts"
import { GaveUp } from "../errors.ts"

type Failure = GaveUp | ProcessExited

interface Application {
  /** False once the layers are built. A fiber that they forked still sees this object, but its trees are not roots. */
  building: boolean
  readonly proc: Proc | undefined
  readonly ended: Deferred.Deferred<void, Failure>
}

const CurrentApplication = Context.Reference<Application | undefined>("boam/Application", {
  defaultValue: () => undefined,
})

/** Idle fibers give Node nothing to wait for, so it would exit under a tree that is merely quiet. */
const keepNodeAlive: Effect.Effect<unknown, never, Scope.Scope> = Effect.acquireRelease(
  Effect.sync(() => setInterval(() => {}, 2 ** 31 - 1)),
  (handle) => Effect.sync(() => clearInterval(handle)),
)

/** Builds `layer`, runs `built`, and lasts until one of the layer's roots exits. */
export const runApplication = <E, R>(
  layer: Layer.Layer<never, E, R>,
  built: Effect.Effect<unknown, never, Scope.Scope> = keepNodeAlive,
): Effect.Effect<void, E | Failure, R> =>
  Effect.scoped(
    Effect.gen(function* () {
      const proc = currentOf(yield* Effect.context())
      const program: Application = { building: true, proc, ended: Deferred.makeUnsafe() }
      yield* Effect.provideService(Layer.build(layer), CurrentApplication, program)
      program.building = false
      yield* built
      yield* Deferred.await(program.ended)
    }),
  )

/** Calls `ended` from the run queue if `root` exits before the Scope closes, with no failure if on purpose. */
const whenRootEnds = (
  root: Proc,
  ended: (failure: Failure | undefined) => void,
): Effect.Effect<void, never, Scope.Scope> => {
  const hook = onExit(root, (reason) => {
    const gaveUp = reason._tag === "shutdown" && reason.detail instanceof GaveUp ? reason.detail : undefined
    const failure = ExitReason.isAbnormal(reason)
      ? new ProcessExited({ target: root.name ?? root.pid, reason })
      : gaveUp
    root.scheduler.enqueue({ nextRunnable: undefined, run: () => ended(failure) })
  })
  return Effect.addFinalizer(() => Effect.sync(() => hook.unwatch()))
}

/**
 * Whether this fiber is building for Effect's own `Layer.launch`: it has `Effect.never` queued next. There is
 * no public way to ask, so this reads a private field. If that changes it says no, and a test fails.
 */
const isLaunching = (fiber: Fiber.Fiber<unknown, unknown>): boolean =>
  (fiber as { readonly _stack?: ReadonlyArray<object> })._stack?.some((frame) =>
    Object.values(frame).includes(Effect.never),
  ) === true

const endEffectLaunch = Effect.fnUntraced(function* (fiber: Fiber.Fiber<unknown, unknown>, root: Proc) {
  let failure: Failure | undefined
  if (currentOf(fiber.context) === undefined) yield* keepNodeAlive
  // An interruption cannot carry a failure, but a finalizer can add one.
  yield* Effect.addFinalizer(() => (failure === undefined ? Effect.void : Effect.die(failure)))
  yield* whenRootEnds(root, (found) => {
    failure = found
    fiber.interruptUnsafe(undefined, Context.make(Runtime.InterruptExitCode, found === undefined ? 0 : 1))
  })
})

/** Run while building a layer: if the layer is being launched, the program will end when `root` does. */
export const endProgramWith = (root: Proc): Effect.Effect<void, never, Scope.Scope> =>
  Effect.withFiber((fiber) => {
    const program = Context.get(fiber.context, CurrentApplication)
    if (program?.building && program.proc === currentOf(fiber.context)) {
      return whenRootEnds(root, (failure) =>
        Deferred.doneUnsafe(program.ended, failure === undefined ? Effect.void : Effect.fail(failure)),
      )
    }
    return isLaunching(fiber) ? endEffectLaunch(fiber, root) : Effect.void
  })
