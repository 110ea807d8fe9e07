// Requests that a process makes of its own guest. There is one at a time, so no queue limit refuses them.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { labelOf } from "../../process/kernel/fiber.ts"
import type { Done } from "../transport/inFlight.ts"
import { Encoder, Refusal } from "../wire/encode.ts"
import { ToGuest } from "../wire/protocol.ts"
import { LimitExceeded } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"

/** Calls a function that a unit defines. If an argument cannot cross, it gives why and sends nothing. */
export const post = (
  runtime: Instance,
  [unit, name]: readonly [unit: string, name: string],
  args: ReadonlyArray<unknown>,
  done: Done,
): Refusal | undefined => {
  const { proc, settings, connection } = runtime
  const request = runtime.newRequest((error, value) => {
    // No caller is there to be told, and neither a supervisor nor a start will report it.
    if (error instanceof LimitExceeded && !proc.alive && proc.slot === undefined && proc.phase !== "starting")
      runtime.run(Effect.logError(`${labelOf(proc)} crashed`, Cause.fail(error)))
    done(error, value)
  })
  const frame = runtime.newFrame(ToGuest.invoke, request, 0).text(unit).text(name)
  try {
    new Encoder(frame, settings.limits, connection.pids).list(args)
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    // The caller did not write the list, so the position in it would mean nothing.
    return new Refusal(error.problem, error.message, error.path.slice(1), { cause: error.cause })
  }
  runtime.send(request, frame)
  return undefined
}
