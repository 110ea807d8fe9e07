// Requests that a process makes of its own guest. There is one at a time, so no queue limit refuses them.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { labelOf } from "../../process/kernel/proc.ts"
import type { Done } from "../../shared/callback.ts"
import { type CallError, LimitExceeded } from "../errors.ts"
import type { Environment } from "../instance/environment.ts"
import type { Connection } from "../transport/connection.ts"
import { EncodeError } from "../wire/encodeError.ts"
import * as Frames from "../wire/frames.ts"

/** Calls a function that a unit defines. If an argument cannot cross, it gives why and sends nothing. */
export type InvokeUnit = (
  unit: string,
  name: string,
  args: ReadonlyArray<unknown>,
  done: Done<CallError>,
) => EncodeError | undefined

export const unitInvoker =
  (environment: Environment, connection: Connection): InvokeUnit =>
  (unit, name, args, done) => {
    const { proc } = environment
    const request = connection.newRequest((error, value) => {
      // No caller is there to be told, and neither a supervisor nor a start will report it.
      if (
        error instanceof LimitExceeded &&
        !proc.alive &&
        proc.slot === undefined &&
        proc.phase !== "starting"
      )
        environment.run(Effect.logError(`${labelOf(proc)} crashed`, Cause.fail(error)))
      done(error, value)
    })
    try {
      connection.request(request, Frames.call(request, unit, name, args, connection))
      return undefined
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error
      // The path's first step is the position among these arguments, which the user never wrote.
      return new EncodeError(error.problem, error.message, error.path.slice(1), { cause: error.cause })
    }
  }
