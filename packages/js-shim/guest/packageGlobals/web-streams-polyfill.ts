// Globals that the build gives to the package of this name, in place of the guest's own.
import { coded } from "../lib/errors.ts"
import type abort from "../units/abort.ts"

const ownController = () => new (host.load<typeof abort>("abort").AbortController)()

/** Only writable streams need one, so its unit loads late. */
function LazyAbortController(): object {
  return ownController()
}

/** Node's code for each of the package's messages. The first match counts. */
const TYPE_CODES: readonly (readonly [RegExp, string])[] = [
  [/^Illegal constructor/, "ERR_ILLEGAL_CONSTRUCTOR"],
  [/can only be used on/, "ERR_INVALID_THIS"],
  [/not iterable/, "ERR_ARG_NOT_ITERABLE"],
  [
    /enumeration|byte source|^auto|^options\.min|^bytesWritten|^The view's|'highWaterMark'|^highWaterMark/,
    "ERR_INVALID_ARG_VALUE",
  ],
  [/is not an? |must be an? |is required in|array buffer views/, "ERR_INVALID_ARG_TYPE"],
]

function codedTypeError(message: string): Error {
  const code = TYPE_CODES.find(([pattern]) => pattern.test(message))?.[1]
  return coded(TypeError, code ?? "ERR_INVALID_STATE", message)
}

function codedRangeError(message: string): Error {
  return coded(
    RangeError,
    message.startsWith("options.min") ? "ERR_OUT_OF_RANGE" : "ERR_INVALID_ARG_VALUE",
    message,
  )
}

export const queueMicrotask = (task: () => void): void => host.queueMicrotask(task)
export { LazyAbortController as AbortController, codedRangeError as RangeError, codedTypeError as TypeError }
