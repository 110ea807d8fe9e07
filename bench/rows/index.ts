import type { Benchmark } from "../harness/row.ts"
import * as Bridge from "./bridge.ts"
import * as Compute from "./compute.ts"
import * as Containment from "./containment.ts"
import * as Growth from "./growth.ts"
import * as Jobs from "./jobs.ts"
import * as Neighbours from "./neighbours.ts"
import * as Objects from "./objects.ts"
import * as Processes from "./processes.ts"
import * as Scale from "./scale.ts"
import * as Starting from "./starting.ts"
import * as Switch from "./switch.ts"
import * as Values from "./values.ts"
import * as Web from "./web.ts"

/** In the order of the table. */
export const benchmarks: ReadonlyArray<Benchmark> = [
  Bridge.call,
  Bridge.evaluate,
  Bridge.inFlight,
  Bridge.beamCall,
  Bridge.echo,
  Values.echoBytes,
  Values.echoRows,
  Values.streams,
  Web.web,
  Starting.startThread,
  Starting.startProcess,
  Bridge.callProcess,
  Starting.memory,
  Bridge.pool,
  Jobs.jobs,
  Processes.genServer,
  Processes.spawn,
  Compute.compute,
  Compute.octane,
  Switch.switchCases,
  Growth.growth,
  Objects.objects,
  Processes.restart,
  Starting.importing,
  Neighbours.eventLoop,
  Neighbours.idle,
  Containment.deadline,
  Containment.memoryKill,
  Scale.manyProcesses,
  Scale.manyRuntimes,
  Scale.tenfold,
  Scale.twoCores,
]
