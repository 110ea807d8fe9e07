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
import { isExit, isParentExit, onExit } from "../../process/kernel/signals.ts"
import { leave, markStopping } from "../../process/kernel/stop.ts"
import { DelayedMessage } from "../../process/scheduler/sendAfter.ts"
import type { Pid } from "../../process/types.ts"
import { toCount, toMillis } from "../../shared/check.ts"
import { type ChildStartError, GaveUp, MaxChildren } from "../errors.ts"
import { Call } from "../genServer/call.ts"
import type { CheckedSpec, ChildState } from "./checkChild.ts"
import { Children, startFailed } from "./children.ts"
import * as Reports from "./reports.ts"

/** Who is restarted along with a child that exits: nobody, all its siblings, or those started after it. */
export type Strategy = "one_for_one" | "one_for_all" | "rest_for_one"

/** When the end of significant children shuts their supervisor down. */
export type AutoShutdown = "never" | "any_significant" | "all_significant"

/** A supervisor gives up when it has to restart more than `maxRestarts` times `within` a period. */
export interface Intensity {
  /** Defaults to 3. */
  readonly maxRestarts?: number | undefined
  /** Defaults to 5 seconds. */
  readonly within?: Duration.Input | undefined
}

export interface Policy {
  readonly kind: "supervisor" | "dynamicSupervisor" | "taskSupervisor"
  readonly strategy: Strategy
  readonly autoShutdown: AutoShutdown
  readonly maxRestarts: number
  readonly withinMillis: number
  readonly maxChildren: number
  readonly specs: ReadonlyArray<CheckedSpec>
}

export const toIntensity = (options: Intensity): Pick<Policy, "maxRestarts" | "withinMillis"> => ({
  maxRestarts: toCount("maxRestarts", options.maxRestarts ?? 3, 0),
  withinMillis: toMillis("within", options.within ?? 5000),
})

export const checkSignificance = (spec: CheckedSpec, autoShutdown: AutoShutdown): CheckedSpec => {
  if (spec.significant && (autoShutdown === "never" || spec.restart === "permanent")) {
    throw new TypeError(
      `Child "${spec.id}" is significant, which needs restart "transient" or "temporary" and a Supervisor with autoShutdown`,
    )
  }
  return spec
}

/** A restart put off until the supervisor has read its other mail, or until a backoff has passed. */
class PendingRestart {
  readonly group: ReadonlyArray<ChildState>
  /** A retry after a failed start is a restart in its own right; the end of a backoff is not. */
  readonly isRetry: boolean

  constructor(group: ReadonlyArray<ChildState>, isRetry: boolean) {
    this.group = group
    this.isRetry = isRetry
    for (const child of group) child.restarting = this
  }
}

type Request = (supervisor: Supervision, call: Call) => Effect.Effect<unknown, unknown>

export class Supervision {
  readonly idleMillis = Infinity
  readonly self: Proc
  readonly policy: Policy
  readonly children: Children
  /** When it restarted, oldest first from `oldestRestart`. */
  private restartTimes: Array<number> = []
  private oldestRestart = 0

  constructor(self: Proc, policy: Policy) {
    this.self = self
    this.policy = policy
    this.children = new Children(self, policy.kind !== "supervisor")
  }

  idle(): undefined {}

  handle(message: unknown): Effect.Effect<void, unknown> | undefined {
    if (message instanceof Call) {
      // `ask` is the only sender whose check of the target lets a supervisor pass.
      const outcome = Effect.exit(Effect.suspend(() => (message.request as Request)(this, message)))
      return Effect.flatMap(outcome, (exit) =>
        this.self.leaving === undefined ? Effect.succeed(message.settle(exit)) : Effect.interrupt,
      )
    }
    if (message instanceof PendingRestart) {
      const due = message.group.filter((child) => child.restarting === message)
      if (due[0] === undefined) return undefined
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
      const exit = yield* Effect.exit(this.children.start(child))
      if (exit._tag === "Success") continue
      yield* this.stopChildren()
      return yield* startFailed(child.spec.id, exit.cause)
    }
  })

  /** Starts a child on request. One that fails is not retried. */
  startOnce(child: ChildState, undo: () => void): Effect.Effect<Pid | undefined, ChildStartError> {
    return Effect.matchCauseEffect(this.children.start(child), {
      onSuccess: (proc) => Effect.succeed(proc?.pid),
      onFailure: (cause) => {
        undo()
        return Effect.fail(startFailed(child.spec.id, cause))
      },
    })
  }

  add(spec: CheckedSpec, context: Context.Context<never>): Effect.Effect<Pid | undefined, ChildStartError> {
    const child = this.children.add(checkSignificance(spec, this.policy.autoShutdown), context)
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

  private stopChildren(): Effect.Effect<void> {
    const { children } = this
    markStopping(this.self)
    children.releaseNames()
    if (children.byId === undefined) return children.stop(children.all)
    return Effect.forEach([...children.all].toReversed(), (child) => children.stop([child]), {
      discard: true,
    })
  }

  private exited(child: ChildState, reason: ExitReason.ExitReason): Effect.Effect<void> | undefined {
    const { spec, slot } = child
    slot.lastExit = reason
    const abnormal = ExitReason.isAbnormal(reason)
    if (spec.restart === "permanent" || (spec.restart === "transient" && abnormal)) {
      // A child that stayed up for a whole period starts its backoff afresh.
      if (this.self.scheduler.timers.now() - child.startedAt >= this.policy.withinMillis)
        child.backoffStep = undefined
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

  private mayRestart(): boolean {
    const { maxRestarts, withinMillis } = this.policy
    if (maxRestarts === Infinity) return true
    const now = this.self.scheduler.timers.now()
    this.restartTimes.push(now)
    while (now - this.restartTimes[this.oldestRestart]! > withinMillis) this.oldestRestart++
    if (this.oldestRestart * 2 > this.restartTimes.length) {
      this.restartTimes = this.restartTimes.slice(this.oldestRestart)
      this.oldestRestart = 0
    }
    return this.restartTimes.length - this.oldestRestart <= maxRestarts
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
    if (!this.mayRestart()) {
      const period = Duration.format(Duration.millis(policy.withinMillis))
      return this.giveUp(child, `more than ${policy.maxRestarts} restarts within ${period}`)
    }
    return Effect.gen({ self: this }, function* () {
      const delay = yield* this.backoff(child)
      if (delay === undefined) return yield* this.giveUp(child, "its backoff schedule ended")
      const group = this.groupOf(child)
      for (const other of group.toReversed()) {
        if (other === child) continue
        if (other.spec.restart === "temporary") other.slot.release()
        else claimName(other.slot, other.spec.name)
        yield* children.stop([other])
        if (other.spec.restart === "temporary") children.remove(other)
      }
      const kept = group.filter((other) => children.all.has(other))
      if (delay === 0) return yield* this.startAgain(kept)
      // oxlint-disable-next-line no-new -- It schedules itself.
      new DelayedMessage(yield* Effect.context(), self.pid, new PendingRestart(kept, false), delay)
    })
  }

  /** The milliseconds to wait before restarting, or undefined if the schedule has ended. */
  backoff(child: ChildState): Effect.Effect<number | undefined> {
    const { spec, slot } = child
    const schedule = spec.backoff
    if (schedule === undefined) return Effect.succeed(0)
    return Effect.gen({ self: this }, function* () {
      const step = (child.backoffStep ??= yield* Schedule.toStep(schedule))
      const now = this.self.scheduler.clock.currentTimeMillisUnsafe()
      const exit = yield* Effect.exit(step(now, slot.lastExit ?? ExitReason.noproc))
      return exit._tag === "Success" ? Duration.toMillis(exit.value[1]) : undefined
    })
  }

  private startAgain(group: ReadonlyArray<ChildState>): Effect.Effect<void> {
    return Effect.gen({ self: this }, function* () {
      for (const [index, child] of group.entries()) {
        const exit = yield* Effect.exit(this.children.start(child))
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
    onExit(proc, () => {
      supervision.children.releaseNames()
      // A pid may be kept for long, and must not keep the tree.
      proc.attachment = undefined
    })
    return Effect.flatMap(supervision.boot(), () => {
      ack(proc)
      return Effect.orDie(serve(proc, supervision))
    })
  }
