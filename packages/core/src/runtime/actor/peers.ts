// Whom a guest can reach: the pids that it was handed, which the decoder vouches for, and its `peers`.
import { abridge, describeValue } from "#dispatcher"
import { lookUp, whenSettled, whereis } from "../../process/kernel/names.ts"
import { Proc } from "../../process/kernel/proc.ts"
import type { Name } from "../../process/types.ts"
import type { Settings } from "../options.ts"
import { ActorError } from "./guestValues.ts"

type Found = (proc: Proc | undefined) => void

/** Calls `found` when a restart is over, on the kernel's stack. Gives the way to cancel. */
type Later = (found: Found) => () => void

export class Peers {
  private readonly self: Proc
  private readonly names: Settings["peers"]
  /** A queue for each name that is being restarted, so that messages to it keep their order. */
  private readonly queues = new Map<Name, { readonly waiting: Set<Found>; readonly cancel: () => void }>()

  constructor(self: Proc, names: Settings["peers"]) {
    this.self = self
    this.names = names
  }

  /** Throws `ActorError`. */
  check(target: unknown): Proc | Name {
    if (target instanceof Proc) return target
    if (typeof target !== "string")
      throw new ActorError(
        "invalid_args",
        `The target must be a pid or a name, but got ${describeValue(target)}`,
      )
    const name = this.names.get(target)
    if (name !== undefined) return name
    throw new ActorError(
      "not_allowed",
      `The name ${JSON.stringify(abridge(target))} is not among this runtime's peers`,
    )
  }

  /** The process that `target` stands for at this moment. Throws `ActorError`. */
  find(target: unknown): Proc | undefined {
    const checked = this.check(target)
    return checked instanceof Proc ? checked : whereis(this.self.processTable, checked)
  }

  /** The process to deliver to, which may still be starting. During a restart, a function that waits for it. */
  recipient(target: Proc | Name): Proc | Later | undefined {
    if (target instanceof Proc) return target
    const later: Later = (found) => this.wait(target, found)
    if (this.queues.has(target)) return later
    const holder = whereis(this.self.processTable, target)
    const proc = holder?.phase === "starting" ? holder : lookUp(this.self.processTable, target, this.self)
    return proc === "later" ? later : proc
  }

  private wait(name: Name, found: Found): () => void {
    const queue = this.queues.get(name) ?? {
      waiting: new Set<Found>(),
      cancel: whenSettled(this.self.processTable, name, this.self, (proc) => {
        this.queues.delete(name)
        for (const resume of queue.waiting) resume(proc)
        queue.waiting.clear()
      }),
    }
    this.queues.set(name, queue)
    queue.waiting.add(found)
    return () => {
      if (!queue.waiting.delete(found) || queue.waiting.size > 0 || this.queues.get(name) !== queue) return
      queue.cancel()
      this.queues.delete(name)
    }
  }
}
