// What a node knows of the runners, and how a runner checks on the others.
import type { RunnerAddress } from "effect/cluster/RunnerAddress"
import type * as Runners from "effect/cluster/Runners"
import type * as RunnerStorage from "effect/cluster/RunnerStorage"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Schedule from "effect/Schedule"
import { type StartError, startError } from "#core"
import { describeChain } from "../describe.ts"
import { type Connections, nameOf } from "./atMostOnce.ts"
import type { Settings } from "./settings.ts"
import { codeOf, Rejected } from "./sockets.ts"

type Storage = RunnerStorage.RunnerStorage["Service"]

interface Transport {
  readonly runners: Runners.Runners["Service"]
  readonly connections: Connections
}

/** How many runners each one probes. The death of this many at once is noticed as fast as that of one. */
const PROBED = 3
const PING_TIMEOUT = 2000

/** The list of runners as the cluster last read it. */
export class Peers {
  /** The storage that the cluster must use. */
  readonly storage: Storage
  private healthy: ReadonlyArray<RunnerAddress> | undefined = undefined
  private failure: string | undefined = undefined

  constructor(storage: Storage) {
    const getRunners = Effect.onExit(storage.getRunners, (exit) =>
      Effect.sync(() => {
        if (Exit.isSuccess(exit)) {
          this.failure = undefined
          this.healthy = exit.value.flatMap(([{ address }, healthy]) => (healthy ? [address] : []))
        } else this.failure = Exit.hasInterrupts(exit) ? "it does not answer" : describeChain(exit.cause)
      }),
    )
    this.storage = { ...storage, getRunners }
  }

  /** Why no call can be delivered, if the list shows it. */
  outage(): string | undefined {
    if (this.failure !== undefined)
      return `the list of runners cannot be read from the database: ${this.failure}`
    if (this.healthy === undefined) return "the list of runners has not yet come from the database"
    return this.healthy.length === 0 ? "no runner is up" : undefined
  }

  /** The runners that follow `self` in the order of their addresses, going round. */
  private after(self: RunnerAddress): ReadonlyArray<RunnerAddress> {
    const sorted = (this.healthy ?? []).toSorted((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1))
    const place = sorted.findIndex((each) => nameOf(each) === nameOf(self))
    return place < 0 ? [] : [...sorted.slice(place + 1), ...sorted.slice(0, place)].slice(0, PROBED)
  }

  /**
   * Marks runners whose ports have closed as unhealthy. Effect's cluster has one runner probe all the others,
   * so the death of that one would go unnoticed until its heartbeat expired. A runner that is only silent is
   * left to that probe, since it keeps its locks until `leaseTimeout` anyway.
   */
  probe(self: RunnerAddress, { runners, connections }: Transport, settings: Settings): Effect.Effect<void> {
    const check = (address: RunnerAddress) =>
      runners.ping(address).pipe(
        // The first ping may only find that the old connection has closed.
        Effect.retry({ times: 2, schedule: Schedule.spaced(50) }),
        Effect.catch(() =>
          codeOf(connections.failureOf(address)) === "ECONNREFUSED"
            ? this.storage.setRunnerHealth(address, false)
            : Effect.void,
        ),
        Effect.timeout(PING_TIMEOUT),
        Effect.ignoreCause,
      )
    return Effect.suspend(() => Effect.forEach(this.after(self), check, { concurrency: PROBED })).pipe(
      Effect.delay(settings.refreshInterval / 2),
      Effect.forever,
    )
  }

  /**
   * Fails if the runners that are up reject this one's credentials. Were it to join, it would be given keys that
   * nobody could call, and could take all the others for dead.
   */
  checkCredentials(
    self: RunnerAddress,
    { runners, connections }: Transport,
  ): Effect.Effect<void, StartError> {
    return Effect.gen({ self: this }, function* () {
      yield* Effect.ignore(this.storage.getRunners)
      const others = (this.healthy ?? []).filter((each) => nameOf(each) !== nameOf(self)).slice(0, PROBED)
      const answers = yield* Effect.forEach(
        others,
        (address) => Effect.isSuccess(Effect.timeout(runners.ping(address), PING_TIMEOUT)),
        { concurrency: PROBED },
      )
      const rejecting = others.find((address) => connections.failureOf(address) instanceof Rejected)
      if (rejecting === undefined || answers.includes(true)) return
      yield* startError(`The runner cannot join ${nameOf(rejecting)}`, connections.failureOf(rejecting))
    })
  }
}
