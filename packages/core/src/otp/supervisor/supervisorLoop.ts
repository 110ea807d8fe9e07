// The supervisor process, static or dynamic: OTP's rules for when children are restarted.
import type * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import { Delayed } from "../../process/scheduler/sendAfter.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { labelOf } from "../../process/kernel/fiber.ts"
import { leave, markStopping } from "../../process/kernel/lifecycle.ts"
import { deliver, serve } from "../../process/kernel/mailbox.ts"
import { toCount, toMillis } from "../../shared/check.ts"
import { type Proc, procOf } from "../../process/kernel/proc.ts"
import { isExit, isParentExit, onExit } from "../../process/kernel/signals.ts"
import type { Pid } from "../../process/types.ts"
import { Brood, startFailed } from "./children.ts"
import { Call } from "../genServer/call.ts"
import type { Member, Plan } from "./checkChild.ts"
import { type ChildStartError, GaveUp } from "../errors.ts"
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
  readonly plans: ReadonlyArray<Plan>
}

export const toIntensity = (options: Intensity): Pick<Policy, "maxRestarts" | "withinMillis"> => ({
  maxRestarts: toCount("maxRestarts", options.maxRestarts ?? 3, 0),
  withinMillis: toMillis("within", options.within ?? 5000),
})

export const checkSignificance = (plan: Plan, autoShutdown: AutoShutdown): Plan => {
  if (plan.significant && (autoShutdown === "never" || plan.restart === "permanent")) {
    throw new TypeError(
      `Child "${plan.id}" is significant, which needs restart "transient" or "temporary" and a Supervisor with autoShutdown`,
    )
  }
  return plan
}

/** A restart put off until the supervisor has read its other mail, or until a backoff has passed. */
class Later {
  readonly members: ReadonlyArray<Member>
  /** A retry after a failed start is a restart in its own right; the end of a backoff is not. */
  readonly isRetry: boolean

  constructor(members: ReadonlyArray<Member>, isRetry: boolean) {
    this.members = members
    this.isRetry = isRetry
    for (const member of members) member.restarting = this
  }
}

type Request = (supervisor: Supervision, call: Call) => Effect.Effect<unknown, unknown>

export class Supervision {
  readonly idleMillis = Infinity
  readonly self: Proc
  readonly policy: Policy
  readonly brood: Brood
  /** When it restarted, oldest first from `oldestRestart`. */
  private restartTimes: Array<number> = []
  private oldestRestart = 0

  constructor(self: Proc, policy: Policy) {
    this.self = self
    this.policy = policy
    this.brood = new Brood(self, policy.kind !== "supervisor")
  }

  idle(): undefined {}

  handle(message: unknown): Effect.Effect<void, unknown> | undefined {
    if (message instanceof Call) {
      // Only `ask` gets a call past `vetSupervisor`.
      const outcome = Effect.exit(Effect.suspend(() => (message.request as Request)(this, message)))
      return Effect.flatMap(outcome, (exit) =>
        this.self.leaving === undefined ? Effect.succeed(message.settle(exit)) : Effect.interrupt,
      )
    }
    if (message instanceof Later) {
      const due = message.members.filter((member) => member.restarting === message)
      if (due[0] === undefined) return undefined
      return message.isRetry ? this.restart(due[0]) : this.startAgain(due)
    }
    if (isParentExit(this.self, message)) return this.terminate(message.reason)
    if (!isExit(message)) return Effect.logWarning(`${labelOf(this.self)} ignored a message`, message)
    const member = this.brood.byProc.get(procOf(message.pid))
    return member === undefined || member.restarting ? undefined : this.exited(member, message.reason)
  }

  readonly boot = Effect.fnUntraced(function* (this: Supervision): Effect.fn.Return<void, ChildStartError> {
    this.brood.inherit(this.policy.plans)
    for (const member of this.brood.members) {
      const exit = yield* Effect.exit(this.brood.start(member))
      if (exit._tag === "Success") continue
      yield* this.stopChildren()
      return yield* startFailed(member.plan.id, exit.cause)
    }
  })

  /** Starts a child on request. One that fails is not retried. */
  startOnce(member: Member, undo: () => void): Effect.Effect<Pid | undefined, ChildStartError> {
    return Effect.matchCauseEffect(this.brood.start(member), {
      onSuccess: (proc) => Effect.succeed(proc?.pid),
      onFailure: (cause) => {
        undo()
        return Effect.fail(startFailed(member.plan.id, cause))
      },
    })
  }

  add(plan: Plan, context: Context.Context<never>): Effect.Effect<Pid | undefined, ChildStartError> {
    const member = this.brood.add(checkSignificance(plan, this.policy.autoShutdown), context)
    return this.startOnce(member, () => this.brood.remove(member))
  }

  terminateChild(member: Member): Effect.Effect<void> {
    member.slot.release()
    const wasRestarting = member.restarting !== undefined
    return Effect.map(this.brood.stop([member]), () => {
      this.brood.retire(member)
      if (!wasRestarting || this.policy.strategy === "one_for_one") return
      // Siblings that were waiting for this child's retry now stay down, as in OTP.
      const retrying = [...this.brood.members].find(
        (other) => other.restarting instanceof Later && other.restarting.isRetry,
      )
      const covered = new Set(retrying === undefined ? [] : this.groupOf(retrying))
      for (const other of this.brood.members) {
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
    const { brood } = this
    markStopping(this.self)
    brood.releaseNames()
    if (brood.byId === undefined) return brood.stop(brood.members)
    return Effect.forEach([...brood.members].toReversed(), (member) => brood.stop([member]), {
      discard: true,
    })
  }

  private exited(member: Member, reason: ExitReason.ExitReason): Effect.Effect<void> | undefined {
    const { plan, slot } = member
    slot.lastExit = reason
    const abnormal = ExitReason.isAbnormal(reason)
    if (plan.restart === "permanent" || (plan.restart === "transient" && abnormal)) {
      // A child that stayed up for a whole period starts its backoff afresh.
      if (this.self.scheduler.timers.now() - member.startedAt >= this.policy.withinMillis)
        member.backoffStep = undefined
      return Effect.flatMap(Reports.exited(slot, reason), () => this.restart(member))
    }
    this.brood.retire(member)
    const report = abnormal ? Reports.exited(slot, reason) : undefined
    if (!plan.significant) return report
    const remains = (other: Member): boolean =>
      other.plan.significant && (other.proc ?? other.restarting) !== undefined
    if (this.policy.autoShutdown === "all_significant" && [...this.brood.members].some(remains)) return report
    return Effect.andThen(report ?? Effect.void, this.terminate(ExitReason.shutdown()))
  }

  private groupOf(member: Member): Array<Member> {
    if (this.policy.strategy === "one_for_one") return [member]
    const all = [...this.brood.members]
    return this.policy.strategy === "one_for_all" ? all : all.slice(all.indexOf(member))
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

  private giveUp(member: Member, limit: string): Effect.Effect<never> {
    const { slot } = member
    const reason = slot.lastExit ?? ExitReason.noproc
    const error = new GaveUp({ supervisor: labelOf(this.self), id: slot.id, reason, limit })
    this.brood.vacate(member)
    return Effect.andThen(Reports.gaveUp(slot, error), this.terminate(ExitReason.shutdown(error)))
  }

  private restart(member: Member): Effect.Effect<void> {
    const { brood, policy, self } = this
    if (!this.mayRestart()) {
      const period = Duration.format(Duration.millis(policy.withinMillis))
      return this.giveUp(member, `more than ${policy.maxRestarts} restarts within ${period}`)
    }
    return Effect.gen({ self: this }, function* () {
      const delay = yield* this.backoff(member)
      if (delay === undefined) return yield* this.giveUp(member, "its backoff schedule ended")
      const group = this.groupOf(member)
      for (const other of group.toReversed()) {
        if (other === member) continue
        if (other.plan.restart === "temporary") other.slot.release()
        else other.slot.claim(other.plan.name)
        yield* brood.stop([other])
        if (other.plan.restart === "temporary") brood.remove(other)
      }
      const kept = group.filter((other) => brood.members.has(other))
      if (delay === 0) return yield* this.startAgain(kept)
      // oxlint-disable-next-line no-new -- It schedules itself.
      new Delayed(yield* Effect.context(), self.pid, new Later(kept, false), delay)
    })
  }

  /** The milliseconds to wait before restarting, or undefined if the schedule has ended. */
  backoff(member: Member): Effect.Effect<number | undefined> {
    const { plan, slot } = member
    const schedule = plan.backoff
    if (schedule === undefined) return Effect.succeed(0)
    return Effect.gen({ self: this }, function* () {
      const step = (member.backoffStep ??= yield* Schedule.toStep(schedule))
      const now = this.self.scheduler.clock.currentTimeMillisUnsafe()
      const exit = yield* Effect.exit(step(now, slot.lastExit ?? ExitReason.noproc))
      return exit._tag === "Success" ? Duration.toMillis(exit.value[1]) : undefined
    })
  }

  private startAgain(members: ReadonlyArray<Member>): Effect.Effect<void> {
    return Effect.gen({ self: this }, function* () {
      for (const [index, member] of members.entries()) {
        const exit = yield* Effect.exit(this.brood.start(member))
        if (exit._tag === "Failure") return yield* this.retry(member, exit.cause, members.slice(index + 1))
        if (exit.value === undefined) continue
        member.slot.restarts++
        yield* Reports.restarted(member.slot, exit.value)
      }
    })
  }

  retry(member: Member, cause: Cause.Cause<unknown>, rest: ReadonlyArray<Member>): Effect.Effect<void> {
    for (const other of rest) this.brood.vacate(other)
    member.slot.lastExit = ExitReason.crash(cause)
    deliver(this.self, new Later([member], true))
    return Reports.failedToRestart(member.slot, cause)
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
      supervision.brood.releaseNames()
      // A pid may be kept for long, and must not keep the tree.
      proc.attachment = undefined
    })
    return Effect.flatMap(supervision.boot(), () => {
      ack(proc)
      return Effect.orDie(serve(proc, supervision))
    })
  }
