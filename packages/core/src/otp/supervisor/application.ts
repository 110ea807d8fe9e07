// Ties the life of a launched program to the root supervisors among its layers.
import * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"
import * as Runtime from "effect/Runtime"
import * as Scope from "effect/Scope"
import { ProcessExited } from "../../process/errors.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { currentOf, type Proc, procOf } from "../../process/kernel/proc.ts"
import { onExit } from "../../process/kernel/signals.ts"
import type { Pid } from "../../process/types.ts"
import { GaveUp } from "../errors.ts"
import { replaceNever } from "./effectLaunch.ts"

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
export const keepNodeAlive: Effect.Effect<unknown, never, Scope.Scope> = Effect.acquireRelease(
  Effect.sync(() => setInterval(() => {}, 2 ** 31 - 1)),
  (handle) => Effect.sync(() => clearInterval(handle)),
)

/** Builds `layer`, runs `built`, and lasts until one of the layer's roots exits. */
export const runApplication = <E, R>(
  layer: Layer.Layer<never, E, R>,
  built: Effect.Effect<unknown, never, Scope.Scope>,
): Effect.Effect<void, E | Failure, R | Scope.Scope> =>
  Effect.gen(function* () {
    const proc = currentOf(yield* Effect.context())
    const application: Application = { building: true, proc, ended: Deferred.makeUnsafe() }
    const run = Effect.gen(function* () {
      yield* Effect.provideService(Layer.build(layer), CurrentApplication, application)
      application.building = false
      yield* built
      return yield* Effect.never
    })
    // A root may end while a later layer is still being built, which may take for ever.
    yield* Effect.raceFirst(run, Deferred.await(application.ended))
  })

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

/** If `fiber` is running `Layer.launch`, makes that end when `root` does. Says whether it is. */
const endEffectLaunch = Effect.fnUntraced(function* (fiber: Fiber.Fiber<unknown, unknown>, root: Proc) {
  let stage: "building" | "waiting" | "closed" = "building"
  const ended = Deferred.makeUnsafe<Failure | undefined>()
  const interrupt = (code: number): void =>
    fiber.interruptUnsafe(undefined, Context.make(Runtime.InterruptExitCode, code))
  const found = replaceNever(fiber, (never) =>
    Effect.suspend(() => {
      // The layer was provided to an Effect that is over, and this wait has nothing to do with it.
      if (stage === "closed") return never
      stage = "waiting"
      const end = Effect.flatMap(Deferred.await(ended), (failure) =>
        failure === undefined
          ? Effect.andThen(
              Effect.sync(() => interrupt(0)),
              Effect.never,
            )
          : Effect.die(failure),
      )
      return Effect.raceFirst(end, never)
    }),
  )
  if (found === undefined) return false
  if (currentOf(fiber.context) === undefined) yield* keepNodeAlive
  let duringBuild: Failure | undefined
  // An interruption cannot carry a failure, but a finalizer can add one.
  yield* Effect.addFinalizer(() => {
    stage = "closed"
    return duringBuild === undefined ? Effect.void : Effect.die(duringBuild)
  })
  yield* whenRootEnds(root, (failure) => {
    if (stage !== "building" || found === "afterWork")
      return void Deferred.doneUnsafe(ended, Effect.succeed(failure))
    // A later layer may never finish building.
    duringBuild = failure
    interrupt(failure === undefined ? 0 : 1)
  })
  return true
})

/** If the layer of `root` is being launched, by this fiber or by `asker`, the program will end when `root` does. */
const endProgramWith = (
  root: Proc,
  asker: Fiber.Fiber<unknown, unknown> | undefined,
): Effect.Effect<unknown, never, Scope.Scope> =>
  Effect.withFiber((fiber) => {
    const application = Context.get(fiber.context, CurrentApplication)
    if (application?.building && application.proc === currentOf(fiber.context)) {
      return whenRootEnds(root, (failure) =>
        Deferred.doneUnsafe(application.ended, failure === undefined ? Effect.void : Effect.fail(failure)),
      )
    }
    return Effect.flatMap(endEffectLaunch(fiber, root), (found) =>
      found || asker === undefined || asker === fiber ? Effect.void : endEffectLaunch(asker, root),
    )
  })

const roots = new WeakMap<Context.Context<never>, Proc>()

/** The layer of a root supervisor, which provides it as `key` if there is one. A launched program ends with it. */
export const rootLayer = <P extends Pid, E, R, I = never>(
  make: Effect.Effect<P, E, R>,
  key?: Context.Key<I, P>,
): Layer.Layer<I, E, Exclude<R, Scope.Scope>> => {
  const build = Effect.map(make, (root) => {
    const output = Context.makeUnsafe<I>(new Map(key && [[key.key, root]]))
    roots.set(output, procOf(root))
    return output
  })
  const layer: Layer.Layer<I, E, Exclude<R, Scope.Scope>> = Layer.fromBuild((memoMap, scope) => {
    // `Layer.merge` calls this in the launching fiber, and then runs the result in a fiber of its own.
    const asker = Fiber.getCurrent()
    return Effect.tap(
      memoMap.getOrElseMemoize(layer, scope, (_, own) => Scope.provide(build, own)),
      (output) => Scope.provide(endProgramWith(roots.get(output)!, asker), scope),
    )
  })
  return layer
}
