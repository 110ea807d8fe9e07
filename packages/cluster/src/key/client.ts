// Sending one call to a key, from any node.
import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as ClusterError from "effect/cluster/ClusterError"
import * as Effect from "effect/Effect"
import { type Call, checkRecord, LimitExceeded, makeCall, misuse, type Operation, type Runtime } from "#core"
import { messageOf } from "#dispatcher"
import { Attempt, CurrentAttempt } from "../node/atMostOnce.ts"
import { type Definition, keyedCallOptionKeys, type KeyedCallOptions, toDelivery } from "./definition.ts"
import { CallLost, Unreachable } from "../errors.ts"
import { causeFromBytes } from "../wire/causes.ts"
import { type Cluster, currentNode } from "../node/node.ts"
import { FORMAT, type Head, idOf, type Reply, type Request } from "../wire/protocol.ts"
import { fromBytes, toBytes } from "../wire/values.ts"

/** What a call asks of a key. `values` are encoded already. */
export interface Order<Command> {
  readonly command: Command | undefined
  readonly values: ReadonlyArray<Uint8Array>
}

interface Method {
  readonly name: string
  /** Its options, besides those of every keyed call. */
  readonly keys: ReadonlyArray<string>
  /** Whether it changes nothing, and so needs no save. */
  readonly reads?: boolean
}

type Options = KeyedCallOptions & Runtime.CallOptions & Runtime.ResultOptions<unknown>

/** The part of a definition that a caller uses. */
type Callee = Pick<Definition, "name" | "entity" | "settings" | "delivery">

const RETRY_MILLIS = 100

export const checkKey = (key: string): string => {
  if (typeof key === "string") return key
  throw misuse("A key", "a string", key)
}

const whyNot = (cause: Cause.Cause<unknown>): string => {
  if (Cause.hasInterruptsOnly(cause)) return "its node stopped, or it outlasted drainTimeout"
  const error = Cause.squash(cause)
  if (ClusterError.EntityNotAssignedToRunner.is(error)) return "this node is stopping"
  if (error instanceof ClusterError.PersistenceError) return "the database failed while it was being stored"
  const message = messageOf(error)
  return /^Entity type .* not registered$/.test(message)
    ? "its runner does not have the definition's layer, which every runner needs"
    : message
}

const failureOf = (
  { name }: Callee,
  key: string,
  cause: Cause.Cause<unknown>,
  sent: boolean,
): LimitExceeded | CallLost | Unreachable => {
  const error = Cause.squash(cause)
  if (ClusterError.MailboxFull.is(error)) {
    const message = `The key has too many calls waiting (limits.queue), or its node has too many keys (maxKeys)`
    return new LimitExceeded({ limit: "queue", message })
  }
  const [outcome, Failure] = sent ? ["may or may not have run", CallLost] : ["did not run", Unreachable]
  return new Failure({ key, message: `The call to ${name} ${outcome}: ${whyNot(cause)}`, cause: error })
}

const deliver = Effect.fnUntraced(function* (
  callee: Callee,
  key: string,
  request: Request,
  options: Options,
  call: Call,
) {
  const { sharding, settings } = yield* currentNode
  const attempt = new Attempt()
  const stored = toDelivery(options.delivery ?? callee.delivery) === "at_least_once"
  const client = Effect.map(sharding.makeClient(callee.entity), (clientOf) => clientOf(idOf(key)))
  const giveUp = (wait: Effect.Effect<void>, why: string) =>
    Effect.flatMap(wait, () => Effect.fail(new Cause.TimeoutError(why)))
  // The sender of a stored call cannot see whether it is still waiting or already running.
  const patience = settings.deliveryTimeout + (call.timeout ?? callee.settings.limits.timeout)
  const reply: Effect.Effect<Reply, unknown> = stored
    ? Effect.raceFirst(
        Effect.flatMap(client, (entity) => entity.at_least_once(request)),
        giveUp(
          Effect.sleep(patience),
          `no reply came within ${patience} ms; it is stored, and may still run`,
        ),
      )
    : Effect.raceFirst(
        Effect.flatMap(client, (entity) =>
          Effect.provideService(entity.at_most_once(request), CurrentAttempt, attempt),
        ),
        giveUp(
          attempt.expiry(settings.deliveryTimeout),
          `no runner took it within ${settings.deliveryTimeout} ms (deliveryTimeout); each needs the definition's layer`,
        ),
      )
  return yield* Effect.catchCause(reply, (cause) =>
    Effect.fail(failureOf(callee, key, cause, stored || attempt.sent)),
  )
})

/** Gives the bytes of the result. A runner that is unsure of its lease is asked again, until the key has an owner. */
const exchange = Effect.fnUntraced(function* (...args: Parameters<typeof deliver>) {
  const deadline = (yield* Clock.currentTimeMillis) + (yield* currentNode).settings.deliveryTimeout
  for (;;) {
    const { ok, bytes } = yield* deliver(...args)
    if (ok) return bytes
    const cause = causeFromBytes(bytes)
    if (!(Cause.squash(cause) instanceof Unreachable) || (yield* Clock.currentTimeMillis) >= deadline)
      return yield* Effect.failCause(cause)
    yield* Effect.sleep(RETRY_MILLIS)
  }
})

/**
 * Checks `options` as a runtime's method does, sends what `prepare` makes, and applies the schema to the
 * result. The public interfaces give each method its own result and errors.
 */
export const send = <Command>(
  callee: Callee,
  key: string,
  method: Method,
  options: Options = {},
  prepare: (call: Call) => Effect.Effect<Order<Command>, unknown>,
): Effect.Effect<unknown, unknown, Cluster> =>
  Effect.gen(function* () {
    checkRecord(`The options of ${method.name}`, options)
    let conclude: (outcome: Effect.Effect<unknown, unknown>) => void
    // Only its name is used, in messages.
    const operation = { name: method.name } as Operation
    const call = makeCall(operation, options, [...method.keys, ...keyedCallOptionKeys], (error, value) =>
      conclude(error === undefined ? Effect.succeed(value) : Effect.fail(error)),
    )
    const { save = !method.reads } = options
    if (typeof save !== "boolean") throw misuse("save", "true or false", save)
    const { command, values } = yield* prepare(call)
    const head: Head<Command> = { key, save, command }
    const bytes = yield* exchange(callee, key, { format: FORMAT, head: toBytes(head), values }, options, call)
    return yield* Effect.callback<unknown, unknown>((resume) => {
      conclude = resume
      call.done(undefined, fromBytes(bytes))
    })
  })

export const reset = (callee: Callee, key: string): Effect.Effect<unknown, unknown, Cluster> =>
  send(callee, key, { name: "reset", keys: [] }, {}, () => Effect.succeed({ command: undefined, values: [] }))
