// A dispatcher as a process, so that runtimes can share it by name.
import * as Effect from "effect/Effect"
import { Dispatcher, isDispatcher } from "#dispatcher"
import {
  type ChildOptions,
  childOptionKeys,
  childOptions,
  type ChildSpec,
} from "../../otp/supervisor/childSpec.ts"
import { start } from "../../process/kernel/start.ts"
import { serve } from "../../process/kernel/mailbox.ts"
import { lookUp } from "../../process/kernel/names.ts"
import { misuse, onlyKeys } from "../../shared/check.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import type { Name } from "../../process/types.ts"

export const dispatcherOf = (proc: Proc | undefined): Dispatcher.Dispatcher | undefined =>
  proc?.kind === "dispatcher" && isDispatcher(proc.attachment) ? proc.attachment : undefined

/** The running dispatcher that has `name`, without waiting for a restart. */
export const dispatcherNow = (caller: Proc, name: Name): Dispatcher.Dispatcher | undefined => {
  const proc = lookUp(caller.processTable, name, caller)
  return proc === "later" ? undefined : dispatcherOf(proc)
}

/**
 * A dispatcher under a supervisor. Runtimes use it by its `name`, and wait for it through a restart.
 * Give it handlers, or give it a `dispatcher` of your own.
 */
export const childSpec = <
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>(
  options: Dispatcher.Options<E, X, F> &
    ChildOptions & { readonly dispatcher?: Dispatcher.Dispatcher | undefined },
): ChildSpec<Dispatcher.Requirements<E | X | F>> => ({
  ...childOptions(options),
  start: start(
    { kind: "dispatcher", name: options.name, link: true },
    (proc, ack: (pid: Proc["pid"]) => void) =>
      Effect.gen(function* () {
        const { exports, expose, fallback, dispatcher } = options
        const own = dispatcher === undefined ? ["exports", "expose", "fallback"] : []
        onlyKeys("Dispatcher.childSpec", options, [...own, "dispatcher", ...childOptionKeys])
        if (dispatcher !== undefined && !isDispatcher(dispatcher))
          throw misuse(
            "dispatcher",
            "what Dispatcher.make gives, or an object with a dispatch method",
            dispatcher,
          )
        proc.attachment =
          dispatcher ?? (yield* Dispatcher.make<Dispatcher.Exports>({ exports, expose, fallback }))
        ack(proc.pid)
        return yield* serve(proc, { handle: () => undefined, idleMillis: Infinity, idle: () => undefined })
      }),
  ),
})
