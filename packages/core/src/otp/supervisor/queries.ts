// What callers ask of a supervisor, static or dynamic.
import * as Effect from "effect/Effect"
import { ProcessExited } from "../../process/errors.ts"
import * as ExitReason from "../../process/ExitReason.ts"
import { isWaitingFor, recipient } from "../../process/kernel/names.ts"
import { currentOf, describeKind, labelOf, Proc } from "../../process/kernel/proc.ts"
import { checkReason } from "../../process/reasons.ts"
import type { Name, Pid } from "../../process/types.ts"
import { call, type CheckTarget, type PendingCall } from "../genServer/call.ts"
import type { ChildState } from "./checkChild.ts"
import type { Policy } from "./policy.ts"
import type { Supervision } from "./supervisorLoop.ts"

const checkSupervisor =
  (kinds: ReadonlyArray<Policy["kind"]>): CheckTarget =>
  (server, caller) => {
    if (!kinds.some((kind) => kind === server.kind)) {
      return new TypeError(`${describeKind(server)}, but this function needs a ${kinds[0]}`)
    }
    if (!isWaitingFor(server, caller)) return undefined
    return new TypeError(
      `A child called its supervisor ${labelOf(server)} while that waits for it to start or stop; call it from handleContinue instead`,
    )
  }

const checks = {
  static: checkSupervisor(["supervisor"]),
  dynamic: checkSupervisor(["dynamicSupervisor", "taskSupervisor"]),
  partition: checkSupervisor(["partitionSupervisor"]),
  any: checkSupervisor(["supervisor", "dynamicSupervisor", "taskSupervisor", "partitionSupervisor"]),
}

/** Runs `request` in the supervisor, in turn with its other work. As in OTP, there is no timeout. */
export const ask = <A, E = never>(
  target: Pid | Name,
  kind: keyof typeof checks,
  request: (supervisor: Supervision, call: PendingCall) => Effect.Effect<A, E>,
): Effect.Effect<A, E | ProcessExited> =>
  // Without a deadline it cannot time out, and calling itself from a child's `start` is a defect.
  Effect.catchTag(
    call<A>(target, request, Infinity, checks[kind]),
    ["CallingSelf", "TimeoutError"],
    Effect.die,
  )

/** One child, as `whichChildren` gives it. `pid` is set while it is running. */
export interface ChildInfo {
  readonly id: string
  readonly pid: Pid | undefined
  readonly status: "running" | "restarting" | "stopped"
  readonly type: "worker" | "supervisor"
  readonly restarts: number
}

/** What `countChildren` gives. All but `active` count stopped children too. */
export interface ChildCounts {
  readonly specs: number
  readonly active: number
  readonly supervisors: number
  readonly workers: number
}

const infoOf = ({ spec, slot, proc, restarting }: ChildState): ChildInfo => ({
  id: spec.id,
  pid: restarting ? undefined : proc?.pid,
  status: restarting ? "restarting" : proc ? "running" : "stopped",
  type: spec.type,
  restarts: slot.restarts,
})

export const whichChildren = (target: Pid | Name): Effect.Effect<Array<ChildInfo>, ProcessExited> =>
  ask(target, "any", ({ children }) => Effect.succeed(Array.from(children.all, infoOf)))

export const countChildren = (target: Pid | Name): Effect.Effect<ChildCounts, ProcessExited> =>
  Effect.map(whichChildren(target), (children) => {
    const supervisors = children.filter((child) => child.type === "supervisor").length
    const active = children.filter((child) => child.status === "running").length
    return { specs: children.length, active, supervisors, workers: children.length - supervisors }
  })

export const stop = (target: Pid | Name, reason = ExitReason.normal): Effect.Effect<void, ProcessExited> =>
  Effect.withFiber(({ context }) => {
    checkReason(reason)
    const caller = currentOf(context)
    // By name it reaches a supervisor that is still booting too. What is not a Proc is checked to be a name.
    const found = target instanceof Proc ? Effect.succeed(target) : recipient(context, target as Name)
    return Effect.flatMap(found, (proc) => {
      if (!proc?.alive) return Effect.fail(new ProcessExited({ target, reason: ExitReason.noproc }))
      if (proc !== caller && checks.any(proc, caller) === undefined) proc.onStopRequest?.(reason)
      // The exit itself ends the request, so that the caller finds the supervisor dead and its name free.
      const request = ask<never>(proc.pid, "any", (supervisor) => supervisor.terminate(reason))
      return Effect.catchIf(
        request,
        (error) => error.reason === reason,
        () => Effect.void,
      )
    })
  })
