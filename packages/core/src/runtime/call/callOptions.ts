// The options of one call, and their checking.
import type * as Tracer from "effect/Tracer"
import type { Schema } from "#dispatcher"
import { checkRecord, misuse, onlyKeys, toTimeout } from "../../shared/check.ts"
import type { Language, SourceMap } from "../source/Source.ts"
import { captureScope } from "./asyncScope.ts"
import * as Reentry from "./reentry.ts"
import type { CallContext, Operation } from "./submit.ts"
import { checkSchema, validateThen } from "./validation.ts"
import type { DurationInput } from "../../shared/units.ts"

/** The options of any call that runs guest code. */
export interface CallOptions {
  /** Replaces `limits.timeout` for this call. A call that outlasts it kills the runtime. */
  readonly timeout?: DurationInput | undefined
  /** Replaces `limits.cpu` for this call. A call that computes for longer kills the runtime. */
  readonly cpu?: DurationInput | undefined
  /** Reaches the handlers that this call leads to, as `call.context`. The guest never sees it. */
  readonly context?: unknown
}

/** The options of a call that takes a source. */
export interface SourceOptions extends CallOptions {
  /** The source's name in stack traces and errors. A TypeScript extension sets the language. */
  readonly filename?: string | undefined
  readonly language?: Language | undefined
  /** Makes a `GuestError` point into the files that the source was built from. It replaces an inline map. */
  readonly sourceMap?: SourceMap | undefined
}

/** The option of a call that gives a value. */
export interface ResultOptions<A> {
  /** Validates the result, and gives it its type. */
  readonly schema?: Schema<unknown, A> | undefined
}

const validated =
  (schema: Schema, done: CallContext["done"], timeout: number | undefined): CallContext["done"] =>
  (error, value) =>
    error === undefined ? validateThen("The result", schema, value, done, timeout) : done(error)

/** Which options each method takes. The Promise API adds `signal`. */
export const callOptionKeys = {
  eval: ["timeout", "cpu", "context", "filename", "language", "sourceMap", "schema"],
  exec: ["timeout", "cpu", "context", "filename", "language", "sourceMap"],
  run: ["timeout", "cpu", "context", "filename", "language", "sourceMap", "schema", "globals", "args"],
  call: ["timeout", "cpu", "context", "schema"],
  loadModule: ["timeout", "cpu", "context", "filename", "language", "sourceMap"],
} as const

/** Checks a call's options. Misuse throws a TypeError. */
export const makeCall = (
  operation: Pick<Operation, "name" | "report">,
  options: (CallOptions & ResultOptions<unknown> & { readonly tenant?: string | undefined }) | undefined,
  keys: ReadonlyArray<string>,
  callerDone: CallContext["done"],
  span?: Tracer.AnySpan,
): CallContext => {
  const done = operation.report?.(callerDone) ?? callerDone
  const handling = Reentry.current()
  const scope = captureScope()
  if (options === undefined) return { timeout: undefined, context: undefined, span, handling, scope, done }
  checkRecord(`The options of ${operation.name}`, options)
  onlyKeys(operation.name, options, keys)
  const { timeout: given, cpu, context, schema, tenant } = options
  const timeout = given === undefined ? undefined : toTimeout("timeout", given)
  checkSchema("schema", schema)
  if (tenant !== undefined && typeof tenant !== "string") throw misuse("tenant", "a string", tenant)
  return {
    timeout,
    cpu: cpu === undefined ? undefined : toTimeout("cpu", cpu),
    tenant,
    context,
    span,
    handling,
    scope,
    done: schema === undefined ? done : validated(schema, done, timeout),
  }
}
