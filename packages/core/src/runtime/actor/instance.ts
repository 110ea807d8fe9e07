// A runtime whose guest can act as its process. Until the guest first does, that costs only these fields.
import type * as Effect from "effect/Effect"
import { discard } from "../../process/kernel/mailbox.ts"
import { isParentExit } from "../../process/kernel/signals.ts"
import type { Pid } from "../../process/types.ts"
import type { Done } from "../transport/inFlight.ts"
import { Instance, type InstanceOptions } from "../instance/instance.ts"
import type { Resolved } from "../source/index.ts"
import { Delivery } from "./delivery.ts"
import { Peers } from "./peers.ts"
import { LinksAndMonitors } from "./links.ts"

interface Actor {
  readonly pid: Pid
  readonly peers: Peers
  readonly links: LinksAndMonitors
  readonly delivery: Delivery
}

/** What a guest server, which reads the mailbox itself, adds to its runtime. */
export interface Serving {
  /** Answers a call that `handleCall` left open. */
  reply(call: unknown, value: unknown): Effect.Effect<void, unknown>
}

export class ActorInstance extends Instance {
  server: Serving | undefined = undefined
  private made: Actor | undefined = undefined
  /** Resets and set-up scripts under way. The guest begins no other request until they end. */
  private setUps = 0

  constructor(options: InstanceOptions) {
    super(options)
    this.proc.capacity = this.settings.limits.mailbox
  }

  /** Whether other processes may have learned its pid from the guest. */
  get hasActed(): boolean {
    return this.made !== undefined
  }

  get actor(): Actor {
    if (this.made !== undefined) return this.made
    const links = new LinksAndMonitors(this.proc, this.settings.limits)
    const delivery = new Delivery(this, links, this.setUps > 0)
    return (this.made = {
      pid: this.proc.pid,
      peers: new Peers(this.proc, this.settings.peers),
      links,
      delivery,
    })
  }

  override reset(done: Done): void {
    super.reset(this.whileSettingUp(done))
  }

  override runScripts(scripts: ReadonlyArray<Resolved>, step: () => Done): void {
    super.runScripts(scripts, () => this.whileSettingUp(step()))
  }

  protected override contextReplaced(): void {
    this.made?.links.clear()
    this.made?.delivery.clear()
    discard(this.proc, (message) => !isParentExit(this.proc, message))
    if (this.server !== undefined)
      this.crash(new Error("The server's runtime was reset, and its state is lost"))
  }

  private whileSettingUp(done: Done): Done {
    if (this.setUps++ === 0) this.made?.delivery.setPaused(true)
    return (error, value) => {
      if (--this.setUps === 0) this.made?.delivery.setPaused(false)
      done(error, value)
    }
  }
}
