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

/** What a definition lets cross. */
export interface ValueRules {
  readonly limits: ValueLimits
}

/** For what a runtime has checked already, or is about to. */
const unlimited: ValueLimits = { valueSize: Infinity, valueDepth: Infinity }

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
export const toBytes = (value: unknown, limits: ValueLimits = unlimited): Uint8Array =>
  write(limits, (encoder) => encoder.value(value))

/** Throws `Malformed`. */
export const fromBytes = ({ buffer, byteOffset, byteLength }: Uint8Array): unknown =>
  decode(new Reader(Buffer.from(buffer, byteOffset, byteLength)).window(0, byteLength), unlimited, noPids)

const checked = (
  subject: string,
  encode: () => Uint8Array,
): Effect.Effect<Uint8Array, ValueError | LimitExceeded> =>
  Effect.suspend(() => {
    try {
      return Effect.succeed(encode())
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error
      const refusal =
        error.cause === pidMet ? new EncodeError(error.problem, pidMet.message, error.path) : error
      return Effect.fail(valueFailure(subject, refusal))
    }
  })

/** `toBytes`, failing as a runtime does. */
export const encodeValue = (
  subject: string,
  value: unknown,
  rules?: ValueRules,
): Effect.Effect<Uint8Array, ValueError | LimitExceeded> =>
  checked(subject, () => toBytes(value, rules?.limits))

/** An argument may be `undefined`, unlike an item of an array. */
export const encodeArguments = (
  args: ReadonlyArray<unknown>,
  { limits }: ValueRules,
): Effect.Effect<Uint8Array, ValueError | LimitExceeded> =>
  checked("The arguments", () => write(limits, (encoder) => encoder.list(args)))
