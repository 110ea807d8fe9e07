/**
 * A supervisor for children that are started on demand, and have no order.
 *
 * ```ts
 * const sessions = yield* DynamicSupervisor.make({ maxChildren: 10_000 })
 * const pid = yield* DynamicSupervisor.startChild(sessions, GenServer.childSpec(session(user)))
 * ```
 *
 * Adding, removing and restarting a child take constant time, and all are stopped at once. For a fixed set
 * of children that depend on each other, use `Supervisor`.
 */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { NameTaken, type ProcessExited } from "../process/errors.ts"
import type { ExitReason } from "../process/ExitReason.ts"
import { findEntry, lookUp, resolve } from "../process/kernel/names.ts"
import { currentOf, procOf } from "../process/kernel/proc.ts"
import { processTableOf } from "../process/kernel/processTable.ts"
import { awaitExit, awaitRelease } from "../process/kernel/stop.ts"
import type { Current, Name, Pid } from "../process/types.ts"
import { misuse } from "../shared/check.ts"
import { ChildError, ChildStartError, type MaxChildren } from "./errors.ts"
import { checkChild, type Child, type PidOf, type Requirements } from "./supervisor/checkChild.ts"
import type { ChildOptions, ChildSpec } from "./supervisor/childSpec.ts"
import * as Calls from "./supervisor/queries.ts"
import { dynamicStarters, type Options, type StartFailure } from "./supervisor/starters.ts"

export type { Options } from "./supervisor/starters.ts"

declare const brand: unique symbol

/** The pid of a dynamic supervisor. */
export interface DynamicSupervisor extends Pid {
  readonly [brand]: true
}

const starters = dynamicStarters<DynamicSupervisor>("dynamicSupervisor")

/** Starts one that lives until the Scope closes. */
export const make: (options?: Options) => Effect.Effect<DynamicSupervisor, StartFailure, Scope.Scope> =
  starters.make

/** Starts one that is linked to the calling process, and stops when that exits. */
export const startLink: (options?: Options) => Effect.Effect<DynamicSupervisor, StartFailure, Current> =
  starters.startLink

/** One that is reached by its name, as a layer. It ends a launched program as `Supervisor.layer` does. */
export const layer: (options: Options & { readonly name: Name }) => Layer.Layer<never, StartFailure> =
  starters.layer

/** One as the child of another supervisor. After a restart it has no children. */
export const childSpec: (options?: Options & ChildOptions) => ChildSpec<never, DynamicSupervisor> =
  starters.childSpec

/** The supervisor would wait for this too, but its other callers would then wait with it. */
const awaitLastHolder = (context: Context.Context<never>, name: Name | undefined): Effect.Effect<void> =>
  name === undefined ? Effect.void : awaitRelease(findEntry(processTableOf(context), name)?.lastHolder)

/** Starts a child, with the caller's services. Gives undefined if it chose to be ignored. */
export const startChild = <C extends Child>(
  supervisor: DynamicSupervisor | Name,
  spec: C,
): Effect.Effect<PidOf<C> | undefined, ChildStartError | MaxChildren | ProcessExited, Requirements<C>> =>
  Effect.withFiber(({ context }) => {
    const checked = checkChild(spec)
    const started = Effect.andThen(
      awaitLastHolder(context, checked.name),
      Calls.ask(supervisor, "dynamic", (supervision) => supervision.admit(checked, context)),
    )
    // The pid is the one that the spec's own `start` gave.
    return started as Effect.Effect<PidOf<C> | undefined, ChildStartError | MaxChildren | ProcessExited>
  })

/**
 * The process that has the spec's `name`, started if there is none. However many ask at once, one is
 * started. It waits for a holder that is starting or being restarted, and replaces one that is stopping.
 *
 * @example
 * ```ts
 * import { DynamicSupervisor, Supervisor } from "boam"
 * import { Effect } from "effect"
 *
 * const main = Effect.gen(function* () {
 *   const rooms = yield* DynamicSupervisor.make()
 *   const lobby = DynamicSupervisor.getOrStart(rooms, Supervisor.child(Effect.never, { name: "lobby" }))
 *   console.log((yield* lobby) === (yield* lobby)) // true
 * })
 * await Effect.runPromise(Effect.scoped(main))
 * ```
 */
export const getOrStart = <R, P extends Pid>(
  supervisor: DynamicSupervisor | Name,
  spec: ChildSpec<R, P>,
): Effect.Effect<P, ChildStartError | MaxChildren | ProcessExited, R> =>
  Effect.gen(function* () {
    const checked = checkChild(spec)
    const { name } = checked
    if (name === undefined) throw misuse("The spec of getOrStart", "one with a name", spec.name)
    const context = yield* Effect.context()
    const caller = currentOf(context)
    for (;;) {
      const holder = yield* resolve(name)
      if (holder !== undefined) {
        const ending = holder.leaving !== undefined || holder.phase === "stopping"
        if (!ending || holder === caller) return holder.pid
        yield* awaitExit(holder)
        continue
      }
      yield* awaitLastHolder(context, name)
      // Checked again in the supervisor, where no other start or restart of its own can come between.
      const pid = yield* Calls.ask<Pid | undefined | "taken", ChildStartError | MaxChildren>(
        supervisor,
        "dynamic",
        (supervision) =>
          lookUp(supervision.self.processTable, name, caller) === undefined
            ? supervision.admit(checked, context)
            : Effect.succeed("taken" as const),
      ).pipe(
        Effect.catchIf(
          (error) =>
            error._tag === "ChildStartError" && error.cause instanceof NameTaken && error.cause.key === name,
          () => Effect.succeed("taken" as const),
        ),
      )
      if (pid === undefined) return yield* new ChildStartError({ id: checked.id, cause: "ignore" })
      if (pid !== "taken") return pid
    }
    // Whoever has the name is taken to be what the spec starts.
  }) as Effect.Effect<P, ChildStartError | MaxChildren | ProcessExited>

/** Stops a child and forgets it. The pid of one that is waiting to be restarted calls that off. */
export const terminateChild = (
  supervisor: DynamicSupervisor | Name,
  pid: Pid,
): Effect.Effect<void, ChildError<"not_found"> | ProcessExited> =>
  Calls.ask(supervisor, "dynamic", (supervision) => {
    const child = supervision.children.byProc.get(procOf(pid))
    if (child !== undefined) return supervision.terminateChild(child)
    return Effect.fail(new ChildError({ id: String(pid), code: "not_found" }))
  })

/** The children, oldest first. */
export const whichChildren: (
  supervisor: DynamicSupervisor | Name,
) => Effect.Effect<Array<Calls.ChildInfo>, ProcessExited> = Calls.whichChildren

/** Counts the children. */
export const countChildren: (
  supervisor: DynamicSupervisor | Name,
) => Effect.Effect<Calls.ChildCounts, ProcessExited> = Calls.countChildren

/** Stops all the children at once and then the supervisor, by default with `normal`, and waits. */
export const stop: (
  supervisor: DynamicSupervisor | Name,
  reason?: ExitReason,
) => Effect.Effect<void, ProcessExited> = Calls.stop
