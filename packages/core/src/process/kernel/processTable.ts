// Which process table an Effect uses.
import * as Context from "effect/Context"
import { World } from "./proc.ts"

const shared = new World()

export const CurrentWorld = Context.Reference<World>("boam/World", { defaultValue: () => shared })

export const worldOf = (context: Context.Context<never>): World => Context.get(context, CurrentWorld)
