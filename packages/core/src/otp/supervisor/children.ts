import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { ProcessExited } from "../../process/errors.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { deliver } from "../../process/kernel/mailbox.ts"
import { claimName, findEntry, register, whereis } from "../../process/kernel/names.ts"
import { ChildSlot, isWithin, labelOf, type Proc, procOf } from "../../process/kernel/proc.ts"
import { isReleased } from "../../process/kernel/release.ts"
import { link, trapped } from "../../process/kernel/signals.ts"
import { awaitRelease, stopThen } from "../../process/kernel/stop.ts"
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
      budget: undefined,
    }
    slot.permanent = spec.restart === "permanent"
    slot.shutdown = spec.shutdown === "brutal_kill" ? 0 : spec.shutdown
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

  /** The processes whose resources a new incarnation of `child` may need, and that are not yet released. */
  private predecessorsOf({ spec, slot }: ChildState): Array<Proc | undefined> {
    const named =
      spec.name === undefined ? undefined : findEntry(this.self.processTable, spec.name)?.lastHolder
    return this.byId === undefined
      ? [named]
      : [named, ...this.removed().filter((proc) => proc.slot?.id === slot.id)]
  }

  /** Children that it has forgotten, such as temporary ones, and that are not yet released. */
  private removed(): Array<Proc> {
    return [...(this.self.cleanup?.descendants ?? [])].filter(
      ({ slot }) => slot !== undefined && this.byId?.get(slot.id)?.slot !== slot,
    )
  }

  /** Waits until the children that it has forgotten are released. */
  awaitRemoved(): Effect.Effect<void> {
    return Effect.suspend(() => Effect.forEach(this.removed(), awaitRelease, { discard: true }))
  }

  /** Waits until a child that has exited is released. */
  awaitEnd(child: ChildState): Effect.Effect<void> {
    return this.stopAll([child])
  }

  /** Gives the new process, or undefined if the child chose to be ignored. */
  start(child: ChildState): Effect.Effect<Proc | undefined, unknown> {
    const { self } = this
    const { spec, slot } = child
    const run = Effect.updateContext(spec.start, (own: Context.Context<never>) => {
      claimName(slot, spec.name)
      self.startingSlot = slot
      // The types of `make` and `startChild` made their caller provide the child's services.
      return (child.context ?? own) as Context.Context<unknown>
    })
    return this.stopAll([child]).pipe(
      Effect.andThen(Effect.forEach(this.predecessorsOf(child), awaitRelease, { discard: true })),
      Effect.andThen(run),
      Effect.flatMap((pid) => this.adopt(child, pid === undefined ? undefined : procOf(pid))),
      Effect.ensuring(
        Effect.sync(() => {
          self.startingSlot = undefined
          // A hand-written `start` runs as the supervisor, and may have changed this.
          self.trapsExits = true
        }),
      ),
    )
  }

  private adopt(child: ChildState, proc: Proc | undefined): Effect.Effect<Proc | undefined, unknown> {
    const { self } = this
    const { spec, slot } = child
    if (proc === undefined) return Effect.as(Effect.succeed(this.retire(child)), undefined)
    if (isWithin(self, proc))
      return Effect.die(new TypeError(`The start of a child gave ${labelOf(proc)}, which is above it`))
    // A hand-written `start` may have left out the link or the name.
    const linked = proc.slot === slot
    if (proc.alive) proc.parent = self
    slot.latest = proc
    if (spec.name !== undefined && whereis(self.processTable, spec.name) !== proc) {
      const taken = register(proc, spec.name)
      if (taken !== undefined) return Effect.andThen(this.stopAll([child]), Effect.fail(taken))
    }
    if (proc.reason === undefined) link(self, proc)
    else if (!linked) deliver(self, trapped(proc, proc.reason))
    proc.slot = slot
    proc.shutdown = slot.shutdown
    proc.quiet = true
    this.detach(child)
    child.proc = proc
    child.startedAt = self.scheduler.timers.now()
    this.byProc.set(proc, child)
    return Effect.succeed(proc)
  }

  /** Stops these children at the same time, each within its own `shutdown`. They keep their claims on their names. */
  stop(children: Iterable<ChildState>): Effect.Effect<void> {
    return Effect.suspend(() => {
      const all = [...children]
      const running = all.filter((child) => child.proc !== undefined && child.restarting === undefined)
      for (const child of all) this.detach(child)
      const report = ({ slot, spec }: ChildState): Effect.Effect<void> => {
        const reason = slot.latest?.reason
        if (reason === undefined) return Effect.void
        slot.lastExit = reason
        const asked = reason._tag === "killed" && spec.shutdown === "brutal_kill"
        return ExitReason.isAbnormal(reason) && !asked ? Reports.exited(slot, reason) : Effect.void
      }
      return Effect.andThen(this.stopAll(all), Effect.forEach(running, report, { discard: true }))
    })
  }

  /** Stops the latest process of each, which may be dead already or a child of an earlier supervisor, and waits for its release. */
  private stopAll(children: ReadonlyArray<ChildState>): Effect.Effect<void> {
    const unreleased = children.filter(({ slot }) => slot.latest !== undefined && !isReleased(slot.latest))
    if (unreleased.length === 0) return Effect.void
    return waitFor((wait) => {
      let left = unreleased.length
      const done = (): void => {
        if (--left === 0) wait.settle(Effect.void)
      }
      for (const { slot, spec } of unreleased) stopThen(slot.latest!, spec.shutdown, done)
    })
  }
}
