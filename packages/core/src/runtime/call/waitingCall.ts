// A call that cannot begin yet: its runtime is restarting, its pool is busy, or its source is being read.
import type { Cancel } from "../../shared/callback.ts"
import { type CallContext, failOnThrow, type OperationError } from "./submit.ts"

/** It leaves its wait exactly once, by `begin`, `fail` or `cancel`. The later ones of those do nothing. */
export class WaitingCall {
  readonly call: CallContext
  private readonly withdraw: () => void
  private state: "waiting" | "begun" | "over" = "waiting"
  private cancelBegun: Cancel | undefined = undefined

  /** `withdraw` takes the call out of whatever it waits in, if it is cancelled there. */
  constructor(call: CallContext, withdraw: () => void) {
    this.call = call
    this.withdraw = withdraw
  }

  get isWaiting(): boolean {
    return this.state === "waiting"
  }

  begin(start: () => Cancel | undefined): void {
    if (this.state !== "waiting") return
    this.state = "begun"
    const cancel = failOnThrow(this.call, start)
    // `start` runs the caller's getters, which may have cancelled the call.
    if (this.state === "begun") this.cancelBegun = cancel
    else cancel?.()
  }

  fail(error: OperationError | TypeError): void {
    if (this.state !== "waiting") return
    this.state = "over"
    this.call.done(error)
  }

  readonly cancel: Cancel = () => {
    const { state } = this
    this.state = "over"
    if (state === "waiting") this.withdraw()
    else if (state === "begun") this.cancelBegun?.()
  }
}
