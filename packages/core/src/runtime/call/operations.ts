// What callers can ask of a runtime, in callback style, so that the Effect and Promise APIs share it.
import * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { type Dispatcher, DispatcherConfigError, makeUnsafe, namesOf } from "#dispatcher"
import type { Done, Origin } from "../transport/inFlight.ts"
import { dispatcherNow } from "../host/namedDispatcher.ts"
import { copyOf } from "../wire/copy.ts"
import { Encoder, Refusal } from "../wire/encode.ts"
import { RequestFlag, ToGuest } from "../wire/protocol.ts"
import { type CallError, LimitExceeded, ReentrantCall, RuntimeExited, startError } from "../errors.ts"
import { valueFailure } from "../host/guestErrors.ts"
import { type Instance, joined, shimsOf } from "../instance/instance.ts"
import { moduleName } from "../host/moduleLoader.ts"
import { ANONYMOUS, type ReadOptions, readPreludes } from "../instance/startConfig.ts"
import { blocker } from "./reentry.ts"
import { type Resolved, resolveNow, type Source, type SourceError } from "../source/index.ts"

export type OperationError = CallError | SourceError | DispatcherConfigError
type Naming = Omit<ReadOptions, "timeout">

export type Cancel = () => void

/** One use of an operation. */
export interface CallContext extends Origin {
  /** Milliseconds, or undefined for the runtime's own limit. */
  readonly timeout: number | undefined
  /** Called exactly once, perhaps before the operation returns, and never after it is cancelled. */
  readonly done: Done<OperationError>
}

export interface Operation {
  /** For spans and metrics. */
  readonly name: "eval" | "exec" | "call" | "loadModule" | "reset" | "extend" | "invoke" | "settle" | "lease"
  readonly attributes?: Record<string, unknown> | undefined
  /** The same operation with a copy of its arguments, if the caller could still change those. */
  readonly detach?: (() => Operation) | undefined
  /** Gives the way to cancel it, unless it has ended already. */
  readonly begin: (runtime: Instance, call: CallContext) => Cancel | undefined
}

/** Why a runtime cannot take a call now, if it cannot. */
const refusal = (runtime: Instance, call: CallContext): CallError | undefined => {
  const { proc, connection, sendQueue, settings } = runtime
  if (proc.reason !== undefined) return new RuntimeExited({ reason: proc.reason })
  const handler = blocker(call.handling, runtime)
  if (handler !== undefined) return new ReentrantCall({ dispatch: handler.name })
  const { queue, memory } = settings.limits
  if (connection.queueLength + sendQueue.length >= queue)
    return new LimitExceeded({
      limit: "queue",
      message: `The runtime has ${queue} calls queued or running (limits.queue)`,
    })
  if (connection.queuedBytes + sendQueue.size > memory)
    return new LimitExceeded({
      limit: "queue",
      message: `The runtime's queued calls hold over ${memory} bytes (limits.memory)`,
    })
  return undefined
}

export const submit = (runtime: Instance, operation: Operation, call: CallContext): Cancel | undefined => {
  const error = refusal(runtime, call)
  const done = runtime.meter.timed(call.done)
  if (error !== undefined) return void done(error)
  const { timeout, context, span, handling } = call
  return operation.begin(runtime, { timeout, context, span, handling, done })
}

/** For an operation that has to wait for a runtime: its arguments count as they were when it was made. */
export const forLater = (operation: Operation): Operation => operation.detach?.() ?? operation

/** Holds a place in line while `prepare` runs, and calls `go` when both are ready. */
const afterPreparing = <A>(
  runtime: Instance,
  call: CallContext,
  prepare: Effect.Effect<A, OperationError>,
  go: (prepared: A) => Cancel | undefined,
): Cancel => {
  let cancelSent: Cancel | undefined
  let over = false
  const stop = (): void => {
    over = true
    fiber.interruptUnsafe()
  }
  const place = runtime.sendQueue.reserve(() => {
    stop()
    call.done(new RuntimeExited({ reason: runtime.proc.reason! }))
  })
  const fiber = Effect.runForkWith(runtime.services)(prepare)
  fiber.addObserver((exit) => {
    if (over) return
    if (exit._tag === "Success") return runtime.sendQueue.fill(place, () => (cancelSent = go(exit.value)))
    runtime.sendQueue.leave(place)
    // A defect here is a fault of boam's own, and the caller is better off seeing it than waiting.
    call.done(Cause.squash(exit.cause) as OperationError)
  })
  return () => {
    stop()
    runtime.sendQueue.leave(place)
    cancelSent?.()
  }
}

const withSource = (
  name: Operation["name"],
  source: Source,
  options: Naming,
  [kind, flags]: readonly [number, number],
  names: (runtime: Instance, resolved: Resolved) => ReadonlyArray<string>,
): Operation => ({
  name,
  begin: (runtime, call) => {
    const request = runtime.newRequest(call.done, call.timeout, call)
    const frameOf = (resolved: Resolved) => {
      const frame = runtime.newFrame(kind, request, flags)
      for (const text of names(runtime, resolved)) frame.text(text)
      return frame.text(resolved.text)
    }
    const { filename = options.moduleName, language } = options
    const now = resolveNow(source, { filename, language, maxBytes: runtime.settings.limits.sourceSize })
    if (now !== undefined) return runtime.sendQueue.post(request, frameOf(now))
    return afterPreparing(
      runtime,
      call,
      runtime.read(source, { ...options, timeout: call.timeout }),
      (resolved) => {
        runtime.send(request, frameOf(resolved))
        return () => runtime.connection.cancel(request)
      },
    )
  },
})

const scriptNames = (runtime: Instance, resolved: Resolved): ReadonlyArray<string> => {
  const filename = resolved.filename ?? (resolved.original === undefined ? ANONYMOUS : "<eval.ts>")
  runtime.sourceMaps.note(filename, resolved)
  return [filename]
}

export const evaluate = (source: Source, options: Naming): Operation =>
  withSource("eval", source, options, [ToGuest.eval, 0], scriptNames)

export const execute = (source: Source, options: Naming): Operation =>
  withSource("exec", source, options, [ToGuest.eval, RequestFlag.ignoreValue], scriptNames)

/** As `evaluate`, but gives the value as the guest's inspector shows it, for a REPL. */
export const show = (source: Source, options: Naming): Operation =>
  withSource("eval", source, options, [ToGuest.eval, RequestFlag.inspect], scriptNames)

/** Runs a program's entry file, which its imports can import in turn. Its last value is not awaited. */
export const main = (source: Source, options: Naming): Operation =>
  withSource("exec", source, options, [ToGuest.eval, RequestFlag.main], scriptNames)

export const loadModule = (specifier: string, source: Source, { filename, language }: Naming): Operation => {
  const name = moduleName(specifier)
  const options = { filename, language, moduleName: name }
  return withSource("loadModule", source, options, [ToGuest.module, 0], (runtime, resolved) => [
    name,
    runtime.modules.introduce(name, resolved),
  ])
}

/** A class, because this is the hottest operation and closures would double what it allocates. */
class FunctionCall implements Operation {
  readonly name: "call" | "invoke"
  private readonly unit: string | undefined
  private readonly target: string
  private readonly args: ReadonlyArray<unknown>

  constructor(unit: string | undefined, target: string, args: ReadonlyArray<unknown>) {
    this.name = unit === undefined ? "call" : "invoke"
    this.unit = unit
    this.target = target
    this.args = args
  }

  get attributes(): Record<string, unknown> {
    return { "boam.function": this.target }
  }

  detach(): Operation {
    return new FunctionCall(this.unit, this.target, copyOf(this.args))
  }

  begin(runtime: Instance, call: CallContext): Cancel | undefined {
    const request = runtime.newRequest(call.done, call.timeout, call)
    const frame = runtime.newFrame(this.unit === undefined ? ToGuest.call : ToGuest.invoke, request, 0)
    if (this.unit !== undefined) frame.text(this.unit)
    try {
      new Encoder(frame.text(this.target), runtime.settings.limits, runtime.connection.pids).list(this.args)
    } catch (error) {
      if (!(error instanceof Refusal)) throw error
      return void call.done(valueFailure("The arguments", error))
    }
    return runtime.sendQueue.post(request, frame)
  }
}

export const call = (name: string, args: ReadonlyArray<unknown>): Operation =>
  new FunctionCall(undefined, name, args)

/** Calls the function that a unit of boam's own guest code defines under `name`. */
export const invoke = (unit: string, name: string, args: ReadonlyArray<unknown>): Operation =>
  new FunctionCall(unit, name, args)

/** Ends when the guest has no timer or host call outstanding. It has no time limit. */
export const settle: Operation = {
  name: "settle",
  begin: (runtime, { done }) => {
    const request = runtime.newRequest(done, Infinity)
    return runtime.sendQueue.post(request, runtime.newFrame(ToGuest.settle, request, 0))
  },
}

/** Once it has its turn, it runs to its end even if the caller has gone. */
const irrevocably = (outer: CallContext, go: (done: Done) => void): Cancel => {
  let wanted = true
  go((error) => wanted && outer.done(error))
  return () => (wanted = false)
}

export const reset: Operation = {
  name: "reset",
  begin: (runtime, outer) =>
    afterPreparing(runtime, outer, Effect.void, () =>
      irrevocably(outer, (done) =>
        runtime.reset((error) => {
          // A runtime without its prelude is not the one that callers expect.
          if (error !== undefined) runtime.crash(startError("The prelude failed after a reset", error))
          done(error)
        }),
      ),
    ),
}

const checkConflicts = (
  runtime: Instance,
  added: Dispatcher.Dispatcher,
): DispatcherConfigError | undefined => {
  const { dispatcher, extensions, proc } = runtime
  const own =
    typeof dispatcher === "object" && "dispatch" in dispatcher ? dispatcher : dispatcherNow(proc, dispatcher)
  const taken = new Set([
    ...(own ? namesOf(own) : []),
    ...extensions.flatMap((other) => namesOf(other.dispatcher)),
  ])
  const name = namesOf(added).find((candidate) => taken.has(candidate))
  if (name === undefined) return undefined
  const message = `The runtime already has a handler named ${JSON.stringify(name)}; use Dispatcher.named to give the new one another`
  return new DispatcherConfigError({ message })
}

export const extend = (
  handlers: Pick<Dispatcher.Options, "exports" | "expose">,
  prelude: ReadonlyArray<Source>,
  services: Context.Context<never>,
): Operation => ({
  name: "extend",
  begin: (runtime, outer) => {
    const prepare = Effect.all([
      // It throws nothing else.
      Effect.try({
        try: () => makeUnsafe(handlers, services),
        catch: (error) => error as DispatcherConfigError,
      }),
      readPreludes(runtime.settings, prelude),
    ])
    return afterPreparing(runtime, outer, prepare, ([dispatcher, preludes]) => {
      const conflict = checkConflicts(runtime, dispatcher)
      if (conflict !== undefined) return void outer.done(conflict)
      const extension = { dispatcher, scripts: [...shimsOf(dispatcher), ...preludes] }
      runtime.extensions.push(extension)
      if (extension.scripts.length === 0) return void outer.done(undefined)
      return irrevocably(outer, (done) =>
        runtime.runScripts(
          extension.scripts,
          joined((error) => {
            if (error !== undefined) runtime.extensions.splice(runtime.extensions.indexOf(extension), 1)
            done(error)
          }),
        ),
      )
    })
  },
})
