/**
 * Runs several copies of one child, and routes each key to the same copy.
 *
 * ```ts
 * yield* PartitionSupervisor.make({ name: "sessions", child: DynamicSupervisor.childSpec() })
 * yield* DynamicSupervisor.startChild(PartitionSupervisor.via("sessions", user), session(user))
 * ```
 *
 * It is for a child whose requests wait behind each other, such as a runtime, or a supervisor whose children are
 * slow to start. Host processes share one thread, so it does not spread their computation.
 */
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { availableParallelism } from "node:os"
import type { ProcessExited } from "../process/errors.ts"
import type { ExitReason } from "../process/ExitReason.ts"
import { checkName } from "../process/kernel/names.ts"
import type { Current, Name, Pid, Via } from "../process/types.ts"
import { misuse, oneOf, onlyKeys } from "../shared/check.ts"
import type { ChildStartError } from "./errors.ts"
import { rootLayer } from "./supervisor/application.ts"
import { checkChild, type Child, type Requirements } from "./supervisor/checkChild.ts"
import { childOptionKeys, type ChildOptions, type ChildSpec } from "./supervisor/childSpec.ts"
import { partitionName, PartitionRoute, partitionsOf, setPartitions } from "./supervisor/partitions.ts"
import { type Policy, strategies, type Strategy } from "./supervisor/policy.ts"
import * as Queries from "./supervisor/queries.ts"
import { type Intensity, toRestartLimit } from "./supervisor/restartBudget.ts"
import * as Starters from "./supervisor/starters.ts"

declare const brand: unique symbol

/** The pid of a partition supervisor. */
export interface PartitionSupervisor extends Pid {
  readonly [brand]: true
}

/** What to run, and how often. */
export interface Options<C extends Child = Child> extends Intensity {
  /** Registers the supervisor, and is what `via` goes by. */
  readonly name: Name
  /** The child of every partition, or a function of the partition's number, from 0. */
  readonly child: C | ((partition: number) => C)
  /** Defaults to the number of cores. */
  readonly partitions?: number | undefined
  /** Defaults to "one_for_one". */
  readonly strategy?: Strategy | undefined
}

const toPolicy = (options: Options, extraKeys: ReadonlyArray<string> = ["name"]): Policy => {
  onlyKeys("A partition supervisor", options, [
    "child",
    "partitions",
    "strategy",
    "maxRestarts",
    "within",
    ...extraKeys,
  ])
  const { child, partitions: count = availableParallelism() } = options
  const name = checkName(options.name)
  if (!Number.isInteger(count) || count < 1 || count > 65_536)
    throw misuse("partitions", "a whole number from 1 to 65536", count)
  const specs = Array.from({ length: count }, (_, partition) => {
    const spec = checkChild(
      typeof child === "function" && !Effect.isEffect(child) ? child(partition) : child,
      partition,
    )
    if (spec.significant) throw misuse("The child of a partition", "one that is not significant", child)
    return { ...spec, id: String(partition), name: partitionName(name, partition) }
  })
  return {
    kind: "partitionSupervisor",
    strategy: oneOf("strategy", options.strategy ?? "one_for_one", strategies),
    autoShutdown: "never",
    limit: toRestartLimit(options),
    perChild: undefined,
    maxChildren: count,
    specs,
    beforeBoot: (self) => setPartitions(self, name, count),
  }
}

/**
 * Starts one that lives until the Scope closes.
 *
 * @example
 * ```ts
 * import { Agent, PartitionSupervisor } from "boam"
 * import { Effect } from "effect"
 *
 * const main = Effect.gen(function* () {
 *   yield* PartitionSupervisor.make({ name: "counts", partitions: 4, child: Agent.childSpec(() => 0) })
 *   const ofAcme = Agent.named<number>(PartitionSupervisor.via("counts", "acme"))
 *   yield* Agent.update(ofAcme, (count) => count + 1)
 *   console.log(yield* Agent.get(ofAcme, (count) => count)) // 1
 * })
 * await Effect.runPromise(Effect.scoped(main))
 * ```
 */
export const make = <C extends Child>(
  options: Options<C>,
): Effect.Effect<PartitionSupervisor, Starters.StartFailure, Requirements<C> | Scope.Scope> =>
  Effect.suspend(() => Starters.make(toPolicy(options), options.name))

/** Starts one that is linked to the calling process, and stops when that exits. */
export const startLink = <C extends Child>(
  options: Options<C>,
): Effect.Effect<PartitionSupervisor, Starters.StartFailure, Requirements<C> | Current> =>
  Effect.suspend(() => Starters.startLink(toPolicy(options), options.name))

/** One as a layer. It ends a launched program as `Supervisor.layer` does. */
export const layer = <C extends Child>(
  options: Options<C>,
): Layer.Layer<never, Starters.StartFailure, Requirements<C>> =>
  rootLayer(Effect.suspend(() => Starters.make(toPolicy(options), options.name)))

/** One as the child of another supervisor. */
export const childSpec = <C extends Child>(
  options: Options<C> & ChildOptions,
): ChildSpec<Requirements<C>, PartitionSupervisor> =>
  Starters.childSpec(toPolicy(options, childOptionKeys), options)

/**
 * The partition for `key`, as a name. A whole number goes to the remainder of its absolute value, and any other
 * key by Effect's `Hash`. Whoever uses the name waits through that partition's restarts.
 */
export const via = (supervisor: Name, key: unknown): Via =>
  new PartitionRoute(checkName(supervisor), key) as unknown as Via // The brand exists only in types.

/** How many partitions keys are routed to. */
export const partitions = (supervisor: PartitionSupervisor | Name): Effect.Effect<number, ProcessExited> =>
  Queries.ask(supervisor, "partition", ({ self }) => Effect.succeed(partitionsOf(self).count))

/**
 * Routes keys to the first `count` partitions, which are started if need be, and stops the rest. Gives the number
 * before. It cannot exceed the number that the supervisor started with, to which a restart of it goes back.
 */
export const resize = (
  supervisor: PartitionSupervisor | Name,
  count: number,
): Effect.Effect<number, ChildStartError | ProcessExited> =>
  Queries.ask(supervisor, "partition", (supervision) =>
    Effect.gen(function* () {
      const { children, policy, self } = supervision
      if (!Number.isInteger(count) || count < 0 || count > policy.specs.length)
        throw misuse("The number of partitions", `a whole number from 0 to ${policy.specs.length}`, count)
      const routing = partitionsOf(self)
      const before = routing.count
      for (const spec of policy.specs.slice(before, count)) {
        const child = children.byId?.get(spec.id) ?? children.add(spec, undefined)
        if (child.proc === undefined && child.restarting === undefined)
          yield* supervision.startOnce(child, () => child.slot.release())
      }
      routing.count = count
      for (const spec of policy.specs.slice(count).toReversed()) {
        const child = children.byId?.get(spec.id)
        if (child !== undefined) yield* supervision.terminateChild(child)
      }
      return before
    }),
  )

/** The partitions, in order. The `id` of each is its number. */
export const whichChildren: (
  supervisor: PartitionSupervisor | Name,
) => Effect.Effect<Array<Queries.ChildInfo>, ProcessExited> = Queries.whichChildren

/** Counts the partitions. */
export const countChildren: (
  supervisor: PartitionSupervisor | Name,
) => Effect.Effect<Queries.ChildCounts, ProcessExited> = Queries.countChildren

/** Stops the partitions in reverse and then the supervisor, by default with `normal`, and waits. */
export const stop: (
  supervisor: PartitionSupervisor | Name,
  reason?: ExitReason,
) => Effect.Effect<void, ProcessExited> = Queries.stop
