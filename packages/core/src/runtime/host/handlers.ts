// Which dispatcher answers each name that a guest calls: the runtime's own, or one that `extend` added.
import * as Effect from "effect/Effect"
import {
  abridge,
  argumentError,
  type Dispatcher,
  DispatcherConfigError,
  DispatchError,
  entriesOf,
  has,
  namesOf,
} from "#dispatcher"
import { aliasPrelude, exposePrelude } from "#js-shim"
import { resolve } from "../../process/kernel/names.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import type { Name } from "../../process/types.ts"
import type { LoadedSource } from "../source/load.ts"
import { dispatcherNow, dispatcherOf } from "./namedDispatcher.ts"

/** Handlers and code that were added to a live runtime. */
export interface Extension {
  readonly dispatcher: Dispatcher.Dispatcher
  readonly scripts: ReadonlyArray<LoadedSource>
}

/** The scripts that define a dispatcher's exposed functions, and the further names of `globalThis`. */
export const exposeScripts = (
  dispatcher: Dispatcher.Dispatcher,
  aliases: ReadonlyArray<string> = [],
): Array<LoadedSource> => {
  const entries = entriesOf(dispatcher)
  const texts = [aliases.length > 0 && aliasPrelude(aliases), entries.length > 0 && exposePrelude(entries)]
  return texts.filter((text) => text !== false).map((text) => ({ text, filename: "boam:expose" }))
}

const isName = (dispatcher: Dispatcher.Dispatcher | Name): dispatcher is Name =>
  typeof dispatcher !== "object" || !("dispatch" in dispatcher)

/** Stands in for a named dispatcher that is being restarted. The wait counts towards `dispatchTimeout`. */
const afterRestart = (name: Name, isStructured: boolean): Dispatcher.Dispatcher => ({
  dispatch: (dispatch, args, caller) =>
    Effect.flatMap(resolve(name), (found) => {
      const message = `No dispatcher is named ${String(name)}, so ${abridge(dispatch)} has no handler`
      const missing = new DispatchError({ code: "not_found", dispatch, message })
      const dispatcher = dispatcherOf(found)
      if (dispatcher === undefined) return Effect.fail(missing)
      return (
        argumentError(dispatcher, dispatch, args, isStructured) ?? dispatcher.dispatch(dispatch, args, caller)
      )
    }),
})

export class Handlers {
  /** Those whose scripts have succeeded. The list is shared with the runtimes before and after this one. */
  readonly extensions: Array<Extension>
  /** The extension whose scripts are running. They may call its handlers, but nothing replays it yet. */
  pending: Extension | undefined = undefined
  private readonly proc: Proc
  private readonly own: Dispatcher.Dispatcher | Name

  constructor(proc: Proc, own: Dispatcher.Dispatcher | Name, extensions: Array<Extension>) {
    this.proc = proc
    this.own = own
    this.extensions = extensions
  }

  /** Who answers a call, or the error if that dispatcher's handler cannot be given these arguments. */
  dispatcherFor(
    name: string,
    args: ReadonlyArray<unknown>,
    isStructured: boolean,
  ): Dispatcher.Dispatcher | DispatchError {
    const found = this.find(name)
    return isName(found)
      ? afterRestart(found, isStructured)
      : (argumentError(found, name, args, isStructured) ?? found)
  }

  /** A name if that dispatcher is being restarted. */
  private find(name: string): Dispatcher.Dispatcher | Name {
    const { extensions, pending, own } = this
    for (const { dispatcher } of extensions) if (has(dispatcher, name)) return dispatcher
    if (pending !== undefined && has(pending.dispatcher, name)) return pending.dispatcher
    return isName(own) ? (dispatcherNow(this.proc, own) ?? own) : own
  }

  /** The error for a dispatcher that has a handler whose name is taken. */
  conflictWith(added: Dispatcher.Dispatcher): DispatcherConfigError | undefined {
    const own = isName(this.own) ? dispatcherNow(this.proc, this.own) : this.own
    const taken = new Set([
      ...(own ? namesOf(own) : []),
      ...this.extensions.flatMap(({ dispatcher }) => namesOf(dispatcher)),
    ])
    const name = namesOf(added).find((candidate) => taken.has(candidate))
    if (name === undefined) return undefined
    const message = `The runtime already has a handler named ${JSON.stringify(name)}; use Dispatcher.named to give the new one another`
    return new DispatcherConfigError({ message })
  }
}
