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

/** The progress of one at-most-once call. */
export class Attempt {
  /** Whether a runner has the call, or may have. */
  sent = false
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

/** `isConnected` only spares calls to a runner that is known to be gone. No promise rests on it. */
export const neverResending = (
  runners: Runners.Runners["Service"],
  isConnected: (address: RunnerAddress) => boolean,
): Runners.Runners["Service"] => ({
  ...runners,
  sendLocal: (options) =>
    attemptOf(options.message)?.track(runners.sendLocal(options)) ?? runners.sendLocal(options),
  send: (options) => {
    const { address, message } = options
    const attempt = attemptOf(message)
    if (attempt === undefined || message._tag !== "OutgoingRequest") return runners.send(options)
    const { requestId } = message.envelope
    const cutOff = (): Effect.Effect<void> => {
      const exit = Exit.die(new Error(`the connection to ${address.host}:${address.port} was lost`))
      return message.respond(new Reply.WithExit({ id: requestId, requestId, exit }))
    }
    const send = attempt.track(Effect.catchTag(runners.send(options), "RunnerUnavailable", cutOff))
    return isConnected(address) ? send : Effect.andThen(runners.ping(address), send)
  },
})
