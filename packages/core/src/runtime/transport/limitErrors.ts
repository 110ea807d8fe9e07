// The errors for the limits that end a guest.
import { LimitExceeded } from "../errors.ts"
import type { CheckedLimits } from "../options.ts"
import { ExitCause } from "../wire/protocol.ts"
import type { Request } from "./inFlight.ts"

export const isLimit = (cause: number): boolean =>
  cause === ExitCause.time || cause === ExitCause.memory || cause === ExitCause.cpu

/** `request` is the one at fault, if any is. */
export const limitError = (
  cause: number,
  request: Request | undefined,
  limits: CheckedLimits,
  guestStack: string,
): LimitExceeded => {
  if (cause === ExitCause.memory)
    return new LimitExceeded({
      limit: "memory",
      message: `The guest passed its memory limit of ${limits.memory} bytes`,
    })
  if (cause === ExitCause.time) {
    const message = `The guest passed its time limit of ${request?.timeout ?? limits.timeout} ms`
    return new LimitExceeded({ limit: "time", message, guestStack })
  }
  const message = `The guest passed its CPU limit of ${request?.cpu ?? limits.cpu} ms${request ? "" : " between calls"}`
  return new LimitExceeded({ limit: "cpu", message, guestStack })
}
