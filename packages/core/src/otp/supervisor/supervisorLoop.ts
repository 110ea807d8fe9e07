// The supervisor process, static or dynamic: OTP's rules for when children are restarted.
import type * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import * as ExitReason from "../../process/ExitReason.ts"
import { deliver, serve } from "../../process/kernel/mailbox.ts"
import { claimName } from "../../process/kernel/names.ts"
import { labelOf, type Proc, procOf } from "../../process/kernel/proc.ts"
import { isReleased, releaseNow, whenReleased } from "../../process/kernel/release.ts"
import { exitNow, isExit, isParentExit, onExit } from "../../process/kernel/signals.ts"
import { leave, markStopping } from "../../process/kernel/stop.ts"
import { DelayedMessage } from "../../process/scheduler/sendAfter.ts"
import type { Pid } from "../../process/types.ts"
import { type ChildStartError, GaveUp, MaxChildren } from "../errors.ts"
import { PendingCall } from "../genServer/call.ts"
import type { CheckedSpec, ChildState } from "./checkChild.ts"
import { childContext } from "./childContext.ts"
import { Children, startFailed } from "./children.ts"
import { checkSignificance, type Policy } from "./policy.ts"
import * as Reports from "./reports.ts"
import { RestartBudget } from "./restartBudget.ts"

/** A restart put off until the supervisor has read its other mail, or until a backoff or a clean-up has ended. */
class PendingRestart {
  readonly group: ReadonlyArray<ChildState>
  /** A retry after a failed start is a restart in its own right; the end of a backoff is not. */
  readonly isRetry: boolean
  /** A dead process whose release it waits for. */
  readonly predecessor: Proc | undefined

  constructor(group: ReadonlyArray<ChildState>, isRetry: boolean, predecessor?: Proc) {
    this.predecessor = predecessor
    this.group = group
    this.isRetry = isRetry
    for (const child of group) child.restarting = this
  }
}

type Request = (supervisor: Supervision, call: PendingCall) => Effect.Effect<unknown, unknown>

export class Supervision {
  readonly idleMillis = Infinity
  readonly self: Proc
  readonly policy: Policy
  readonly children: Children
  private readonly budget: RestartBudget
  /** Set from the moment that it is told to stop, which may be long before it reads that message. */
  private stopReason: ExitReason.ExitReason | undefined = undefined
  /** The child whose start or backoff schedule it is running. That is users' code, and may never end. */
  private busyWith: ChildState | undefined = undefined

  constructor(self: Proc, policy: Policy) {
    this.self = self
    this.policy = policy
    this.children = new Children(
      self,
      policy.kind === "dynamicSupervisor" || policy.kind === "taskSupervisor",
    )
    this.budget = new RestartBudget(policy.limit)
  }

  idle(): undefined {}

  handle(message: unknown): Effect.Effect<void, unknown> | undefined {
    if (message instanceof PendingCall) {
      // `ask` is the only sender whose check of the target lets a supervisor pass.
      const outcome = Effect.exit(Effect.suspend(() => (message.request as Request)(this, message)))
      return Effect.flatMap(outcome, (exit) =>
        this.self.leaving === undefined ? Effect.succeed(message.settle(exit)) : Effect.interrupt,
      )
    }
    if (message instanceof PendingRestart) {
      const due = message.group.filter((child) => child.restarting === message)
      if (due[0] === undefined) return undefined
      if (message.predecessor !== undefined && !isReleased(message.predecessor)) return this.resume(message)
      return message.isRetry ? this.restart(due[0]) : this.startAgain(due)
    }
    if (isParentExit(this.self, message)) return this.terminate(message.reason)
    if (!isExit(message)) return Effect.logWarning(`${labelOf(this.self)} ignored a message`, message)
    const child = this.children.byProc.get(procOf(message.pid))
    return child === undefined || child.restarting ? undefined : this.exited(child, message.reason)
  }

  readonly boot = Effect.fnUntraced(function* (this: Supervision): Effect.fn.Return<void, ChildStartError> {
    this.children.inherit(this.policy.specs)
    for (const child of this.children.all) {
      const exit = yield* Effect.exit(this.start(child))
      if (exit._tag === "Success") continue
      yield* this.stopChildren()
      return yield* startFailed(child.spec.id, exit.cause)
    }
  })

  /** Hears of an order to stop as it is sent. It must not run users' code, so it acts from the run queue. */
  requestStop(reason: ExitReason.ExitReason): void {
    this.stopReason ??= reason
    this.self.scheduler.enqueue({ nextRunnable: undefined, run: () => this.abort() })
  }

  /** Interrupts users' code, if that keeps it from stopping. `supervise` then stops the children. */
  private abort(): void {
    const { self, stopReason, busyWith } = this
    if (stopReason === undefined || busyWith === undefined || self.leaving !== undefined || !self.alive)
      return
    const { context } = self.fiber!
    self.leaving = stopReason
    // A start that cannot be interrupted is left behind.
    const fire = (): void => {
      if (this.busyWith === undefined) return
      Effect.runForkWith(context)(this.stopChildren()).addObserver(() => {
        exitNow(self, stopReason)
        releaseNow(self)
      })
    }
    const timer = { deadline: 0, order: 0, index: -1, fire }
    self.scheduler.startTimer(timer, busyWith.slot.shutdown)
    onExit(self, () => self.scheduler.cancelTimer(timer))
    self.fiber!.interruptUnsafe()
  }

  /** Runs work for `child` that an order to stop cuts short. */
  private unlessStopped<A, E>(child: ChildState, work: () => Effect.Effect<A, E>): Effect.Effect<A, E> {
    return Effect.suspend(() => {
      this.busyWith = child
      if (this.stopReason === undefined) return work()
      this.abort()
      return Effect.interrupt
    }).pipe(Effect.ensuring(Effect.sync(() => (this.busyWith = undefined))))
  }

  start(child: ChildState): Effect.Effect<Proc | undefined, unknown> {
    return this.unlessStopped(child, () => this.children.start(child))
  }

  /** Starts a child on request. One that fails is not retried. */
  startOnce(child: ChildState, undo: () => void): Effect.Effect<Pid | undefined, ChildStartError> {
    return Effect.matchCauseEffect(this.start(child), {
      onSuccess: (proc) => Effect.succeed(proc?.pid),
      onFailure: (cause) => {
        undo()
        return Effect.fail(startFailed(child.spec.id, cause))
      },
    })
  }

  /** `context` is that of the caller, who provides the child's services. */
  add(spec: CheckedSpec, context: Context.Context<never>): Effect.Effect<Pid | undefined, ChildStartError> {
    const forCaller = this.policy.kind === "taskSupervisor" && spec.restart === "temporary"
    const services = childContext(context, this.self.fiber!.context, forCaller)
    const child = this.children.add(checkSignificance(spec, this.policy.autoShutdown), services)
    return this.startOnce(child, () => this.children.remove(child))
  }

  /** `add` for a dynamic supervisor, which may be full. */
  admit(
    spec: CheckedSpec,
    context: Context.Context<never>,
  ): Effect.Effect<Pid | undefined, ChildStartError | MaxChildren> {
    const { maxChildren } = this.policy
    if (this.children.all.size >= maxChildren) return Effect.fail(new MaxChildren({ maxChildren }))
    return this.add(spec, context)
  }

  terminateChild(child: ChildState): Effect.Effect<void> {
    // Each of a queue of these could take a whole shutdown time.
    if (this.stopReason !== undefined) return this.terminate(this.stopReason)
    child.slot.release()
    const wasRestarting = child.restarting !== undefined
    return Effect.map(this.children.stop([child]), () => {
      this.children.retire(child)
      if (!wasRestarting || this.policy.strategy === "one_for_one") return
      // Siblings that were waiting for this child's retry now stay down, as in OTP.
      const retrying = [...this.children.all].find(
        (other) => other.restarting instanceof PendingRestart && other.restarting.isRetry,
      )
      const covered = new Set(retrying === undefined ? [] : this.groupOf(retrying))
      for (const other of this.children.all) {
        if (other.proc === undefined && !other.restarting && !covered.has(other)) other.slot.release()
      }
    })
  }

  terminate(reason: ExitReason.ExitReason): Effect.Effect<never> {
    return Effect.suspend(() => {
      this.self.leaving = reason
      return Effect.andThen(this.stopChildren(), leave(this.self, reason))
    })
  }

  stopChildren(): Effect.Effect<void> {
    const { children } = this
    markStopping(this.self)
    children.releaseNames()
    if (children.byId === undefined)
      return Effect.andThen(children.stop(children.all), children.awaitRemoved())
    return Effect.andThen(
      children.awaitRemoved(),
      Effect.forEach([...children.all].toReversed(), (child) => children.stop([child]), { discard: true }),
    )
  }

  private exited(child: ChildState, reason: ExitReason.ExitReason): Effect.Effect<void> | undefined {
    const { spec, slot } = child
    slot.lastExit = reason
    const abnormal = ExitReason.isAbnormal(reason)
    if (spec.restart === "permanent" || (spec.restart === "transient" && abnormal)) {
      // A child that stayed up for a whole period starts its backoff afresh.
      const { withinMillis } = this.policy.perChild ?? this.policy.limit
      if (this.self.scheduler.timers.now() - child.startedAt >= withinMillis) child.backoffStep = undefined
      return Effect.flatMap(Reports.exited(slot, reason), () => this.restart(child))
    }
    this.children.retire(child)
    const report = abnormal ? Reports.exited(slot, reason) : undefined
    if (!spec.significant) return report
    const remains = (other: ChildState): boolean =>
      other.spec.significant && (other.proc ?? other.restarting) !== undefined
    if (this.policy.autoShutdown === "all_significant" && [...this.children.all].some(remains)) return report
    return Effect.andThen(report ?? Effect.void, this.terminate(ExitReason.shutdown()))
  }

  private groupOf(child: ChildState): Array<ChildState> {
    if (this.policy.strategy === "one_for_one") return [child]
    const all = [...this.children.all]
    return this.policy.strategy === "one_for_all" ? all : all.slice(all.indexOf(child))
  }

  /** Deals with a child that has used up its own restarts: it alone goes if there is a limit for each child. */
  private exhausted(child: ChildState, limit: string): Effect.Effect<void> {
    if (this.policy.perChild === undefined) return this.giveUp(child, limit)
    this.children.remove(child)
    return Reports.dropped(child.slot, limit)
  }

  private giveUp(child: ChildState, limit: string): Effect.Effect<never> {
    const { slot } = child
    const reason = slot.lastExit ?? ExitReason.noproc
    const error = new GaveUp({ supervisor: labelOf(this.self), id: slot.id, reason, limit })
    this.children.detach(child)
    return Effect.andThen(Reports.gaveUp(slot, error), this.terminate(ExitReason.shutdown(error)))
  }

  private restart(child: ChildState): Effect.Effect<void> {
    const { children, policy, self } = this
    const now = self.scheduler.timers.now()
    if (policy.perChild !== undefined) {
      const budget = (child.budget ??= new RestartBudget(policy.perChild))
      if (!budget.spend(now)) return this.exhausted(child, budget.describe())
    }
    if (!this.budget.spend(now)) return this.giveUp(child, this.budget.describe())
    return Effect.gen({ self: this }, function* () {
      const delay = yield* this.backoff(child)
      if (delay === undefined) return yield* this.exhausted(child, "its backoff schedule ended")
      const group = this.groupOf(child)
      if (group.length > 1) yield* children.awaitRemoved()
      for (const other of group.toReversed()) {
        if (other === child) {
          // Those before it may hold what its finalizers still use.
          if (other !== group[0]) yield* children.awaitEnd(child)
          continue
        }
        if (other.spec.restart === "temporary") other.slot.release()
        else claimName(other.slot, other.spec.name)
        yield* children.stop([other])
        if (other.spec.restart === "temporary") children.remove(other)
      }
      const kept = group.filter((other) => children.all.has(other))
      // The children of a dynamic supervisor are strangers, and one's clean-up must not hold up the others.
      const previous = children.byId === undefined ? child.slot.latest : undefined
      const cleaningUp = previous !== undefined && !previous.alive && !isReleased(previous)
      if (delay === 0 && !cleaningUp) return yield* this.startAgain(kept)
      const pending = new PendingRestart(kept, false, cleaningUp ? previous : undefined)
      if (delay === 0) return this.resume(pending)
      // oxlint-disable-next-line no-new -- It schedules itself.
      new DelayedMessage(yield* Effect.context(), self.pid, pending, delay)
    })
  }

  /** Has a restart go on once the predecessor that it waits for is released. */
  private resume(pending: PendingRestart): undefined {
    whenReleased(pending.predecessor!, () => deliver(this.self, pending))
  }

  /** The milliseconds to wait before restarting, or undefined if the schedule has ended or failed. */
  backoff(child: ChildState): Effect.Effect<number | undefined> {
    const { spec, slot } = child
    const schedule = spec.backoff
    if (schedule === undefined) return Effect.succeed(0)
    const next = Effect.gen({ self: this }, function* () {
      const step = (child.backoffStep ??= yield* Schedule.toStep(schedule))
      const now = this.self.scheduler.clock.currentTimeMillisUnsafe()
      return Duration.toMillis((yield* step(now, slot.lastExit ?? ExitReason.noproc))[1])
    })
    return this.unlessStopped(child, () => Effect.catchCause(next, () => Effect.undefined))
  }

  private startAgain(group: ReadonlyArray<ChildState>): Effect.Effect<void> {
    return Effect.gen({ self: this }, function* () {
      for (const [index, child] of group.entries()) {
        const exit = yield* Effect.exit(this.start(child))
        if (exit._tag === "Failure") return yield* this.retry(child, exit.cause, group.slice(index + 1))
        if (exit.value === undefined) continue
        child.slot.restarts++
        yield* Reports.restarted(child.slot, exit.value)
      }
    })
  }

  retry(
    child: ChildState,
    cause: Cause.Cause<unknown>,
    rest: ReadonlyArray<ChildState>,
  ): Effect.Effect<void> {
    for (const other of rest) this.children.detach(other)
    child.slot.lastExit = ExitReason.crash(cause)
    deliver(this.self, new PendingRestart([child], true))
    return Reports.failedToRestart(child.slot, cause)
  }
}

/** The body of a supervisor process, for `start` and `startScoped`. */
export const supervise =
  (policy: Policy) =>
  (proc: Proc, ack: (proc: Proc) => void): Effect.Effect<never, ChildStartError> => {
    const supervision = new Supervision(proc, policy)
    proc.trapsExits = true
    proc.attachment = supervision
    policy.beforeBoot?.(proc)
    proc.onStopRequest = (reason) => supervision.requestStop(reason)
    onExit(proc, () => {
      supervision.children.releaseNames()
      // A pid may be kept for long, and must not keep the tree.
      proc.attachment = proc.onStopRequest = undefined
    })
    return Effect.flatMap(supervision.boot(), () => {
      ack(proc)
      return Effect.orDie(serve(proc, supervision))
    }).pipe(
      // After an interruption or a defect, the children are still running.
      Effect.onError(() => (proc.alive ? supervision.stopChildren() : Effect.void)),
    )
  }
