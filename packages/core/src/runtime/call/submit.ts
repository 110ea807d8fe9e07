// What an operation is, and how one is given to a runtime. Nothing here throws: a failure goes to the call.
import type { DispatcherConfigError } from "#dispatcher"
import type { Cancel, Done } from "../../shared/callback.ts"
import { describeThrown } from "../../shared/check.ts"
import { type CallError, ReentrantCall, RuntimeExited, type SourceError } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"
import type { Origin } from "../transport/inFlight.ts"
import { blocker } from "./reentry.ts"

export type OperationError = CallError | SourceError | DispatcherConfigError

/** One use of an operation. */
export interface CallContext extends Origin {
  /** Milliseconds, or undefined for the runtime's own limit. */
  readonly timeout: number | undefined
  /** Only a pool reads it. */
  readonly tenant?: string | undefined
  /**
   * Called exactly once, perhaps before the operation returns, and never after it is cancelled.
   * A TypeError stands for misuse, which the Effect API makes a defect.
   */
  readonly done: Done<OperationError | TypeError>
}

/** Something to ask of a runtime, which gives an `A`, or fails with an `E` or a `CallError`. */
export interface Operation<A = unknown, E = OperationError> {
  /** For spans and metrics. */
  readonly name:
    | "eval"
    | "exec"
    | "run"
    | "call"
    | "loadModule"
    | "reset"
    | "extend"
    | "invoke"
    | "settle"
    | "lease"
    | "stream"
  readonly attributes?: Record<string, unknown> | undefined
  /** The same operation with a copy of its arguments, if the caller could still change those. */
  readonly detach?: ((structured?: boolean) => Operation<A, E>) | undefined
  /** Gives the way to cancel it, unless it has ended already. It may throw only before it has ended the call. */
  readonly begin: (runtime: Instance, call: CallContext) => Cancel | undefined
  /** Wraps the caller's `done`, to add to every outcome, even one from before the operation began. */
  readonly report?: ((done: CallContext["done"]) => CallContext["done"]) | undefined
  /** Never set. It carries the types. */
  readonly outcome?: { readonly value: A; readonly error: E }
}

/** Runs a step that reads the caller's arguments, whose getters and proxies may throw anything. */
export const failOnThrow = (call: CallContext, step: () => Cancel | undefined): Cancel | undefined => {
  try {
    return step()
  } catch (cause) {
    call.done(new TypeError(`The call's arguments cannot be read: ${describeThrown(cause)}`, { cause }))
    return undefined
  }
}

/** Why a runtime cannot take a call now, if it cannot. */
const whyNot = (runtime: Instance, call: CallContext): CallError | undefined => {
  const { proc, sendQueue } = runtime
  if (proc.reason !== undefined) return new RuntimeExited({ reason: proc.reason })
  const handler = blocker(call.handling, proc)
  if (handler !== undefined) return new ReentrantCall({ dispatch: handler.name })
  return sendQueue.overload()
}

export const submit = (runtime: Instance, operation: Operation, call: CallContext): Cancel | undefined => {
  const error = whyNot(runtime, call)
  const done = runtime.meter.timed(call.done)
  runtime.isUsed = true
  if (error !== undefined) return void done(error)
  runtime.keepBehindMessages()
  const { timeout, cpu, context, span, handling, scope } = call
  const metered = { timeout, cpu, context, span, handling, scope, done }
  return failOnThrow(metered, () => operation.begin(runtime, metered))
}

/**
 * For an operation that has to wait for a runtime: its arguments count as they were when it was made.
 * Give `structured` if the runtime's mode is known.
 */
export const forLater = (operation: Operation, structured?: boolean): Operation => {
  try {
    return operation.detach?.(structured) ?? operation
  } catch {
    // The same arguments throw again when the operation begins, which fails its call.
    return operation
  }
}
