// What DynamicSupervisor and TaskSupervisor share.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { onlyKeys, toCount } from "../../shared/check.ts"
import { procOf } from "../../process/kernel/proc.ts"
import type { Name, Pid } from "../../process/types.ts"
import type { Plan } from "./checkChild.ts"
import { childOptionKeys, type ChildOptions } from "./childSpec.ts"
import { type ChildStartError, MaxChildren } from "../errors.ts"
import { endProgramWith } from "./application.ts"
import * as Root from "./starters.ts"
import { type Intensity, type Policy, type Supervision, toIntensity } from "./supervisorLoop.ts"

/** Options of a supervisor whose children come and go. Its strategy is always one_for_one. */
export interface Options extends Intensity {
  /** Unlimited by default. */
  readonly maxChildren?: number | undefined
  /** Registers the supervisor. */
  readonly name?: Name | undefined
}

const toPolicy = (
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

/** The ways to start a supervisor of one kind, whose pid is a `P`. */
export const startersOf = <P extends Pid>(kind: Policy["kind"]) => {
  const make = (options: Options = {}) =>
    Effect.suspend(() => Root.make<P>(toPolicy(kind, options), options.name))
  return {
    make,
    startLink: (options: Options = {}) =>
      Effect.suspend(() => Root.startLink<P>(toPolicy(kind, options), options.name)),
    layer: (options: Options) =>
      Layer.effectDiscard(Effect.flatMap(make(options), (root) => endProgramWith(procOf(root)))),
    childSpec: (options: Options & ChildOptions = {}) =>
      Root.childSpec<P>(toPolicy(kind, options, childOptionKeys), options),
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
