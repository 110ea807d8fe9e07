import { decodeList } from "./decode.ts"
import { Encoder, Refusal, type ValueLimits } from "./encode.ts"
import { PidTable } from "./pidTable.ts"
import { Reader, Writer } from "./protocol.ts"

/** Only a bound on the work here. The runtime's own limits apply when the copy crosses. */
const limits: ValueLimits = { valueSize: 2 ** 27, valueDepth: 2 ** 20 }

/** Arguments as they would cross now. Those that cannot are given back, to be refused when they do. */
export const copyOf = (args: ReadonlyArray<unknown>): ReadonlyArray<unknown> => {
  if (args.every((value) => typeof value !== "object" || value === null)) return [...args]
  const [frame, pids] = [Writer.begin(0, 0), new PidTable()]
  const start = frame.length
  try {
    new Encoder(frame, limits, pids).list(args)
    return decodeList(new Reader(frame.bytes).window(start, frame.length), limits, pids)
  } catch (error) {
    if (error instanceof Refusal) return args
    throw error
  } finally {
    frame.release()
  }
}
