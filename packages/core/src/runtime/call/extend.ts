// Adding handlers and code to a live runtime.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { type Dispatcher, DispatcherConfigError, makeUnsafe } from "#dispatcher"
import { type Done, joined } from "../../shared/callback.ts"
import { checkRecord, describeThrown, onlyKeys } from "../../shared/check.ts"
import type { CallError, SourceError } from "../errors.ts"
import { exposeScripts, type Extension } from "../host/handlers.ts"
import { readPreludes } from "../host/readSource.ts"
import type { Instance } from "../instance/instance.ts"
import { type BaseOptions, toSources } from "../options.ts"
import { afterPreparing, uncancellably } from "./prepare.ts"
import type { Operation } from "./submit.ts"

/** What `extend` adds to a live runtime. */
export interface ExtendOptions<
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
>
  extends Pick<Dispatcher.Options<E, X>, "exports" | "expose">, Pick<BaseOptions, "prelude"> {}

/** Later requests wait for the outcome, so that a reset replays the extension only if it has succeeded. */
const install = (runtime: Instance, extension: Extension, done: Done<CallError>): void => {
  const { handlers, sendQueue } = runtime
  handlers.pending = extension
  sendQueue.setPaused(true)
  const step = joined<CallError>((error) => {
    handlers.pending = undefined
    if (error === undefined) handlers.extensions.push(extension)
    sendQueue.setPaused(false)
    done(error)
  })
  const allSent = step()
  runtime.runScripts(extension.scripts, step)
  allSent(undefined)
}

/** Misuse throws a TypeError. */
export const extend = (
  options: ExtendOptions,
  services: Context.Context<never>,
): Operation<void, SourceError | DispatcherConfigError> => {
  checkRecord("The options of extend", options)
  onlyKeys("extend", options, ["exports", "expose", "prelude"])
  const { exports, expose } = options
  const prelude = [...toSources("prelude", options.prelude)]
  const makeDispatcher = Effect.try({
    try: () => makeUnsafe({ exports, expose }, services),
    catch: (error) =>
      error instanceof DispatcherConfigError
        ? error
        : new DispatcherConfigError({ message: `The handlers cannot be read: ${describeThrown(error)}` }),
  })
  return {
    name: "extend",
    begin: (runtime, call) => {
      const prepare = Effect.all([makeDispatcher, readPreludes(runtime.settings, prelude)])
      return afterPreparing(runtime, call, prepare, ([dispatcher, preludes]) => {
        const conflict = runtime.handlers.conflictWith(dispatcher)
        if (conflict !== undefined) return void call.done(conflict)
        const scripts = [...exposeScripts(dispatcher), ...preludes]
        return uncancellably(call, (done) => install(runtime, { dispatcher, scripts }, done))
      })
    },
  }
}
