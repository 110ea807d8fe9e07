// Keeps arguments as they are now, for a call that has to wait for a runtime.
import { decode } from "./decode.ts"
import { Encoder } from "./encode.ts"
import { EncodeError } from "./encodeError.ts"
import { PidTable } from "./pidTable.ts"
import { Reader, Writer } from "./protocol.ts"

type Arguments = ReadonlyArray<unknown>

/** The arguments to send, given whether the runtime's values are structured. */
export type Copied = (structured: boolean) => Arguments

/** Arguments that cannot cross are given back, to be refused when they do. */
const copy = (args: Arguments, structured: boolean): Arguments => {
  // Only a bound on the work here. The runtime's own limits apply when the copy crosses.
  const limits = { valueSize: 2 ** 27, valueDepth: 2 ** 20, structured }
  const [frame, pids] = [Writer.begin(0, 0), new PidTable()]
  const start = frame.length
  try {
    new Encoder(frame, limits, pids).list(args)
    // A list was just written there.
    return decode(new Reader(frame.bytes).window(start, frame.length), limits, pids) as Arguments
  } catch (error) {
    if (error instanceof EncodeError) return args
    throw error
  } finally {
    frame.release()
  }
}

/** Arguments as they would cross now. If the runtime's mode is not known yet, they are copied in both. */
export const copyOf = (args: Arguments, structured: boolean | undefined): Copied => {
  if (args.every((value) => typeof value !== "object" || value === null)) {
    const primitives = [...args]
    return () => primitives
  }
  const first = copy(args, structured ?? false)
  const second = structured === undefined ? copy(args, true) : first
  return (isStructured) => (isStructured ? second : first)
}
