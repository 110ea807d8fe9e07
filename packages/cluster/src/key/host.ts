// The layer that runs a definition's keys on a node.
import * as Cause from "effect/Cause"
import * as Entity from "effect/cluster/Entity"
import * as MessageRetention from "effect/cluster/MessageRetention"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Scope from "effect/Scope"
import * as Tracer from "effect/Tracer"
import { DynamicSupervisor, StartError } from "#core"
import { Activation, type Host } from "./activation.ts"
import type { Definition } from "./definition.ts"
import { causeToBytes } from "../wire/causes.ts"
import { type Cluster, currentNode, type Node } from "../node/node.ts"
import type { Head, Reply, Request } from "../wire/protocol.ts"
import { encodeValue, fromBytes } from "../wire/values.ts"

/** What `define` gives. `R` is what the definition's hooks and handlers need. */
export interface Keyed<out Handle, out R> {
  readonly name: string
  /** Runs this definition's keys on the node. Every runner needs it; a client does not. */
  readonly layer: Layer.Layer<never, StartError, Cluster | R>
  /** The handle of a key, which may be any string. Making one starts nothing. */
  readonly get: (key: string) => Handle
}

/** How long a stored call and its reply stay, for a caller that has to read the reply from the database. */
const RETENTION = "10 minutes"

/** The cluster would silently ignore a second definition of one name. */
const hosted = new WeakMap<Node, Set<string>>()

const answer = <Guest, Command>(
  activation: Activation<Guest, Command>,
  { head, values }: Request,
): Effect.Effect<Reply> =>
  Effect.suspend(() => {
    // The head was written by a handle of a definition with this name.
    const { key, save, command } = fromBytes(head) as Head<Command>
    return command === undefined
      ? activation.restart(key)
      : activation.run(key, command, values.map(fromBytes), save)
  }).pipe(
    Effect.flatMap((value) => encodeValue("The result", value)),
    Effect.matchCauseEffect({
      onSuccess: (bytes) => Effect.succeed({ ok: true, bytes }),
      onFailure: (cause) =>
        Cause.hasInterruptsOnly(cause)
          ? Effect.interrupt
          : Effect.succeed({ ok: false, bytes: causeToBytes(cause) }),
    }),
  )

const makeHandlers = <Guest, Command>(node: Node, host: Host<Guest, Command>) =>
  Effect.gen(function* () {
    const { shardId } = yield* Entity.CurrentAddress
    yield* Effect.addFinalizer(() => activation.end())
    // This scope closes first, so that no start is under way when the guest is ended.
    const activation: Activation<Guest, Command> = new Activation(
      host,
      yield* Scope.fork(yield* Effect.scope),
      () => node.holds(shardId),
    )
    const handle = ({ payload }: { readonly payload: Request }) => answer(activation, payload)
    return { at_most_once: handle, at_least_once: handle }
  })

/** `R` is the caller's word for what the definition's hooks and handlers need. */
export const layerHost = <Guest, Command, R>(
  definition: Definition<Guest, Command>,
): Layer.Layer<never, StartError, Cluster | R> =>
  Layer.effectDiscard(
    Effect.gen(function* () {
      const node = yield* currentNode
      if (node.settings.clientOnly) return
      const { name, entity, idleTimeout, settings } = definition
      const names = hosted.get(node) ?? new Set<string>()
      if (names.has(name))
        return yield* new StartError({
          message: `This node already has a definition named "${name}"; rename one`,
        })
      hosted.set(node, names.add(name))
      // The layer's type asks for every service that the definition uses.
      const services = Context.omit(Tracer.ParentSpan)(yield* Effect.context<R>()) as Context.Context<unknown>
      // A supervisor with no name and no children has no way to fail.
      const supervisor = yield* Effect.orDie(DynamicSupervisor.make())
      yield* node.sharding.registerEntity(entity, makeHandlers(node, { definition, supervisor, services }), {
        concurrency: "unbounded",
        mailboxCapacity: settings.limits.queue,
        maxIdleTime: idleTimeout,
        // After a defect the cluster would otherwise rebuild the entity and run its calls in flight again.
        disableFatalDefects: true,
      })
      yield* Effect.provide(
        Layer.build(MessageRetention.make({ entity, retention: RETENTION })),
        node.services,
      )
    }),
  )
