// Where an operation goes: to one runtime, or to whichever has a name.
import type * as Context from "effect/Context"
import * as ExitReason from "../../process/ExitReason.ts"
import { lookUp, whenSettled } from "../../process/kernel/names.ts"
import { currentOf, type Proc } from "../../process/kernel/proc.ts"
import { processTableOf } from "../../process/kernel/processTable.ts"
import type { Name } from "../../process/types.ts"
import type { Cancel } from "../../shared/callback.ts"
import { RuntimeExited } from "../errors.ts"
import { instanceOf } from "../instance/instance.ts"
import { type CallContext, forLater, type Operation, submit } from "./submit.ts"
import { WaitingCall } from "./waitingCall.ts"

/** `services` are the caller's. Gives the way to cancel, unless the call has ended already. */
export interface Target {
  (operation: Operation, call: CallContext, services: Context.Context<never>): Cancel | undefined
  /** The options that it adds to those of every call. */
  readonly optionKeys?: ReadonlyArray<string>
}

/** The options that a call takes if it goes to `target`. */
export const keysAt = ({ optionKeys }: Target, keys: ReadonlyArray<string>): ReadonlyArray<string> =>
  optionKeys === undefined ? keys : [...keys, ...optionKeys]

/** Hands an operation to a process of the right kind, and fails it with noproc for any other. */
export type Deliver = (proc: Proc | undefined, operation: Operation, call: CallContext) => Cancel | undefined

export const toProcess: Deliver = (proc, operation, call) => {
  const runtime = instanceOf(proc)
  if (runtime !== undefined) return submit(runtime, operation, call)
  call.done(new RuntimeExited({ reason: ExitReason.noproc }))
  return undefined
}

export const nameTarget =
  (name: Name, deliver: Deliver = toProcess): Target =>
  (operation, call, services) => {
    const [processTable, caller] = [processTableOf(services), currentOf(services)]
    const holder = lookUp(processTable, name, caller)
    if (holder !== "later") return deliver(holder, operation, call)
    const delayed = forLater(operation)
    const waiting = new WaitingCall(call, () => stopWaiting?.())
    let stopWaiting: Cancel | undefined
    const attempt = (): void => {
      if (!waiting.isWaiting) return
      const proc = lookUp(processTable, name, caller)
      if (proc !== "later") return waiting.begin(() => deliver(proc, delayed, call))
      // The wait ends on the kernel's stack, which is no place for the caller's callbacks.
      stopWaiting = whenSettled(processTable, name, caller, () => void Promise.resolve().then(attempt))
    }
    attempt()
    return waiting.cancel
  }
