import * as Context from "effect/Context"
import type { ExitReason } from "../ExitReason.ts"
import type { Proc } from "./proc.ts"
import type { Slot } from "./childSlot.ts"

export type Happening =
  | { readonly _tag: "Started"; readonly proc: Proc }
  | { readonly _tag: "Exited"; readonly proc: Proc; readonly reason: ExitReason }
  | { readonly _tag: "Restarted"; readonly proc: Proc; readonly slot: Slot }
  | { readonly _tag: "GaveUp"; readonly proc: Proc; readonly slot: Slot; readonly reason: ExitReason }

/** The processes that share names, registries and groups. There is one, unless a test asks for its own. */
export class World {
  readonly processes = new Set<Proc>()
  /** Undefined without subscribers, so that `world.emit?.({...})` builds no event. */
  emit: ((happening: Happening) => void) | undefined = undefined
  private readonly listeners = new Set<(happening: Happening) => void>()
  private readonly tables = new WeakMap<object, unknown>()

  /** This world's own instance of a table that `owner` defines. */
  table<T>(owner: object, make: () => T): T {
    // Sound while each owner always passes the same `make`.
    let table = this.tables.get(owner) as T | undefined
    if (table === undefined) this.tables.set(owner, (table = make()))
    return table
  }

  subscribe(listener: (happening: Happening) => void): () => void {
    this.listeners.add(listener)
    this.emit = (happening) => this.listeners.forEach((each) => each(happening))
    return () => {
      this.listeners.delete(listener)
      if (this.listeners.size === 0) this.emit = undefined
    }
  }
}

const shared = new World()

export const CurrentWorld = Context.Reference<World>("boam/World", { defaultValue: () => shared })

export const worldOf = (context: Context.Context<never>): World => Context.get(context, CurrentWorld)
