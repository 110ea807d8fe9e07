// The layer that runs a definition's keys on a node.
import * as Cause from "effect/Cause"
import * as Entity from "effect/cluster/Entity"
import * as MessageRetention from "effect/cluster/MessageRetention"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schedule from "effect/Schedule"
import * as Scope from "effect/Scope"
import * as Tracer from "effect/Tracer"
import { DynamicSupervisor, StartError } from "#core"
import { Unreachable } from "../errors.ts"
import { type Hosting, KeyHost } from "./keyHost.ts"
import type { Definition } from "./definition.ts"
import { causeToBytes } from "../wire/causes.ts"
import { type Cluster, currentNode, isTraced } from "../node/node.ts"
import { type Head, type Reply, type Request, tooLargeToStore } from "../wire/protocol.ts"
import { encodeValue, fromBytes, unlimited } from "../wire/values.ts"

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

const RETRY = Schedule.spaced(250)

const perform = <Local, Command>(host: KeyHost<Local, Command>, { head, values }: Request) =>
  Effect.suspend(() => {
    // The head was written by a handle of a definition with this name.
    const { key, save, command, discard = false } = fromBytes(head) as Head<Command>
    return command === undefined
      ? host.restart(key, discard)
      : host.run(key, command, values.map(fromBytes), save)
  })

const replier = (structured: boolean | undefined) => {
  const limits = unlimited(structured)
  const failed = (cause: Cause.Cause<unknown>): Effect.Effect<Reply> =>
    Cause.hasInterruptsOnly(cause)
      ? Effect.interrupt
      : Effect.succeed({ ok: false, bytes: causeToBytes(cause, structured) })
  return (outcome: Effect.Effect<unknown, unknown>): Effect.Effect<Reply> =>
    Effect.matchCauseEffect(
      Effect.flatMap(outcome, (value) => encodeValue("The result", value, limits)),
      { onSuccess: (bytes) => Effect.succeed({ ok: true, bytes }), onFailure: failed },
    )
}

const makeHandlers = <Local, Command>(hosting: Hosting<Local, Command>) =>
  Effect.gen(function* () {
    const { shardId } = yield* Entity.CurrentAddress
    const { maxStoredBytes } = hosting.node.backend
    const toReply = replier(hosting.definition.valueLimits.structured)
    yield* Effect.addFinalizer(() => host.close())
    // This scope closes first, so that no start is under way when the key's process is stopped.
    const host: KeyHost<Local, Command> = new KeyHost(
      hosting,
      yield* Scope.fork(yield* Effect.scope),
      shardId,
    )
    return {
      at_most_once: ({ payload }: { readonly payload: Request }) => toReply(perform(host, payload)),
      at_least_once: ({ payload }: { readonly payload: Request }) =>
        perform(host, payload).pipe(
          // A stored refusal would end the call for good, and its caller may be gone. The cluster stores no reply
          // of a runner that has lost the shard, and leaves that call to the next owner.
          Effect.retry({
            while: (error) => error instanceof Unreachable && !host.isDeposed,
            schedule: RETRY,
          }),
          toReply,
          Effect.flatMap((reply) =>
            reply.bytes.length <= maxStoredBytes
              ? Effect.succeed(reply)
              : toReply(tooLargeToStore("The call ran, but its result", reply.bytes.length, maxStoredBytes)),
          ),
        ),
    }
  })

/** `R` is the caller's word for what the definition's hooks and handlers need. */
export const layerHost = <Local, Command, R>(
  definition: Definition<Local, Command>,
): Layer.Layer<never, StartError, Cluster | R> =>
  Layer.effectDiscard(
    Effect.gen(function* () {
      const node = yield* currentNode
      if (node.settings.clientOnly) return
      const { name, entity, idleTimeout, settings } = definition
      // The cluster would silently ignore a second definition of one name.
      if (node.definitions.has(name))
        return yield* new StartError({
          message: `This node already has a definition named "${name}"; rename one`,
        })
      node.definitions.add(name)
      // The layer's type asks for every service that the definition uses.
      const services = Context.omit(Tracer.ParentSpan)(yield* Effect.context<R>()) as Context.Context<unknown>
      // A supervisor with no name and no children has no way to fail.
      const supervisor = yield* Effect.orDie(DynamicSupervisor.make())
      const hosting = {
        node,
        definition,
        supervisor,
        services,
        scope: yield* Scope.fork(yield* Effect.scope),
      }
      const traced = yield* Effect.withFiberSucceed(isTraced)
      node.isTraced ||= traced
      const register = node.sharding.registerEntity(entity, makeHandlers(hosting), {
        concurrency: "unbounded",
        mailboxCapacity: settings.limits.queue,
        maxIdleTime: idleTimeout,
        // After a defect the cluster would otherwise rebuild the entity and run its calls in flight again.
        disableFatalDefects: true,
      })
      yield* traced ? register : Effect.withTracerEnabled(register, false)
      node.backend.entityTypes.add(entity.type)
      yield* Effect.provide(
        Layer.build(MessageRetention.make({ entity, retention: RETENTION })),
        node.services,
      )
    }),
  )
