import * as ExitReason from "../../process/ExitReason.ts"
import { RuntimeExited } from "../errors.ts"
import type { Instance } from "../instance/instance.ts"
import { type CallContext, type Operation, submit } from "../call/submit.ts"
import type { Target } from "../call/route.ts"

/** A job that ends as soon as it has a worker, and keeps that worker until it is released. */
export class Lease implements Operation<void, never> {
  readonly name = "lease"
  private runtime: Instance | undefined = undefined
  /** Set by the pool. */
  giveBack: (() => void) | undefined = undefined

  begin(runtime: Instance, call: CallContext): undefined {
    this.runtime = runtime
    call.done(undefined)
  }

  readonly target: Target = (operation, call) => {
    if (this.runtime !== undefined) return submit(this.runtime, operation, call)
    // By now the worker may be running somebody else's job.
    call.done(new RuntimeExited({ reason: ExitReason.shutdown("the lease has ended") }))
    return undefined
  }

  /** Safe to call whether or not a worker was ever given. */
  readonly release = (): void => {
    const { giveBack } = this
    this.runtime = this.giveBack = undefined
    giveBack?.()
  }
}
