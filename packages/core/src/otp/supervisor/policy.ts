// A supervisor's options, once they are checked.
import type { Proc } from "../../process/kernel/proc.ts"
import type { CheckedSpec } from "./checkChild.ts"
import type { RestartLimit } from "./restartBudget.ts"

/** Who is restarted along with a child that exits: nobody, all its siblings, or those started after it. */
export type Strategy = "one_for_one" | "one_for_all" | "rest_for_one"

export const strategies: ReadonlyArray<Strategy> = ["one_for_one", "one_for_all", "rest_for_one"]

/** When the end of significant children shuts their supervisor down. */
export type AutoShutdown = "never" | "any_significant" | "all_significant"

export interface Policy {
  readonly kind: "supervisor" | "dynamicSupervisor" | "taskSupervisor" | "partitionSupervisor"
  readonly strategy: Strategy
  readonly autoShutdown: AutoShutdown
  /** For all its children together. */
  readonly limit: RestartLimit
  /** For each child, which is dropped when it passes this. */
  readonly perChild: RestartLimit | undefined
  readonly maxChildren: number
  readonly specs: ReadonlyArray<CheckedSpec>
  /** Runs in each incarnation of the supervisor, before it starts a child. */
  readonly beforeBoot?: (self: Proc) => void
}

export const checkSignificance = (spec: CheckedSpec, autoShutdown: AutoShutdown): CheckedSpec => {
  if (spec.significant && (autoShutdown === "never" || spec.restart === "permanent")) {
    throw new TypeError(
      `Child "${spec.id}" is significant, which needs restart "transient" or "temporary" and a Supervisor with autoShutdown`,
    )
  }
  return spec
}
