// What DynamicSupervisor and TaskSupervisor share.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { onlyKeys, toCount } from "../process/options.ts"
import type { Name, Pid } from "../process/types.ts"
import type { Plan } from "./child.ts"
import { type ChildStartError, MaxChildren } from "./errors.ts"
import { type Intensity, type Policy, type Supervision, toIntensity } from "./supervision.ts"

/** Options of a supervisor whose children come and go. Its strategy is always one_for_one. */
export interface Options extends Intensity {
  /** Unlimited by default. */
  readonly maxChildren?: number | undefined
  /** Registers the supervisor. */
  readonly name?: Name | undefined
}

export const toPolicy = (
  kind: Policy["kind"],
  options: Options,
  extraKeys: ReadonlyArray<string> = ["name"],
): Policy => {
  onlyKeys("A dynamic supervisor", options, ["maxChildren", "maxRestarts", "within", ...extraKeys])
  return {
    ...toIntensity(options),
    kind,
    strategy: "one_for_one",
    autoShutdown: "never",
    maxChildren: toCount("maxChildren", options.maxChildren ?? Infinity, 0),
    plans: [],
  }
}

export const admit = (
  supervision: Supervision,
  plan: Plan,
  context: Context.Context<never>,
): Effect.Effect<Pid | undefined, ChildStartError | MaxChildren> => {
  const { maxChildren } = supervision.policy
  if (supervision.brood.members.size >= maxChildren) return Effect.fail(new MaxChildren({ maxChildren }))
  return supervision.add(plan, context)
}
