// Has a guest send samples while anybody wants them.
import { type CpuProfile, ProfileBuilder } from "../cpuProfile.ts"
import type { SourceMaps } from "../host/sourceMaps.ts"
import type { Connection } from "../transport/connection.ts"
import * as Frames from "../wire/frames.ts"
import type { Reader } from "../wire/protocol.ts"

export class Profiler {
  private readonly connection: Connection
  private readonly builders = new Set<ProfileBuilder>()

  constructor(connection: Connection) {
    this.connection = connection
  }

  /** Records all that the guest does, until the result is called. */
  start(): () => CpuProfile {
    const builder = new ProfileBuilder()
    if (this.builders.add(builder).size === 1) this.connection.send(Frames.profile(true))
    return () => {
      if (this.builders.delete(builder) && this.builders.size === 0)
        this.connection.send(Frames.profile(false))
      return builder.finish()
    }
  }

  /** Throws `Malformed`. */
  receive(body: Reader, sourceMaps: SourceMaps): void {
    const [millis, calls] = Frames.readSample(body)
    const locate = (call: Frames.SampledCall): Frames.SampledCall =>
      call.line === 0 ? call : { ...call, ...sourceMaps.origin(call.filename, call) }
    for (const builder of this.builders) builder.add(millis, calls, locate)
  }
}
