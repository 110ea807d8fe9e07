// The state of a guest that acts as its process. It is made when the guest first does.
import type * as Effect from "effect/Effect"
import type { Proc } from "../../process/kernel/proc.ts"
import type { Environment } from "../instance/environment.ts"
import type { Settings } from "../options.ts"
import type { Connection } from "../transport/connection.ts"
import { Delivery } from "./delivery.ts"
import { type InvokeUnit, unitInvoker } from "./invokeUnit.ts"
import { LinksAndMonitors } from "./links.ts"
import { Peers } from "./peers.ts"

/** What a guest server, which reads the mailbox itself, adds to its actor. */
export interface Server {
  /** Answers a call that `handleCall` left open. */
  reply(call: unknown, value: unknown): Effect.Effect<void, unknown>
}

export class Actor {
  readonly proc: Proc
  readonly settings: Settings
  readonly invoke: InvokeUnit
  readonly peers: Peers
  readonly links: LinksAndMonitors
  readonly delivery: Delivery
  server: Server | undefined = undefined

  /** `paused` holds messages back, as while a prelude runs. */
  constructor(environment: Environment, connection: Connection, paused: boolean) {
    const { proc, settings } = environment
    this.proc = proc
    this.settings = settings
    this.invoke = unitInvoker(environment, connection)
    this.peers = new Peers(proc, settings.peers)
    this.links = new LinksAndMonitors(proc, settings.limits)
    this.delivery = new Delivery(environment, this.invoke, this.links, paused)
  }
}
