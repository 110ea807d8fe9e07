import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Scope from "effect/Scope"
import { ProcessExited } from "../../process/errors.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { deliver } from "../../process/kernel/mailbox.ts"
import { claimName, register, whereis } from "../../process/kernel/names.ts"
import { ChildSlot, CurrentProc, type Proc, procOf } from "../../process/kernel/proc.ts"
import { link, trapped } from "../../process/kernel/signals.ts"
import { stopThen } from "../../process/kernel/stop.ts"
import { waitFor } from "../../process/scheduler/wait.ts"
import { ChildStartError } from "../errors.ts"
import type { CheckedSpec, ChildState } from "./checkChild.ts"
import * as Reports from "./reports.ts"

export const startFailed = (id: string, cause: Cause.Cause<unknown>): ChildStartError => {
  const error = Cause.squash(cause)
  const crashed =
    error instanceof ProcessExited && error.reason._tag === "crash" ? error.reason.cause : undefined
  return new ChildStartError({ id, cause: crashed === undefined ? error : Cause.squash(crashed) })
}

/** The children of one supervisor, in start order: how each is started and stopped, but not when. */
export class Children {
  readonly all = new Set<ChildState>()
  readonly byProc = new Map<Proc, ChildState>()
  /** Undefined in a dynamic supervisor, whose children are known by pid and forgotten once stopped. */
  readonly byId: Map<string, ChildState> | undefined
  private readonly self: Proc

  constructor(self: Proc, dynamic: boolean) {
    this.self = self
    this.byId = dynamic ? undefined : new Map()
  }

  /** Adds the children that it boots with, in the slots that they had under its previous incarnation. */
  inherit(specs: ReadonlyArray<CheckedSpec>): void {
    const own = this.self.slot
    const before = own?.children
    const slots = new Map<string, ChildSlot>()
    for (const spec of specs) {
      const slot = before?.get(spec.id) ?? new ChildSlot(spec.id, this.self)
      before?.delete(spec.id)
      slot.supervisor = this.self
      slots.set(spec.id, slot)
      this.add(spec, undefined, slot)
    }
    before?.forEach((slot) => slot.release())
    if (own !== undefined) own.children = slots
  }

  add(
    spec: CheckedSpec,
    context: Context.Context<never> | undefined,
    slot = new ChildSlot(spec.id, this.self),
  ): ChildState {
    const child: ChildState = {
      spec,
      slot,
      context,
      proc: undefined,
      restarting: undefined,
      startedAt: 0,
      backoffStep: undefined,
    }
    this.all.add(child)
    this.byId?.set(spec.id, child)
    claimName(slot, spec.name)
    return child
  }

  remove(child: ChildState): void {
    this.detach(child)
    this.all.delete(child)
    this.byId?.delete(child.spec.id)
    child.slot.release()
  }

  /** Leaves a child stopped, with no restart to come. */
  retire(child: ChildState): void {
    if (child.spec.restart === "temporary" || this.byId === undefined) return this.remove(child)
    this.detach(child)
    child.slot.release()
  }

  /** Forgets the process of a child, and calls off its restart. */
  detach(child: ChildState): void {
    if (child.proc !== undefined) this.byProc.delete(child.proc)
    child.proc = child.restarting = undefined
  }

  /** Gives up the names that no later incarnation of this supervisor is going to bring back. */
  releaseNames(): void {
    const own = this.self.slot
    for (const { slot } of this.all) {
      if (!own?.wanted || own.children?.get(slot.id) !== slot) slot.release()
    }
  }

  /** Gives the new process, or undefined if the child chose to be ignored. */
  start(child: ChildState): Effect.Effect<Proc | undefined, unknown> {
    const { self } = this
    const { spec, slot } = child
    const run = Effect.updateContext(spec.start, (own: Context.Context<never>) => {
      claimName(slot, spec.name)
      self.startingSlot = slot
      const context =
        child.context === undefined
          ? own
          : child.context.pipe(
              Context.add(CurrentProc, self),
              Context.add(Scope.Scope, Context.getUnsafe(own, Scope.Scope)),
            )
      // The types of `make` and `startChild` made their caller provide the child's services.
      return context as Context.Context<unknown>
    })
    // The child of a killed supervisor may still be winding down, with the name and resources that it had.
    const orphan = slot.latest?.alive ? slot.latest : undefined
    return (orphan === undefined ? run : Effect.andThen(this.stopAll([[orphan, spec]]), run)).pipe(
      Effect.flatMap((pid) => this.adopt(child, pid === undefined ? undefined : procOf(pid))),
      Effect.ensuring(Effect.sync(() => (self.startingSlot = undefined))),
    )
  }

  private adopt(child: ChildState, proc: Proc | undefined): Effect.Effect<Proc | undefined, unknown> {
    const { self } = this
    const { spec, slot } = child
    if (proc === undefined) return Effect.as(Effect.succeed(this.retire(child)), undefined)
    // A hand-written `start` may have left out the link or the name.
    const linked = proc.parent === self
    proc.parent = self
    if (spec.name !== undefined && whereis(self.world, spec.name) !== proc) {
      const taken = register(proc, spec.name)
      if (taken !== undefined) return Effect.andThen(this.stopAll([[proc, spec]]), Effect.fail(taken))
    }
    if (proc.reason === undefined) link(self, proc)
    else if (!linked) deliver(self, trapped(proc, proc.reason))
    proc.slot = slot
    proc.quiet = true
    slot.latest = proc
    this.detach(child)
    child.proc = proc
    child.startedAt = self.scheduler.timers.now()
    this.byProc.set(proc, child)
    return Effect.succeed(proc)
  }

  /** Stops these children at the same time, each within its own `shutdown`. They keep their claims on their names. */
  stop(children: Iterable<ChildState>): Effect.Effect<void> {
    return Effect.suspend(() => {
      const running: Array<readonly [Proc, CheckedSpec]> = []
      for (const child of children) {
        if (child.proc !== undefined && child.restarting === undefined) running.push([child.proc, child.spec])
        this.detach(child)
      }
      if (running.length === 0) return Effect.void
      const report = ([proc, spec]: readonly [Proc, CheckedSpec]): Effect.Effect<void> => {
        const { slot, reason } = proc
        if (slot === undefined || reason === undefined) return Effect.void
        slot.lastExit = reason
        const asked = reason._tag === "killed" && spec.shutdown === "brutal_kill"
        return ExitReason.isAbnormal(reason) && !asked ? Reports.exited(slot, reason) : Effect.void
      }
      return Effect.andThen(this.stopAll(running), Effect.forEach(running, report, { discard: true }))
    })
  }

  private stopAll(running: ReadonlyArray<readonly [Proc, CheckedSpec]>): Effect.Effect<void> {
    return waitFor((wait) => {
      let left = running.length
      const done = (): void => {
        if (--left === 0) wait.settle(Effect.void)
      }
      for (const [proc, spec] of running) {
        // Nobody waits for the finalizers of a process that was killed.
        stopThen(proc, proc.reason?._tag === "killed" ? "brutal_kill" : spec.shutdown, done)
      }
    })
  }
}
