import type { Benchmark } from "../harness/row.ts"
import * as Bridge from "./bridge.ts"
import * as Starting from "./starting.ts"

/** In the order of the table. */
export const benchmarks: ReadonlyArray<Benchmark> = [
  Bridge.call,
  Bridge.evaluate,
  Bridge.inFlight,
  Bridge.beamCall,
  Bridge.echo,
  Starting.startThread,
  Starting.startProcess,
  Bridge.callProcess,
  Starting.memory,
  Bridge.pool,
  Starting.importing,
]
