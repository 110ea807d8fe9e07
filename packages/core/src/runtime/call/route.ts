// Where an operation goes: to one runtime, or to whichever has a name. And a call's own options.
import type * as Context from "effect/Context"
import type * as Duration from "effect/Duration"
import type * as Tracer from "effect/Tracer"
import type { Schema } from "#dispatcher"
import * as ExitReason from "../../process/ExitReason.ts"
import { lookUp, whenSettled } from "../../process/kernel/names.ts"
import { onlyKeys } from "../../shared/check.ts"
import { currentOf, type Proc } from "../../process/kernel/proc.ts"
import type { Name } from "../../process/types.ts"
import { worldOf } from "../../process/kernel/processTable.ts"
import type { Done } from "../transport/inFlight.ts"
import { RuntimeExited } from "../errors.ts"
import { instanceOf } from "../instance/instance.ts"
import {
  type CallContext,
  type Cancel,
  forLater,
  type Operation,
  type OperationError,
  submit,
} from "./operations.ts"
import { checkRecord, toTimeout } from "../options.ts"
import * as Reentry from "./reentry.ts"
import type { Language } from "../source/index.ts"
import { checkSchema, validateThen } from "./callOptions.ts"

/** The options of any call that runs guest code. */
export interface CallOptions {
  /** Replaces `limits.timeout` for this call. A call that outlasts it kills the runtime. */
  readonly timeout?: Duration.Input | undefined
  /** Reaches the handlers that this call leads to, as `call.context`. The guest never sees it. */
  readonly context?: unknown
}

/** The options of a call that takes a source. */
export interface SourceOptions extends CallOptions {
  /** The source's name in stack traces and errors. A TypeScript extension sets the language. */
  readonly filename?: string | undefined
  readonly language?: Language | undefined
}

/** The option of a call that gives a value. */
export interface ResultOptions<A> {
  /** Validates the result, and gives it its type. */
  readonly schema?: Schema<unknown, A> | undefined
}

/** `services` are the caller's. Gives the way to cancel, unless the call has ended already. */
export type Target = (
  operation: Operation,
  call: CallContext,
  services: Context.Context<never>,
) => Cancel | undefined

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
    const [world, caller] = [worldOf(services), currentOf(services)]
    const holder = lookUp(world, name, caller)
    if (holder !== "later") return deliver(holder, operation, call)
    const delayed = forLater(operation)
    let cancel: Cancel | undefined
    let cancelled = false
    const attempt = (): void => {
      if (cancelled) return
      const proc = lookUp(world, name, caller)
      // The wait ends on the kernel's stack, which is no place for the caller's callbacks.
      if (proc === "later")
        cancel = whenSettled(world, name, caller, () => void Promise.resolve().then(attempt))
      else cancel = deliver(proc, delayed, call)
    }
    attempt()
    return () => {
      cancelled = true
      cancel?.()
    }
  }

const validated =
  (schema: Schema, done: Done<OperationError>): Done<OperationError> =>
  (error, value) =>
    error === undefined ? validateThen("The result", schema, value, done) : done(error)

/** Which options each method takes. The Promise API adds `signal`. */
export const callOptionKeys = {
  eval: ["timeout", "context", "filename", "language", "schema"],
  exec: ["timeout", "context", "filename", "language"],
  call: ["timeout", "context", "schema"],
  loadModule: ["timeout", "context", "filename", "language"],
} as const

/** Checks a call's options. Misuse throws a TypeError. */
export const makeCall = (
  operation: Operation,
  options: (CallOptions & ResultOptions<unknown>) | undefined,
  keys: ReadonlyArray<string>,
  done: Done<OperationError>,
  span?: Tracer.AnySpan,
): CallContext => {
  const handling = Reentry.current()
  if (options === undefined) return { timeout: undefined, context: undefined, span, handling, done }
  checkRecord(`The options of ${operation.name}`, options)
  onlyKeys(operation.name, options, keys)
  const { timeout, context, schema } = options
  checkSchema("schema", schema)
  return {
    timeout: timeout === undefined ? undefined : toTimeout("timeout", timeout),
    context,
    span,
    handling,
    done: schema === undefined ? done : validated(schema, done),
  }
}
