// Which process table an Effect uses.
import * as Context from "effect/Context"
import { ProcessTable } from "./proc.ts"

const shared = new ProcessTable()

export const CurrentProcessTable = Context.Reference<ProcessTable>("boam/ProcessTable", {
  defaultValue: () => shared,
})

export const processTableOf = (context: Context.Context<never>): ProcessTable =>
  Context.get(context, CurrentProcessTable)
