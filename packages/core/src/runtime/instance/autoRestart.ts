// The Promise API's runtime: one that is replaced whenever it exits, until it is stopped.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as ExitReason from "../../process/ExitReason.ts"
import { stop } from "../../process/kernel/stop.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import type { Target } from "../call/route.ts"
import { forLater, type Operation, submit } from "../call/submit.ts"
import { WaitingCall } from "../call/waitingCall.ts"
import { RuntimeExited, type StartError } from "../errors.ts"
import { callHook } from "../host/hooks.ts"
import { type Instance, instanceOf } from "./instance.ts"
import { Restarter } from "./restarter.ts"
import { snapshotOf } from "./snapshot.ts"
import type { StartConfig } from "./startConfig.ts"

type ExitHook = (reason: ExitReason.ExitReason) => unknown

export class AutoRestart {
  /** Starts the first runtime. */
  readonly start: Effect.Effect<void, StartError>
  private readonly restarter: Restarter
  /** The latest process, from the moment that it begins to start. */
  private proc: Proc | undefined = undefined
  /** Its runtime, once that is ready. */
  private runtime: Instance | undefined = undefined
  /** The calls that wait for a replacement, in order. */
  private readonly waiting = new Map<WaitingCall, Operation>()
  private stopped = false
  private readonly isStructured: boolean
  private readonly releaseSnapshot: () => Promise<void>

  constructor(config: StartConfig, services: Context.Context<never>, onExit?: ExitHook) {
    this.isStructured = config.settings.values === "structured"
    this.restarter = new Restarter(config, services, {
      name: config.settings.name,
      link: false,
      extensions: [],
      spawned: (proc) => (this.proc = proc),
      started: (runtime) => {
        // A limit's error goes to the caller, who did not ask for a log entry as well.
        runtime.proc.quiet = true
        this.runtime = runtime
        for (const [waiting, operation] of this.takeWaiting())
          waiting.begin(() => submit(runtime, operation, waiting.call))
      },
      exited: ({ connection, environment }, reason) => {
        this.runtime = undefined
        // After the callers have been failed, and before they resume, so that the hook's calls come first.
        if (onExit !== undefined && !this.stopped)
          void Promise.resolve().then(() => callHook(environment, "onExit", () => onExit(reason)))
        if (connection.queueLength === 0 && reason._tag === "crash")
          environment.run(Effect.logError("A runtime crashed between calls", reason.cause))
      },
      vacated: (isUrgent) => (isUrgent || this.waiting.size > 0) && this.replace(),
      failed: (cause) => this.failWaiting(this.stopped ? ExitReason.shutdown() : ExitReason.crash(cause)),
    })
    this.releaseSnapshot = snapshotOf(config.settings)?.hold() ?? (() => Promise.resolve())
    this.start = Effect.onError(this.restarter.start, () => Effect.promise(this.releaseSnapshot))
  }

  private replace(): void {
    if (!this.stopped && this.restarter.count === 0) this.restarter.add()
  }

  private takeWaiting(): Array<[WaitingCall, Operation]> {
    const waiting = [...this.waiting]
    this.waiting.clear()
    return waiting
  }

  private failWaiting(reason: ExitReason.ExitReason): void {
    for (const [waiting] of this.takeWaiting()) waiting.fail(new RuntimeExited({ reason }))
  }

  readonly target: Target = (operation, call) => {
    // A prelude's handler is part of the start, so it cannot wait for the start to end.
    const runtime = this.runtime ?? (call.handling?.blocks === this.proc ? instanceOf(this.proc) : undefined)
    if (runtime?.proc.alive) return submit(runtime, operation, call)
    if (this.stopped) return void call.done(new RuntimeExited({ reason: ExitReason.shutdown() }))
    const waiting = new WaitingCall(call, () => this.waiting.delete(waiting))
    this.waiting.set(waiting, forLater(operation, this.isStructured))
    this.replace()
    return waiting.cancel
  }

  readonly stop: Effect.Effect<void> = Effect.suspend(() => {
    this.stopped = true
    this.restarter.interruptStarts()
    this.failWaiting(ExitReason.shutdown())
    return Effect.andThen(
      this.proc === undefined ? Effect.void : stop(this.proc),
      Effect.promise(this.releaseSnapshot),
    )
  })
}
