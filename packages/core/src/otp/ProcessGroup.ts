/**
 * Named sets of processes, as Erlang's `pg` has them. A member leaves when it exits.
 *
 * ```ts
 * const Listeners = ProcessGroup.named<string>("listeners")
 *
 * yield* ProcessGroup.join(Listeners, pid)
 * yield* ProcessGroup.broadcast(Listeners, "reload")
 * ```
 *
 * When each member needs a value of its own, use `Registry.duplicate`.
 */
import * as Effect from "effect/Effect"
import { send } from "../process/kernel/mailbox.ts"
import { currentOf, procOf } from "../process/kernel/proc.ts"
import { processTableOf } from "../process/kernel/processTable.ts"
import type { Pid } from "../process/types.ts"
import { misuse } from "../shared/check.ts"
import { Memberships } from "./registry/memberships.ts"

declare const carries: unique symbol

/** A group whose members accept `M`. Groups with the same name are the same group. */
export interface ProcessGroup<in out M> {
  readonly name: string
  readonly [carries]: (message: M) => M
}

/** Refers to a group, which exists while it has members. */
export const named = <M = never>(name: string): ProcessGroup<M> => {
  if (typeof name !== "string") throw misuse("The name of a group", "a string", name)
  return { name } as ProcessGroup<M> // The brand exists only in types.
}

const nameOf = (group: { readonly name: string }): string => {
  if (typeof group?.name === "string") return group.name
  throw misuse("A group", "one that ProcessGroup.named gave", group)
}

const withGroups = <A>(use: (groups: Memberships) => A): Effect.Effect<A> =>
  Effect.withFiberSucceed(({ context }) => use(processTableOf(context).local(named, () => new Memberships())))

/** Adds a process. One that joins twice is a member twice, and must leave twice. */
export const join = <M>(group: ProcessGroup<M>, pid: Pid<NoInfer<M>>): Effect.Effect<void> =>
  withGroups((groups) => groups.add(nameOf(group), procOf(pid), undefined))

/** Removes a process once, and says whether it was a member. */
export const leave = <M>(group: ProcessGroup<M>, pid: Pid): Effect.Effect<boolean> =>
  withGroups((groups) => {
    const [membership] = groups.of(nameOf(group), procOf(pid))
    if (membership !== undefined) groups.remove(membership)
    return membership !== undefined
  })

/** The members, once for each join. */
export const members = <M>(group: ProcessGroup<M>): Effect.Effect<Array<Pid<M>>> =>
  withGroups((groups) => groups.under(nameOf(group)).map((membership) => membership.proc.pid))

/** The names of the groups that have members. */
export const whichGroups: Effect.Effect<Array<string>> = withGroups((groups) => groups.keys().map(String))

/**
 * Sends to every member. A full mailbox delays the sender, but no other member.
 *
 * @example
 * ```ts
 * import { Process, ProcessGroup } from "boam"
 * import { Effect } from "effect"
 *
 * const Listeners = ProcessGroup.named<string>("listeners")
 *
 * const main = Effect.fn(function* (self: Process.Self<string>) {
 *   yield* ProcessGroup.join(Listeners, self.pid)
 *   yield* ProcessGroup.broadcast(Listeners, "reload")
 *   console.log(yield* self.receive()) // reload
 * })
 * await Effect.runPromise(Process.run(main))
 * ```
 */
export const broadcast = <M>(group: ProcessGroup<M>, message: NoInfer<M>): Effect.Effect<void> =>
  Effect.flatMap(members(group), (pids) =>
    Effect.withFiber(({ context }) => {
      const from = currentOf(context)
      // `send` delivers at once where there is room, and gives something to run only where there is not.
      const waits = pids.map((pid) => send(procOf(pid), message, from)).filter((wait) => wait !== Effect.void)
      return Effect.all(waits, { concurrency: "unbounded", discard: true })
    }),
  )
