// Operations that have work to do on the host first, and must keep their place in the runtime's order meanwhile.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { Cancel, Done } from "../../shared/callback.ts"
import { describeThrown } from "../../shared/check.ts"
import { type CallError, RuntimeExited } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"
import type { CallContext, OperationError } from "./submit.ts"
import { WaitingCall } from "./waitingCall.ts"

const errorOf = (cause: Cause.Cause<OperationError>): OperationError | TypeError =>
  Option.getOrElse(Cause.findErrorOption(cause), () => {
    const defect = Cause.squash(cause)
    return new TypeError(`The call's arguments cannot be used: ${describeThrown(defect)}`, { cause: defect })
  })

/** Reserves a place in the send queue while `prepare` runs, and calls `go` when that place's turn has come. */
export const afterPreparing = <A>(
  runtime: Instance,
  call: CallContext,
  prepare: Effect.Effect<A, OperationError>,
  go: (prepared: A) => Cancel | undefined,
): Cancel => {
  const { sendQueue, environment, proc } = runtime
  const waiting = new WaitingCall(call, () => {
    fiber.interruptUnsafe()
    sendQueue.leave(reservation)
  })
  const reservation = sendQueue.reserve(() => {
    waiting.fail(new RuntimeExited({ reason: proc.reason! }))
    fiber.interruptUnsafe()
  })
  const fiber = Effect.runForkWith(environment.services)(prepare)
  fiber.addObserver((exit) => {
    if (exit._tag === "Success") return sendQueue.fill(reservation, () => waiting.begin(() => go(exit.value)))
    sendQueue.leave(reservation)
    waiting.fail(errorOf(exit.cause))
  })
  return waiting.cancel
}

/** For work that runs to its end even if its caller has gone. Cancelling only drops the outcome. */
export const uncancellably = (call: CallContext, go: (done: Done<CallError>) => void): Cancel => {
  let wanted = true
  go((error) => wanted && call.done(error))
  return () => (wanted = false)
}
