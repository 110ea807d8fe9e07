import type * as Context from "effect/Context"
import { deliver } from "../kernel/mailbox.ts"
import { checkName, whereis } from "../kernel/names.ts"
import { Proc, Watcher } from "../kernel/proc.ts"
import { processTableOf } from "../kernel/processTable.ts"
import type { Name, Pid } from "../types.ts"
import { type Scheduler, schedulerOf } from "./runQueue.ts"
import type { Timer } from "./timers.ts"

/** A message on a timer. One for a pid ends with that process; a name is looked up when it fires. */
export class DelayedMessage extends Watcher implements Timer {
  deadline = 0
  order = 0
  index = -1
  private readonly scheduler: Scheduler
  private readonly send: () => void

  constructor(context: Context.Context<never>, target: Pid | Name, message: unknown, millis: number) {
    super()
    this.scheduler = schedulerOf(context)
    if (target instanceof Proc) {
      this.send = () => deliver(target, message)
      if (!target.alive) return
      this.watch(target)
    } else {
      const name = checkName(target as Name)
      const processTable = processTableOf(context)
      this.send = () => {
        const proc = whereis(processTable, name)
        if (proc !== undefined) deliver(proc, message)
      }
    }
    this.scheduler.startTimer(this, millis)
  }

  fire(): void {
    this.unwatch()
    this.send()
  }

  onExit(): void {
    this.cancel()
  }

  /** The milliseconds that are left, if it is still running. */
  read(): number | undefined {
    return this.index < 0 ? undefined : Math.max(0, this.deadline - this.scheduler.timers.now())
  }

  /** Gives what `read` would have. */
  cancel(): number | undefined {
    const left = this.read()
    this.unwatch()
    this.scheduler.cancelTimer(this)
    return left
  }
}
