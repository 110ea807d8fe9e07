// At-most-once delivery.
//
// When a connection fails, Effect's cluster sends every request that was waiting on it again, without end,
// whether or not the runner had begun it. So the transport is wrapped, and lets the cluster send a call again
// only when the call is known not to have run: no connection was open, or the runner turned it down.
import type * as Message from "effect/cluster/Message"
import * as Reply from "effect/cluster/Reply"
import type { RunnerAddress } from "effect/cluster/RunnerAddress"
import type * as Runners from "effect/cluster/Runners"
import * as Context from "effect/Context"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Rpc from "effect/rpc/Rpc"
import { describeChain } from "../describe.ts"

export const nameOf = ({ host, port }: RunnerAddress): string => `${host}:${port}`

/** What a node knows of its connections to runners. */
export interface Connections {
  /** Whether the runner has answered on the connection that new calls will use. */
  readonly isOpen: (address: RunnerAddress) => boolean
  /** Why the last connection to the runner failed, if none has worked since. */
  readonly failureOf: (address: RunnerAddress) => unknown
}

/** The progress of one at-most-once call. */
export class Attempt {
  /** Whether a runner has the call, or may have. */
  sent = false
  /** What last kept the call from a runner. */
  obstacle: string | undefined = undefined
  private late = false
  private readonly abandoned = Deferred.makeUnsafe<void>()

  /** Ends when the call is certain never to run: `millis` have passed, and no runner has it. */
  expiry(millis: number): Effect.Effect<void> {
    return Effect.flatMap(Effect.sleep(millis), () => {
      this.late = true
      return this.sent ? Deferred.await(this.abandoned) : Effect.void
    })
  }

  /** Runs `send`. A failure of it must mean that the call has not run. */
  track<E>(send: Effect.Effect<void, E>): Effect.Effect<void, E> {
    return Effect.suspend(() => {
      // The caller is being told that the call will never run, and is about to interrupt this.
      if (this.late) return Effect.never
      this.sent = true
      return Effect.tapError(send, () => {
        this.sent = false
        return this.late ? Deferred.succeed(this.abandoned, undefined) : Effect.void
      })
    })
  }
}

export const CurrentAttempt = Context.Reference<Attempt | undefined>("boam/cluster/Attempt", {
  defaultValue: () => undefined,
})

const attemptOf = <R extends Rpc.Any>(message: Message.Outgoing<R>): Attempt | undefined =>
  message._tag === "OutgoingRequest" && message.envelope.tag === "at_most_once"
    ? Context.get(message.context, CurrentAttempt)
    : undefined

/** `isOpen` only spares calls to a runner that is known to be gone. No promise rests on it. */
export const neverResending = (
  runners: Runners.Runners["Service"],
  connections: Connections,
): Runners.Runners["Service"] => ({
  ...runners,
  sendLocal: (options) =>
    attemptOf(options.message)?.track(runners.sendLocal(options)) ?? runners.sendLocal(options),
  send: (options) => {
    const { address, message } = options
    const attempt = attemptOf(message)
    if (attempt === undefined || message._tag !== "OutgoingRequest") return runners.send(options)
    const { requestId } = message.envelope
    const noteObstacle = (what: string): void =>
      void (attempt.obstacle = `its runner, ${nameOf(address)}, ${what}`)
    const sent = Effect.catch(runners.send(options), (error) => {
      if (error._tag === "RunnerUnavailable") {
        const exit = Exit.die(new Error(`the connection to ${nameOf(address)} was lost`))
        return message.respond(new Reply.WithExit({ id: requestId, requestId, exit }))
      }
      if (error._tag === "EntityNotAssignedToRunner") noteObstacle("does not hold the lock of its shard")
      return Effect.fail(error)
    })
    if (connections.isOpen(address)) return attempt.track(sent)
    if (attempt.obstacle === undefined) noteObstacle("does not answer")
    return runners.ping(address).pipe(
      Effect.tapError(() =>
        Effect.sync(() =>
          noteObstacle(`cannot be reached: ${describeChain(connections.failureOf(address) ?? "no answer")}`),
        ),
      ),
      Effect.andThen(attempt.track(sent)),
    )
  },
})
