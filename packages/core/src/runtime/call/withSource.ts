// What all operations that take a source share: reading it, in the call's turn.
import { isUint8Array } from "node:util/types"
import { readSource, type ReadOptions } from "../host/readSource.ts"
import type { Instance } from "../instance/instance.ts"
import { type LoadedSource, loadNow } from "../source/load.ts"
import type { Source } from "../source/Source.ts"
import type { SourceError } from "../errors.ts"
import type { Request } from "../transport/inFlight.ts"
import type { Writer } from "../wire/protocol.ts"
import { afterPreparing } from "./prepare.ts"
import type { Operation } from "./submit.ts"

export type Naming = Omit<ReadOptions, "timeout">

/** Makes the request's frame. It is called in the request's turn, so `runtime.context` is where it will run. */
export type FrameOf = (runtime: Instance, request: Request, source: LoadedSource) => Writer

export const withSource = <A>(
  name: Operation["name"],
  given: Source,
  options: Naming,
  frameOf: FrameOf,
): Operation<A, SourceError> => {
  // Copies, since the caller may change its bytes or options while the call waits.
  const source = isUint8Array(given) ? new Uint8Array(given) : given
  const naming = { ...options }
  return {
    name,
    begin: (runtime, call) => {
      const { connection, sendQueue, settings } = runtime
      const send = (loaded: LoadedSource) => {
        const request = connection.newRequest(call.done, call.timeout, call)
        connection.request(request, frameOf(runtime, request, loaded))
        return () => connection.cancel(request)
      }
      const { filename = naming.moduleName, language, sourceMap, isSnippet } = naming
      const now = loadNow(source, {
        filename,
        language,
        sourceMap,
        isSnippet,
        maxBytes: settings.limits.sourceSize,
      })
      if (now !== undefined) return sendQueue.inTurn(now.text.length, () => send(now))
      return afterPreparing(
        runtime,
        call,
        readSource(settings, source, { ...naming, timeout: call.timeout }),
        send,
      )
    },
  }
}
