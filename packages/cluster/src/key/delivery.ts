// Getting one request to its key's runner and the reply back, or else saying whether it may have run.
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as ClusterError from "effect/cluster/ClusterError"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { TracerEnabled } from "effect/References"
import { LimitExceeded } from "#core"
import { describeChain } from "../describe.ts"
import { CallLost, Unreachable } from "../errors.ts"
import { Attempt, CurrentAttempt } from "../node/atMostOnce.ts"
import { isTraced, type Node } from "../node/node.ts"
import { causeFromBytes } from "../wire/causes.ts"
import { idOf, type Reply, type Request, tooLargeToStore } from "../wire/protocol.ts"
import type { Definition } from "./definition.ts"

export interface Outgoing {
  readonly callee: Pick<Definition, "name" | "entity">
  readonly key: string
  readonly request: Request
  /** Whether it is delivered at least once. */
  readonly stored: boolean
  /** The call's own time limit, in milliseconds. */
  readonly timeout: number
}

/** A runner answered that it did not run the call, which can therefore be sent again. */
class Declined {
  readonly error: Unreachable

  constructor(error: Unreachable) {
    this.error = error
  }
}

type Failure = Declined | LimitExceeded | CallLost | Unreachable

const RETRY_MILLIS = 100
const NO_LAYER = "its runner does not have the definition's layer, which every runner needs"

const notRun = ({ callee, key }: Outgoing, why: string, cause?: unknown): Unreachable =>
  new Unreachable({ key, message: `The call to ${callee.name} did not run: ${why}`, cause })

const toFailure = (outgoing: Outgoing, cause: Cause.Cause<unknown>, sent: boolean): Failure => {
  const error = Cause.squash(cause)
  if (error instanceof Unreachable || error instanceof Declined) return error
  if (ClusterError.MailboxFull.is(error)) {
    const message = `The key has too many calls waiting (limits.queue), or its node has too many keys (maxKeys)`
    return new LimitExceeded({ limit: "queue", message })
  }
  let why = describeChain(error)
  if (/^Entity type .* not registered$/.test(why)) return new Declined(notRun(outgoing, NO_LAYER, error))
  if (Cause.hasInterruptsOnly(cause)) why = "its node stopped or lost the key, or it outlasted drainTimeout"
  else if (ClusterError.EntityNotAssignedToRunner.is(error)) why = "this node is stopping"
  else if (error instanceof ClusterError.PersistenceError)
    why = `the database failed while it was being stored: ${describeChain(error.cause)}`
  if (!sent) return notRun(outgoing, why, error)
  const message = `The call to ${outgoing.callee.name} may or may not have run: ${why}`
  return new CallLost({ key: outgoing.key, message, cause: error })
}

const clientOf = (node: Node, { callee, key }: Outgoing) =>
  Effect.map(node.sharding.makeClient(callee.entity), (clients) => clients(idOf(key)))

/** `patience` is what is left of `deliveryTimeout`, and `declined` the outcome of the attempt before. */
const sendOnce = (
  node: Node,
  outgoing: Outgoing,
  patience: number,
  declined: Declined | undefined,
): Effect.Effect<Reply, Failure> => {
  const attempt = new Attempt()
  const { backend, settings, definitions } = node
  const expired = (): Effect.Effect<never, Declined | Unreachable> => {
    const known = backend.outage() ?? attempt.obstacle
    if (known === undefined && declined !== undefined) return Effect.fail(declined)
    // With no other runner in its way, the call was waiting for this one.
    const why =
      known ??
      (definitions.has(outgoing.callee.name) ? "this runner is waiting for the lock of its shard" : NO_LAYER)
    return notRun(
      outgoing,
      `no runner took it within ${settings.deliveryTimeout} ms (deliveryTimeout); ${why}`,
    )
  }
  const sent = Effect.flatMap(clientOf(node, outgoing), (client) => client.at_most_once(outgoing.request))
  const reply = Effect.withFiber((fiber) => {
    const context = Context.add(fiber.context, CurrentAttempt, attempt)
    return Effect.setContext(
      sent,
      node.isTraced || isTraced(fiber) ? context : Context.add(context, TracerEnabled, false),
    )
  })
  return Effect.catchCause(
    Effect.raceFirst(reply, Effect.flatMap(attempt.expiry(patience), expired)),
    (cause) => Effect.fail(toFailure(outgoing, cause, attempt.sent)),
  )
}

const sendStored = (node: Node, outgoing: Outgoing): Effect.Effect<Reply, Failure> => {
  const { backend, settings } = node
  const { head, values } = outgoing.request
  const size = values.reduce((sum, value) => sum + value.length, head.length)
  if (size > backend.maxStoredBytes) return tooLargeToStore("The call", size, backend.maxStoredBytes)
  // The sender of a stored call cannot see whether it is still waiting or already running.
  const patience = settings.deliveryTimeout + outgoing.timeout
  const silence = () =>
    Effect.fail(
      new Cause.TimeoutError(
        `no reply came within ${patience} ms; ${backend.outage() ?? "it is stored"}, and it may still run`,
      ),
    )
  return Effect.flatMap(clientOf(node, outgoing), (client) => client.at_least_once(outgoing.request)).pipe(
    // Stored inside its caller's transaction, it would be unseen by any runner until that ended.
    backend.outsideTransaction,
    Effect.timeoutOrElse({ duration: patience, orElse: silence }),
    Effect.catchCause((cause) => Effect.fail(toFailure(outgoing, cause, true))),
  )
}

/** Gives the bytes of the result, or fails as the call did. A call that was declined is sent again. */
export const deliver = Effect.fnUntraced(function* (
  node: Node,
  outgoing: Outgoing,
): Effect.fn.Return<Uint8Array, unknown> {
  const clock = yield* Clock.Clock
  const deadline = clock.currentTimeMillisUnsafe() + node.settings.deliveryTimeout
  let declined: Declined | undefined
  for (;;) {
    const patience = deadline - clock.currentTimeMillisUnsafe()
    if (declined !== undefined && patience <= 0) return yield* declined.error
    const exit = yield* Effect.exit(
      outgoing.stored ? sendStored(node, outgoing) : sendOnce(node, outgoing, patience, declined),
    )
    if (Exit.isSuccess(exit) && exit.value.ok) return exit.value.bytes
    const cause = Exit.isSuccess(exit) ? causeFromBytes(exit.value.bytes) : exit.cause
    const error = Cause.squash(cause)
    if (error instanceof Declined) declined = error
    else if (Exit.isSuccess(exit) && error instanceof Unreachable) declined = new Declined(error)
    else return yield* Effect.failCause(cause)
    yield* Effect.sleep(RETRY_MILLIS)
  }
})
