// What callers can ask of a runtime, in callback style, so that the Effect and Promise APIs share it.
import * as Effect from "effect/Effect"
import type { Cancel } from "../../shared/callback.ts"
import { type SourceError, startError } from "../errors.ts"
import { valueFailure } from "../host/guestErrors.ts"
import { moduleName } from "../host/moduleName.ts"
import { ANONYMOUS } from "../host/readSource.ts"
import type { Instance } from "../instance/instance.ts"
import type { Source } from "../source/Source.ts"
import { type Copied, copyOf } from "../wire/copy.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"
import { RequestFlag, type Writer } from "../wire/protocol.ts"
import { afterPreparing, uncancellably } from "./prepare.ts"
import type { CallContext, Operation } from "./submit.ts"
import { type FrameOf, type Naming, withSource } from "./withSource.ts"

export { type Operation, type OperationError, submit } from "./submit.ts"

const scriptFrame =
  (flags: number): FrameOf =>
  ({ context }, request, source) => {
    const filename = source.filename ?? (source.original === undefined ? ANONYMOUS : "<eval.ts>")
    context.sourceMaps.note(filename, source)
    return Frames.evaluate(request, flags, filename, source.text)
  }

const [evalFrame, execFrame] = [scriptFrame(0), scriptFrame(RequestFlag.ignoreValue)]

export const evaluate = <A = unknown>(source: Source, options: Naming): Operation<A, SourceError> =>
  withSource("eval", source, options, evalFrame)

export const execute = (source: Source, options: Naming): Operation<void, SourceError> =>
  withSource("exec", source, options, execFrame)

/** As `evaluate`, but gives the value as the guest's inspector shows it, for a REPL. */
export const show = (source: Source, options: Naming): Operation<string, SourceError> =>
  withSource("eval", source, options, scriptFrame(RequestFlag.inspect))

/** Runs a program's entry file, which its imports can import in turn. Its last value is not awaited. */
export const main = (source: Source, options: Naming): Operation<void, SourceError> =>
  withSource("exec", source, options, scriptFrame(RequestFlag.main))

export const loadModule = (
  specifier: string,
  source: Source,
  options: Naming,
): Operation<void, SourceError> => {
  const name = moduleName(specifier)
  return withSource(
    "loadModule",
    source,
    { ...options, moduleName: name },
    ({ context }, request, resolved) =>
      Frames.loadModule(request, name, context.modules.introduce(name, resolved), resolved.text),
  )
}

/** A class, because this is the hottest operation and closures would double what it allocates. */
class FunctionCall<A> implements Operation<A, never> {
  readonly name: "call" | "invoke"
  private readonly unit: string | undefined
  private readonly target: string
  private readonly args: ReadonlyArray<unknown> | Copied

  constructor(unit: string | undefined, target: string, args: ReadonlyArray<unknown> | Copied) {
    this.name = unit === undefined ? "call" : "invoke"
    this.unit = unit
    this.target = target
    this.args = args
  }

  get attributes(): Record<string, unknown> {
    return { "boam.function": this.target }
  }

  detach(structured?: boolean): Operation<A, never> {
    if (typeof this.args === "function") return this
    return new FunctionCall(this.unit, this.target, copyOf(this.args, structured))
  }

  begin({ connection, sendQueue }: Instance, call: CallContext): Cancel | undefined {
    const request = connection.newRequest(call.done, call.timeout, call)
    let frame: Writer
    try {
      const args =
        typeof this.args === "function" ? this.args(connection.limits.structured === true) : this.args
      frame = Frames.call(request, this.unit, this.target, args, connection)
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error
      return void call.done(valueFailure("The arguments", error))
    }
    return sendQueue.post(request, frame)
  }
}

export const call = <A = unknown>(name: string, args: ReadonlyArray<unknown>): Operation<A, never> =>
  new FunctionCall(undefined, name, args)

/** Calls the function that a unit of boam's own guest code defines under `name`. */
export const invoke = (unit: string, name: string, args: ReadonlyArray<unknown>): Operation<unknown, never> =>
  new FunctionCall(unit, name, args)

/** Ends when the guest has no timer or host call outstanding. It has no time limit. */
export const settle: Operation<void, never> = {
  name: "settle",
  begin: ({ connection, sendQueue }, { done }) => {
    const request = connection.newRequest(done, Infinity)
    return sendQueue.post(request, Frames.settle(request))
  },
}

export const reset: Operation<void, never> = {
  name: "reset",
  begin: (runtime, outer) =>
    afterPreparing(runtime, outer, Effect.void, () =>
      uncancellably(outer, (done) =>
        runtime.reset((error) => {
          // Callers rely on the prelude, so a runtime that could not run it must not go on.
          if (error !== undefined)
            runtime.environment.crash(startError("The prelude failed after a reset", error))
          done(error)
        }),
      ),
    ),
}
