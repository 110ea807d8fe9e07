/**
 * A supervised child that runs on exactly one node, and moves to another when that node stops or dies.
 *
 * It suits work that nobody calls, such as a scheduler or a queue's consumer. For one server that any node can
 * call, use a `KeyedGenServer` with a fixed key.
 */
import * as EntityId from "effect/cluster/EntityId"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"
import { checkRecord, DynamicSupervisor, ExitReason, misuse, onlyKeys, Process, Supervisor } from "#core"
import { describeChain } from "./describe.ts"
import { startOnlyChild } from "./key/children.ts"
import { type Activation, checkName } from "./key/definition.ts"
import { type Lease, TRUST_MILLIS } from "./node/leases.ts"
import { type Cluster, currentNode, type Node } from "./node/node.ts"

/** The options of `childSpec`. `restart` and `backoff` apply to the child's exits, on the node that has it. */
export interface Options<R = never> extends Pick<Supervisor.ChildOptions, "id" | "restart" | "backoff"> {
  /** Tells this singleton from others, on every node. It is also the default `id`. */
  readonly name: string
  /** Gives the child, each time that it starts. Its spec's `name` and `shutdown` apply, on its node. */
  readonly start: (activation: Activation) => Supervisor.ChildSpec<R>
}

/** Its epochs are kept with those of keys, under a name that no definition can have. */
const DEFINITION = "(singleton)"

/** Effect's cluster refuses a second singleton of one name, so on each node the second waits for the first. */
const registrations = new WeakMap<Node, Map<string, Semaphore.Semaphore>>()

const registrationOf = (node: Node, name: string): Semaphore.Semaphore => {
  const byName = registrations.get(node) ?? new Map<string, Semaphore.Semaphore>()
  const semaphore = byName.get(name) ?? Semaphore.makeUnsafe(1)
  registrations.set(node, byName.set(name, semaphore))
  return semaphore
}

/** Fails as soon as the lease cannot be confirmed. */
const watch = (lease: Lease, patience: number): Effect.Effect<never, unknown> =>
  Effect.forever(Effect.delay(Effect.timeout(lease.confirm, patience), TRUST_MILLIS / 4))

/** Starts the child, and gives the reason for its exit. Interrupting it stops the child. */
const runChild = <R>(start: Options<R>["start"], activation: Activation) =>
  Effect.gen(function* () {
    const spec = start(activation)
    if (!Effect.isEffect(spec?.start))
      throw misuse("What start gives", "a child spec, such as Supervisor.child(effect)", spec)
    const pid = yield* startOnlyChild(yield* DynamicSupervisor.make(), spec)
    return pid === undefined ? ExitReason.normal : yield* Process.awaitExit(pid)
  }).pipe(
    Effect.scoped,
    Effect.catchCause((cause) => Effect.succeed(ExitReason.crash(cause))),
  )

/** Runs the child for as long as this node is sure of its lease, and fails when it no longer is. */
const runWhileOwner = <R>(node: Node, { name, start }: Options<R>) =>
  Effect.gen(function* () {
    const lease = node.backend.leaseOf(node.sharding.getShardId(EntityId.make(name), "default"))
    yield* lease.confirm
    const { epoch } = yield* node.backend.keys.claim({ definition: DEFINITION, id: name })
    yield* lease.confirm
    return yield* Effect.raceFirst(runChild(start, { epoch }), watch(lease, node.settings.leaseTimeout / 3))
  })

/** The body of the process that stands for the child in each node's tree, and exits when the child does. */
const standIn = <R>(options: Options<R>) =>
  Effect.gen(function* () {
    const node = yield* currentNode
    const exited = yield* Deferred.make<ExitReason.ExitReason>()
    const run = runWhileOwner(node, options).pipe(
      Effect.tapError((error) =>
        Effect.logWarning(`The singleton ${options.name} cannot run here: ${describeChain(error)}`),
      ),
      Effect.tapError(() => Effect.sleep(node.settings.refreshInterval)),
      Effect.eventually,
      Effect.flatMap((reason) => Deferred.succeed(exited, reason)),
      Effect.asVoid,
    )
    const registered = Effect.andThen(
      node.sharding.registerSingleton(options.name, run),
      Deferred.await(exited),
    )
    return yield* Process.exitSelf(
      yield* registrationOf(node, options.name).withPermit(Effect.scoped(registered)),
    )
  })

/**
 * A child for the supervisor of every runner. It counts as started at once, and the child that `start` gives runs
 * on whichever runner has the singleton. Throws a TypeError if an option is wrong.
 *
 * @example
 * ```ts
 * import { Supervisor } from "boam"
 * import { Cluster, Singleton } from "boam/cluster"
 * import { Deferred, Effect, Layer } from "effect"
 *
 * const ran = Deferred.makeUnsafe<void>()
 * const work = Effect.andThen(Deferred.succeed(ran, undefined), Effect.never)
 * const billing = Singleton.childSpec({ name: "billing", start: () => Supervisor.child(work) })
 *
 * const Live = Supervisor.layer({ children: [billing] }).pipe(Layer.provide(Cluster.layer()))
 * await Effect.runPromise(Effect.provide(Deferred.await(ran), Live))
 * ```
 */
export const childSpec = <R = never>(options: Options<R>): Supervisor.ChildSpec<R | Cluster> => {
  checkRecord("The options of a singleton", options)
  onlyKeys("A singleton", options, ["name", "start", "id", "restart", "backoff"])
  const { name, start, id = name, restart, backoff } = options
  checkName(name)
  if (typeof start !== "function") throw misuse("start", "a function that gives a child spec", start)
  // The child's own `shutdown` bounds the stop.
  const spec = Supervisor.child(standIn({ name, start }), { id, restart, backoff, shutdown: "infinity" })
  // The compiler cannot see that taking a process's own services from `R` leaves a part of `R`.
  return spec as Supervisor.ChildSpec<R | Cluster>
}
