// Values between nodes, in the engine's own encoding. JSON and UTF-8 would lose NaN, -0 and lone surrogates.
import { Buffer } from "node:buffer"
import * as Effect from "effect/Effect"
import {
  decode,
  Encoder,
  type LimitExceeded,
  Malformed,
  Reader,
  EncodeError,
  type ValueError,
  valueFailure,
  type ValueLimits,
  Writer,
} from "#core"

/** The rules for what a runtime has checked already, or is about to. */
export const unlimited = (structured: boolean | undefined): ValueLimits => ({
  valueSize: Infinity,
  valueDepth: Infinity,
  structured,
})

const [ANY_JSON, ANYTHING] = [unlimited(false), unlimited(true)]

const pidMet = new Error("a pid, which means nothing on another node")

const noPids = {
  hand: (): never => {
    throw pidMet
  },
  get: (): never => {
    throw new Malformed("a pid came from another node")
  },
}

const write = (limits: ValueLimits, fill: (encoder: Encoder) => void): Uint8Array => {
  const frame = Writer.begin(0, 0)
  const start = frame.length
  fill(new Encoder(frame, limits, noPids))
  return frame.take().subarray(start)
}

/** Throws `EncodeError`. */
export const toBytes = (value: unknown, limits: ValueLimits = ANY_JSON): Uint8Array =>
  write(limits, (encoder) => encoder.value(value))

/** Reads both kinds of values. Throws `Malformed`, or `EncodeError` for one that this Node cannot make. */
export const fromBytes = ({ buffer, byteOffset, byteLength }: Uint8Array): unknown =>
  decode(new Reader(Buffer.from(buffer, byteOffset, byteLength)).window(0, byteLength), ANYTHING, noPids)

const checked = <A>(subject: string, convert: () => A): Effect.Effect<A, ValueError | LimitExceeded> => {
  try {
    return Effect.succeed(convert())
  } catch (error) {
    if (!(error instanceof EncodeError)) return Effect.die(error)
    const refusal =
      error.cause === pidMet ? new EncodeError(error.problem, pidMet.message, error.path) : error
    return Effect.fail(valueFailure(subject, refusal))
  }
}

/** `fromBytes`, failing as a runtime does. */
export const decodeValue = (
  subject: string,
  bytes: Uint8Array,
): Effect.Effect<unknown, ValueError | LimitExceeded> => checked(subject, () => fromBytes(bytes))

/** `toBytes`, failing as a runtime does. The value is read at once, and not when the Effect runs. */
export const encodeValue = (
  subject: string,
  value: unknown,
  limits: ValueLimits,
): Effect.Effect<Uint8Array, ValueError | LimitExceeded> => checked(subject, () => toBytes(value, limits))

/** An argument may be `undefined`, unlike an item of an array. */
export const encodeArguments = (
  args: ReadonlyArray<unknown>,
  limits: ValueLimits,
): Effect.Effect<Uint8Array, ValueError | LimitExceeded> =>
  checked("The arguments", () => write(limits, (encoder) => encoder.list(args)))
