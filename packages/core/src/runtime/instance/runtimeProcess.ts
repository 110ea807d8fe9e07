// The process behind a runtime: starting the guest, and ending it with the process.
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Tracer from "effect/Tracer"
import { Dispatcher, isDispatcher } from "#dispatcher"
import { NameTaken, ProcessExited } from "../../process/errors.ts"
import { receive } from "../../process/kernel/mailbox.ts"
import { resolve } from "../../process/kernel/names.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { exitNow, isParentExit, onExit } from "../../process/kernel/signals.ts"
import type { Name } from "../../process/types.ts"
import { exposeScripts, type Extension, Handlers } from "../host/handlers.ts"
import { dispatcherOf } from "../host/namedDispatcher.ts"
import { type CallError, StartError, startError } from "../errors.ts"
import { Environment } from "./environment.ts"
import { Instance } from "./instance.ts"
import { snapshotOf } from "./snapshot.ts"
import { chooseDispatcher, type StartConfig } from "./startConfig.ts"
import { warnIfUnconfined } from "./telemetry.ts"

const findDispatcher = (
  dispatcher: Dispatcher.Dispatcher | Name,
): Effect.Effect<Dispatcher.Dispatcher, StartError> =>
  isDispatcher(dispatcher)
    ? Effect.succeed(dispatcher)
    : Effect.flatMap(resolve(dispatcher), (proc) => {
        const found = dispatcherOf(proc)
        if (found !== undefined) return Effect.succeed(found)
        const message = `No dispatcher is named ${String(dispatcher)}; put its Dispatcher.childSpec before this runtime`
        return Effect.fail(new StartError({ message }))
      })

/** Ends the guest the moment the process dies, and fails its calls once linked processes have had their exit signals. */
const attachToProcess = (runtime: Instance): Effect.Effect<void, never, Scope.Scope> => {
  const { proc, connection } = runtime
  let closed: Promise<void> | undefined
  const close = (reason: NonNullable<Proc["reason"]>): Promise<void> => {
    if (closed !== undefined) return closed
    connection.close(reason)
    runtime.meter.exited(reason)
    // Callers are users' code, which must not run in the middle of the kernel's exit cascade.
    return (closed = Promise.resolve().then(() => runtime.failCalls()))
  }
  proc.attachment = runtime
  proc.stats = () => ({
    memory: connection.memory,
    cpuTime: connection.cpuTime,
    queue: runtime.queueLength,
    calls: runtime.meter.calls,
  })
  onExit(proc, (reason) => void close(reason))
  // A dead process has a deadline for its finalizers. A failed start has none, so it does not wait.
  const handlersEnded = Effect.suspend(() =>
    proc.alive ? Effect.void : Effect.asVoid(runtime.environment.awaitHandlers),
  )
  return Effect.addFinalizer(() =>
    Effect.callback<void>((resume) => {
      // A failed start ends the process only after its finalizers.
      const callersTold = close(proc.reason ?? proc.leaving ?? { _tag: "shutdown" })
      void callersTold.then(() => connection.onGone(() => resume(handlersEnded)))
    }),
  )
}

/**
 * Gives the process `proc`, in which it must run, a guest that is set up and ready.
 * `extensions` is for an owner that replaces its runtime without a supervisor.
 */
export const attachGuest = (
  proc: Proc,
  config: StartConfig,
  extensions: Array<Extension> = proc.slot?.keep(Instance, () => []) ?? [],
): Effect.Effect<Instance, StartError, Scope.Scope> =>
  Effect.gen(function* () {
    // A handler's span belongs under the call that caused it, not under the start of the runtime.
    const services = Context.omit(Tracer.ParentSpan)(yield* Effect.context<never>())
    const provided = Context.getOrUndefined(services, Dispatcher.Dispatcher)
    const dispatcher = yield* Effect.try({
      try: () => chooseDispatcher(config.settings, services, provided),
      catch: (cause) => startError("Invalid handlers", cause),
    })
    const environment = new Environment(proc, config, services)
    const exposed = exposeScripts(yield* findDispatcher(dispatcher), config.settings.globalAliases)
    const handlers = new Handlers(proc, dispatcher, extensions)
    const snapshot = snapshotOf(config.settings)
    const fork = snapshot && (yield* snapshot.fork(environment, handlers, exposed))
    const runtime = yield* Effect.try({
      try: () => new Instance(environment, handlers, exposed),
      catch: (cause) => startError("The runtime cannot start", cause),
    })
    yield* attachToProcess(runtime)
    warnIfUnconfined(environment)
    return yield* Effect.callback<Instance, StartError>((resume) => {
      const done = (error: CallError | undefined): void =>
        resume(error ? Effect.fail(startError("The prelude failed", error)) : Effect.succeed(runtime))
      try {
        if (fork === undefined) runtime.boot(done)
        else runtime.bootFork(done, fork.child, fork.template)
      } catch (cause) {
        resume(Effect.fail(startError("The runtime cannot start", cause)))
      }
    })
  })

/** The body of a runtime's process. */
export const runGuest = (
  proc: Proc,
  config: StartConfig,
  ready: (runtime: Instance) => void,
  extensions?: Array<Extension>,
): Effect.Effect<unknown, StartError, Scope.Scope> =>
  Effect.flatMap(attachGuest(proc, config, extensions), (runtime) => {
    ready(runtime)
    // The guest reads the mailbox, except for its parent's exit signal, which ends it even if it traps exits.
    const order = Effect.orDie(receive(proc, (message) => isParentExit(proc, message)))
    return Effect.map(order, (exit) => isParentExit(proc, exit) && exitNow(proc, exit.reason))
  })

/** Whatever a start failed with, as a StartError. A limit that a prelude passed stays its cause. */
export const asStartError = (error: unknown): StartError => {
  const reason = error instanceof ProcessExited ? error.reason : undefined
  return startError("The runtime cannot start", reason?._tag === "crash" ? Cause.squash(reason.cause) : error)
}

/** A supervisor tells a name that is taken from other failures. */
export const asChildError = (error: unknown): StartError | NameTaken =>
  error instanceof NameTaken ? error : asStartError(error)
