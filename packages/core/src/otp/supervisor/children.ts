import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import { ProcessExited } from "../../process/errors.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { stopThen } from "../../process/kernel/lifecycle.ts"
import { deliver } from "../../process/kernel/mailbox.ts"
import { register, whereis } from "../../process/kernel/names.ts"
import { CurrentProc, type Proc, procOf } from "../../process/kernel/proc.ts"
import { link, trapped } from "../../process/kernel/signals.ts"
import { Slot } from "../../process/kernel/childSlot.ts"
import { waitFor } from "../../process/scheduler/wait.ts"
import type { Member, Plan } from "./checkChild.ts"
import { ChildStartError } from "../errors.ts"
import * as Reports from "./reports.ts"

export const startFailed = (id: string, cause: Cause.Cause<unknown>): ChildStartError => {
  const error = Cause.squash(cause)
  const crashed =
    error instanceof ProcessExited && error.reason._tag === "crash" ? error.reason.cause : undefined
  return new ChildStartError({ id, cause: crashed === undefined ? error : Cause.squash(crashed) })
}

/** The children of one supervisor, in start order: how each is started and stopped, but not when. */
export class Brood {
  readonly members = new Set<Member>()
  readonly byProc = new Map<Proc, Member>()
  /** Undefined in a dynamic supervisor, whose children are known by pid and forgotten once stopped. */
  readonly byId: Map<string, Member> | undefined
  private readonly self: Proc

  constructor(self: Proc, dynamic: boolean) {
    this.self = self
    this.byId = dynamic ? undefined : new Map()
  }

  /** Adds the children that it boots with, in the slots that they had under its previous incarnation. */
  inherit(plans: ReadonlyArray<Plan>): void {
    const own = this.self.slot
    const before = own?.children
    const slots = new Map<string, Slot>()
    for (const plan of plans) {
      const slot = before?.get(plan.id) ?? new Slot(plan.id, this.self)
      before?.delete(plan.id)
      slot.supervisor = this.self
      slots.set(plan.id, slot)
      this.add(plan, undefined, slot)
    }
    before?.forEach((slot) => slot.release())
    if (own !== undefined) own.children = slots
  }

  add(plan: Plan, context: Context.Context<never> | undefined, slot = new Slot(plan.id, this.self)): Member {
    const member: Member = {
      plan,
      slot,
      context,
      proc: undefined,
      restarting: undefined,
      startedAt: 0,
      backoffStep: undefined,
    }
    this.members.add(member)
    this.byId?.set(plan.id, member)
    slot.claim(plan.name)
    return member
  }

  remove(member: Member): void {
    this.vacate(member)
    this.members.delete(member)
    this.byId?.delete(member.plan.id)
    member.slot.release()
  }

  /** Leaves a child stopped, with no restart to come. */
  retire(member: Member): void {
    if (member.plan.restart === "temporary" || this.byId === undefined) return this.remove(member)
    this.vacate(member)
    member.slot.release()
  }

  vacate(member: Member): void {
    if (member.proc !== undefined) this.byProc.delete(member.proc)
    member.proc = member.restarting = undefined
  }

  /** Gives up the names that no later incarnation of this supervisor is going to bring back. */
  releaseNames(): void {
    const own = this.self.slot
    for (const { slot } of this.members) {
      if (!own?.wanted || own.children?.get(slot.id) !== slot) slot.release()
    }
  }

  /** Gives the new process, or undefined if the child chose to be ignored. */
  start(member: Member): Effect.Effect<Proc | undefined, unknown> {
    const { self } = this
    const { plan, slot } = member
    const run = Effect.updateContext(plan.start, (own: Context.Context<never>) => {
      slot.claim(plan.name)
      self.vacancy = slot
      const context =
        member.context === undefined
          ? own
          : member.context.pipe(
              Context.add(CurrentProc, self),
              Context.add(Scope.Scope, Context.getUnsafe(own, Scope.Scope)),
            )
      // The types of `make` and `startChild` made their caller provide the child's services.
      return context as Context.Context<unknown>
    })
    // The child of a killed supervisor may still be winding down, with the name and resources that it had.
    const orphan = slot.occupant?.alive ? slot.occupant : undefined
    return (orphan === undefined ? run : Effect.andThen(this.stopAll([[orphan, plan]]), run)).pipe(
      Effect.flatMap((pid) => this.adopt(member, pid === undefined ? undefined : procOf(pid))),
      Effect.ensuring(Effect.sync(() => (self.vacancy = undefined))),
    )
  }

  private adopt(member: Member, proc: Proc | undefined): Effect.Effect<Proc | undefined, unknown> {
    const { self } = this
    const { plan, slot } = member
    if (proc === undefined) return Effect.as(Effect.succeed(this.retire(member)), undefined)
    // A hand-written `start` may have left out the link or the name.
    const linked = proc.parent === self
    proc.parent = self
    if (plan.name !== undefined && whereis(self.world, plan.name) !== proc) {
      const taken = register(proc, plan.name)
      if (taken !== undefined) return Effect.andThen(this.stopAll([[proc, plan]]), Effect.fail(taken))
    }
    if (proc.reason === undefined) link(self, proc)
    else if (!linked) deliver(self, trapped(proc, proc.reason))
    proc.slot = slot
    proc.quiet = true
    slot.occupant = proc
    this.vacate(member)
    member.proc = proc
    member.startedAt = self.scheduler.timers.now()
    this.byProc.set(proc, member)
    return Effect.succeed(proc)
  }

  /** Stops these children at the same time, each within its own `shutdown`. Their claims stay. */
  stop(members: Iterable<Member>): Effect.Effect<void> {
    return Effect.suspend(() => {
      const running: Array<readonly [Proc, Plan]> = []
      for (const member of members) {
        if (member.proc !== undefined && member.restarting === undefined)
          running.push([member.proc, member.plan])
        this.vacate(member)
      }
      if (running.length === 0) return Effect.void
      const report = ([proc, plan]: readonly [Proc, Plan]): Effect.Effect<void> => {
        const { slot, reason } = proc
        if (slot === undefined || reason === undefined) return Effect.void
        slot.lastExit = reason
        const asked = reason._tag === "killed" && plan.shutdown === "brutal_kill"
        return ExitReason.isAbnormal(reason) && !asked ? Reports.exited(slot, reason) : Effect.void
      }
      return Effect.andThen(this.stopAll(running), Effect.forEach(running, report, { discard: true }))
    })
  }

  private stopAll(running: ReadonlyArray<readonly [Proc, Plan]>): Effect.Effect<void> {
    return waitFor((wait) => {
      let left = running.length
      const done = (): void => {
        if (--left === 0) wait.settle(Effect.void)
      }
      for (const [proc, plan] of running) {
        // Nobody waits for the finalizers of a process that was killed.
        stopThen(proc, proc.reason?._tag === "killed" ? "brutal_kill" : plan.shutdown, done)
      }
    })
  }
}
