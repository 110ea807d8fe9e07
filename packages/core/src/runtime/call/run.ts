// The `run` operation: a snippet, run to its end, with its logs and usage.
import type { Buffer } from "node:buffer"
import type { Proc } from "../../process/kernel/proc.ts"
import type { Cancel } from "../../shared/callback.ts"
import { checkRecord, misuse } from "../../shared/check.ts"
import { GuestError, type SourceError } from "../errors.ts"
import { valueFailure } from "../host/guestErrors.ts"
import type { Instance } from "../instance/instance.ts"
import type { RunReport, RunResult } from "../runReport.ts"
import type { LoadedSource } from "../source/load.ts"
import type { Source } from "../source/Source.ts"
import type { Request } from "../transport/inFlight.ts"
import { copyOf } from "../wire/copy.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"
import type { SourceOptions } from "./callOptions.ts"
import { RunRecord } from "./runRecord.ts"
import type { CallContext, Operation } from "./submit.ts"
import { type Naming, withSource } from "./withSource.ts"

/** The options of `run`. */
export interface RunOptions extends SourceOptions {
  /** Values by name, for this run's source alone. */
  readonly globals?: Readonly<Record<string, unknown>> | undefined
  /** The arguments for a source whose value, or default export, is a function. */
  readonly args?: ReadonlyArray<unknown> | undefined
}

const ANONYMOUS = "<run>"

/**
 * Type arguments that JavaScript would take for comparisons, as in `get<User>(id)` or `new Map<string, T>(pairs)`.
 * A match only decides which parser goes first, so one in a string or a comment does no harm.
 */
const TYPE_ARGUMENTS = /[\w$]<(?:[\w$.]+(?:<[\w$., ]+>)?|(?:string|number)(?:, ?| \| )[\w$.,<> |]{1,80})>\(/

/** The run's `globals`, then its `args`, given whether the runtime's values are structured. */
type Inputs = (structured: boolean) => ReadonlyArray<unknown>

interface Encoded {
  readonly globals: Buffer
  readonly args: Buffer
  readonly pids: ReadonlyArray<Proc>
}

/** One error may fail several calls, so a run gets a copy of its own. */
export const withReport = <E extends Error>(error: E, report: RunReport): E => {
  const fields = {
    ...Object.fromEntries(Object.entries(error)),
    message: error.message,
    ...("cause" in error && { cause: error.cause }),
    ...report,
  }
  // Each of the runtime's errors is made from its fields.
  return new (error.constructor as new (fields: object) => E)(fields)
}

const isSyntaxError = (error: unknown): error is GuestError =>
  error instanceof GuestError && error.kind === "SyntaxError"

/** Of two parsers' errors, the one further on is from the parser that understood more. */
const laterOf = (first: GuestError, second: GuestError): GuestError => {
  const [a, b] = [first.location, second.location]
  return a && b && (b.line - a.line || b.column - a.column) > 0 ? second : first
}

class Run<A> implements Operation<RunResult<A>, SourceError> {
  readonly name = "run"
  private readonly record = new RunRecord()
  private readonly naming: Naming
  private readonly send: Operation
  /** What to try before `send`, for a source that may be TypeScript though it is valid JavaScript. */
  private readonly sendTyped: Operation | undefined
  private inputs: Inputs
  /** The next three are set as the run goes. */
  private encoded: Encoded | undefined = undefined
  private loaded: LoadedSource | undefined = undefined
  private request: Request | undefined = undefined

  constructor(source: Source, { filename, language, sourceMap, globals, args = [] }: RunOptions) {
    if (globals !== undefined) checkRecord("globals", globals)
    if (!Array.isArray(args)) throw misuse("args", "an array", args)
    this.inputs = () => [globals, ...args]
    this.naming = { filename, language, sourceMap, moduleName: ANONYMOUS, isSnippet: true }
    this.send = this.sending(source, this.naming)
    this.sendTyped =
      language === undefined && typeof source === "string" && TYPE_ARGUMENTS.test(source)
        ? this.sending(source, { ...this.naming, language: "typescript" })
        : undefined
  }

  detach(structured?: boolean): this {
    this.inputs = copyOf(this.inputs(false), structured)
    return this
  }

  report(done: CallContext["done"]): CallContext["done"] {
    return (error, value) => {
      const report = this.record.report()
      if (error === undefined) done(undefined, { value, logs: report.logs, usage: report.usage })
      else done("_tag" in error ? withReport(error, report) : error)
    }
  }

  begin(runtime: Instance, call: CallContext): Cancel | undefined {
    const { record } = this
    record.begin(runtime.settings.limits.logs)
    const failure = this.encode(runtime)
    if (failure !== undefined) return void call.done(failure)
    const { timeout, cpu, context, span, handling, scope } = call
    const attempt = (operation: Operation, done: CallContext["done"]): Cancel | undefined =>
      operation.begin(runtime, { timeout, cpu, context, span, handling, scope, record, done })
    const end: CallContext["done"] = (error, value) => {
      if (this.request !== undefined) runtime.context.fetches.endRequests(this.request)
      call.done(error, value)
    }
    let cancelRetry: Cancel | undefined
    const cancel = attempt(this.sendTyped ?? this.send, (error, value) => {
      const retry = isSyntaxError(error) ? this.inOtherLanguage() : undefined
      if (retry === undefined || !isSyntaxError(error)) return end(error, value)
      const first = this.loaded
      record.retry()
      cancelRetry = attempt(retry, (second, result) => {
        const neverRan = record.isUnparsed || this.loaded === first
        end(neverRan && isSyntaxError(second) ? laterOf(error, second) : second, result)
      })
    })
    return () => (cancelRetry ?? cancel)?.()
  }

  /** The source in the language not yet tried, if it did not parse and nothing has said which it is. */
  private inOtherLanguage(): Operation | undefined {
    const { loaded, naming, record } = this
    if (this.sendTyped !== undefined) return loaded === undefined ? this.send : undefined
    if (
      !record.isUnparsed ||
      loaded === undefined ||
      loaded.original !== undefined ||
      naming.language !== undefined
    )
      return undefined
    return this.sending(loaded.text, { ...naming, filename: loaded.filename, language: "typescript" })
  }

  /** The values are encoded at once, since the frame may have to wait for its source. */
  private encode({ connection: { limits } }: Instance): ReturnType<typeof valueFailure> | undefined {
    const [globals, ...args] = this.inputs(limits.structured === true)
    const pids = new Array<Proc>()
    const recipient = { limits, pids: { hand: (proc: Proc) => (pids.push(proc), proc.id) } }
    let subject = "globals"
    try {
      const encodedGlobals = globals === undefined ? Frames.NO_VALUE : Frames.encodeValue(globals, recipient)
      subject = "args"
      this.encoded = {
        globals: encodedGlobals,
        args: args.length === 0 ? Frames.EMPTY_LIST : Frames.encodeList(args, recipient),
        pids,
      }
      return undefined
    } catch (error) {
      if (error instanceof EncodeError) return valueFailure(subject, error)
      throw error
    }
  }

  private sending(source: Source, naming: Naming): Operation {
    return withSource("run", source, naming, ({ context, connection }, request, loaded) => {
      const { globals, args, pids } = this.encoded!
      const filename = loaded.filename ?? ANONYMOUS
      this.loaded = loaded
      this.request = request
      context.sourceMaps.note(filename, loaded)
      for (const proc of pids) connection.pids.hand(proc)
      return Frames.run(request, filename, loaded.text, globals, args)
    })
  }
}

/** Misuse throws a TypeError. */
export const run = <A>(source: Source, options: RunOptions): Operation<RunResult<A>, SourceError> =>
  new Run(source, options)
