/**
 * OTP's supervisor: starts children in order, restarts them by a strategy, and stops them in reverse.
 *
 * ```ts
 * const Tree = Supervisor.layer({
 *   strategy: "rest_for_one",
 *   children: [GenServer.childSpec(cache, { name: "cache" }), Supervisor.child(poller, { id: "poller" })],
 * })
 * ```
 *
 * For children that come and go in numbers, use `DynamicSupervisor`. Effect's own `Supervisor` is
 * unrelated: it only observes fibers.
 */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type { ProcessExited } from "../process/errors.ts"
import type { ExitReason } from "../process/ExitReason.ts"
import type { Body, Current, Name, Outside, Pid } from "../process/types.ts"
import { misuse, oneOf, onlyKeys } from "../shared/check.ts"
import { ChildError, type ChildStartError, type GaveUp } from "./errors.ts"
import { keepNodeAlive, rootLayer, runApplication } from "./supervisor/application.ts"
import {
  checkChild,
  type Child,
  type ChildState,
  fromBody,
  type PidOf,
  type Requirements,
} from "./supervisor/checkChild.ts"
import { childOptionKeys, type ChildOptions, type ChildSpec } from "./supervisor/childSpec.ts"
import {
  type AutoShutdown,
  checkSignificance,
  type Policy,
  strategies,
  type Strategy,
} from "./supervisor/policy.ts"
import * as Calls from "./supervisor/queries.ts"
import { type Intensity, toRestartLimit } from "./supervisor/restartBudget.ts"
import * as Starters from "./supervisor/starters.ts"
import type { Supervision } from "./supervisor/supervisorLoop.ts"

export type { Child, Requirements } from "./supervisor/checkChild.ts"
export type { ChildOptions, ChildSpec, Restart } from "./supervisor/childSpec.ts"
export type { StartFailure } from "./supervisor/starters.ts"
export type { AutoShutdown, Strategy } from "./supervisor/policy.ts"
export type { ChildCounts, ChildInfo } from "./supervisor/queries.ts"
export type { Shutdown } from "../process/types.ts"

declare const brand: unique symbol

/** The pid of a supervisor. */
export interface Supervisor extends Pid {
  readonly [brand]: true
}

/** The root that `layer` provides. */
export const Supervisor: Context.Service<Supervisor, Supervisor> = Context.Service("boam/Supervisor")

/** How a supervisor starts and restarts its children. */
export interface Options<Children extends ReadonlyArray<Child> = ReadonlyArray<Child>> extends Intensity {
  /** In start order. */
  readonly children: Children
  /** Defaults to "one_for_one". */
  readonly strategy?: Strategy | undefined
  /** Defaults to "never". */
  readonly autoShutdown?: AutoShutdown | undefined
  /** Registers the supervisor. */
  readonly name?: Name | undefined
}

const optionKeys = ["children", "strategy", "maxRestarts", "within", "autoShutdown"]

const toPolicy = (options: Options, extraKeys: ReadonlyArray<string> = ["name"]): Policy => {
  onlyKeys("A supervisor", options, [...optionKeys, ...extraKeys])
  if (!Array.isArray(options.children)) throw misuse("children", "an array", options.children)
  const autoShutdown = oneOf("autoShutdown", options.autoShutdown ?? "never", [
    "never",
    "any_significant",
    "all_significant",
  ])
  const ids = new Set<string>()
  const specs = options.children.map((each: Child, index) => {
    const checked = checkSignificance(checkChild(each, index + 1), autoShutdown)
    if (ids.has(checked.id))
      throw new TypeError(`Two children have the id "${checked.id}"; give one another id or name`)
    ids.add(checked.id)
    return checked
  })
  return {
    limit: toRestartLimit(options),
    perChild: undefined,
    kind: "supervisor",
    strategy: oneOf("strategy", options.strategy ?? "one_for_one", strategies),
    autoShutdown,
    maxChildren: Infinity,
    specs,
  }
}

/**
 * Starts a tree that lives until the Scope closes, which stops the children in reverse and waits for
 * their finalizers. If a child fails to start, those before it are stopped.
 *
 * @example
 * ```ts
 * import { Process, Supervisor } from "boam"
 * import { Effect } from "effect"
 *
 * const main = Effect.gen(function* () {
 *   yield* Supervisor.make({ children: [Supervisor.child(Effect.never, { name: "worker" })] })
 *   yield* Process.exit(yield* Process.resolve("worker"), "kill")
 *   console.log(yield* Process.resolve("worker")) // its replacement
 * })
 * await Effect.runPromise(Effect.scoped(main))
 * ```
 */
export const make = <const Children extends ReadonlyArray<Child>>(
  options: Options<Children>,
): Effect.Effect<Supervisor, Starters.StartFailure, Requirements<Children[number]> | Scope.Scope> =>
  Effect.suspend(() => Starters.make(toPolicy(options), options.name))

/** Starts a tree that is linked to the calling process, and stops when that exits. */
export const startLink = <const Children extends ReadonlyArray<Child>>(
  options: Options<Children>,
): Effect.Effect<Supervisor, Starters.StartFailure, Requirements<Children[number]> | Current> =>
  Effect.suspend(() => Starters.startLink(toPolicy(options), options.name))

/**
 * A tree as a layer, which provides the root's pid. Run it as a program with `launch`. `Layer.launch` also
 * ends when the root does, unless the tree lies deeper in a `Layer.merge` than as one of its members.
 */
export const layer = <const Children extends ReadonlyArray<Child>>(
  options: Options<Children>,
): Layer.Layer<Supervisor, Starters.StartFailure, Requirements<Children[number]>> =>
  rootLayer(
    Effect.suspend(() => Starters.make<Supervisor>(toPolicy(options), options.name)),
    Supervisor,
  )

/**
 * Runs a layer as the program, keeping Node alive, until a root supervisor anywhere in it exits. It succeeds
 * if that was on purpose, and fails if the root gave up or was killed.
 *
 * @example
 * ```ts
 * import { Supervisor } from "boam"
 * import { Effect } from "effect"
 *
 * const App = Supervisor.layer({ maxRestarts: 1, children: [Effect.fail("no database")] })
 * const error = await Effect.runPromise(Effect.flip(Supervisor.launch(App)))
 * console.log(error._tag) // GaveUp
 * ```
 */
export const launch = <E, R>(
  program: Layer.Layer<never, E, R>,
): Effect.Effect<void, E | GaveUp | ProcessExited, R> =>
  Effect.suspend(() => {
    if (!Layer.isLayer(program as unknown)) throw misuse("The program to launch", "a Layer", program)
    return Effect.scoped(runApplication(program, keepNodeAlive))
  })

/** A supervisor as the child of another. */
export const childSpec = <const Children extends ReadonlyArray<Child>>(
  options: Options<Children> & ChildOptions,
): ChildSpec<Requirements<Children[number]>, Supervisor> =>
  Starters.childSpec(toPolicy(options, childOptionKeys), options)

/**
 * An Effect, a process body or a Layer as a child. An Effect counts as started once it runs, and exits when
 * it ends. A Layer counts as started once it is built, and is released when the child stops.
 */
export const child = <M = never, R = never>(
  work: Body<M, unknown, unknown, R> | Layer.Layer<never, unknown, R>,
  options: ChildOptions & { readonly mailboxCapacity?: number | undefined } = {},
): ChildSpec<Outside<R, M>, Pid<M>> => fromBody(work, options)

/**
 * Adds a child after the others and starts it, with the caller's services. Gives undefined if it chose to
 * be ignored. As in OTP, it is forgotten if this supervisor is itself restarted.
 */
export const startChild = <C extends Child>(
  supervisor: Supervisor | Name,
  spec: C,
): Effect.Effect<
  PidOf<C> | undefined,
  ChildStartError | ChildError<"already_started" | "already_present"> | ProcessExited,
  Requirements<C>
> =>
  Effect.withFiber(({ context }) => {
    const checked = checkChild(spec)
    return Calls.ask<Pid | undefined, ChildStartError | ChildError<"already_started" | "already_present">>(
      supervisor,
      "static",
      (supervision) => {
        const existing = supervision.children.byId?.get(checked.id)
        if (existing === undefined) return supervision.add(checked, context)
        const { id } = checked
        const pid = existing.restarting === undefined ? existing.proc?.pid : undefined
        return Effect.fail(
          new ChildError(pid ? { id, code: "already_started", pid } : { id, code: "already_present" }),
        )
      },
      // The pid is the one that the spec's own `start` gave.
    ) as Effect.Effect<PidOf<C> | undefined>
  })

const withChild = <A, E>(
  supervisor: Supervisor | Name,
  id: string,
  use: (supervision: Supervision, child: ChildState) => Effect.Effect<A, E>,
): Effect.Effect<A, E | ChildError<"not_found"> | ProcessExited> =>
  Calls.ask<A, E | ChildError<"not_found">>(supervisor, "static", (supervision) => {
    const child = supervision.children.byId?.get(id)
    return child === undefined
      ? Effect.fail(new ChildError({ id, code: "not_found" }))
      : use(supervision, child)
  })

const withStoppedChild = <A, E>(
  supervisor: Supervisor | Name,
  id: string,
  use: (supervision: Supervision, child: ChildState) => Effect.Effect<A, E>,
): Effect.Effect<A, E | ChildError<"not_found" | "running" | "restarting"> | ProcessExited> =>
  withChild<A, E | ChildError<"running" | "restarting">>(supervisor, id, (supervision, child) => {
    if (child.proc === undefined && child.restarting === undefined) return use(supervision, child)
    return Effect.fail(new ChildError({ id, code: child.restarting ? "restarting" : "running" }))
  })

/** Stops a child, or calls off its restart. Its spec stays, unless it is temporary. */
export const terminateChild = (
  supervisor: Supervisor | Name,
  id: string,
): Effect.Effect<void, ChildError<"not_found"> | ProcessExited> =>
  withChild(supervisor, id, (supervision, child) => supervision.terminateChild(child))

/** Starts a stopped child again. Gives undefined if it chose to be ignored. */
export const restartChild = (
  supervisor: Supervisor | Name,
  id: string,
): Effect.Effect<
  Pid | undefined,
  ChildStartError | ChildError<"not_found" | "running" | "restarting"> | ProcessExited
> =>
  withStoppedChild(supervisor, id, (supervision, child) =>
    supervision.startOnce(child, () => child.slot.release()),
  )

/** Forgets a stopped child. */
export const deleteChild = (
  supervisor: Supervisor | Name,
  id: string,
): Effect.Effect<void, ChildError<"not_found" | "running" | "restarting"> | ProcessExited> =>
  withStoppedChild(supervisor, id, ({ children }, child) => Effect.succeed(children.remove(child)))

/** The children, in start order. */
export const whichChildren: (
  supervisor: Supervisor | Name,
) => Effect.Effect<Array<Calls.ChildInfo>, ProcessExited> = Calls.whichChildren

/** Counts the children. */
export const countChildren: (
  supervisor: Supervisor | Name,
) => Effect.Effect<Calls.ChildCounts, ProcessExited> = Calls.countChildren

/** Stops the children in reverse and then the supervisor, by default with `normal`, and waits. */
export const stop: (
  supervisor: Supervisor | Name,
  reason?: ExitReason,
) => Effect.Effect<void, ProcessExited> = Calls.stop
