// Keeps one runtime available by replacing it whenever it exits, with no restart budget.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import * as ExitReason from "../../process/ExitReason.ts"
import { start, stop } from "../../process/kernel/lifecycle.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { onExit } from "../../process/kernel/signals.ts"
import { RuntimeExited, type StartError } from "../errors.ts"
import { type Extension, type Instance, instanceOf } from "./instance.ts"
import { asStartError, isYoung, runGuest } from "./runtimeProcess.ts"
import { forLater, submit } from "../call/operations.ts"
import type { StartConfig } from "./startConfig.ts"
import type { Target } from "../call/route.ts"

export class AutoRestart {
  private readonly config: StartConfig
  private readonly services: Context.Context<never>
  private readonly extensions: Array<Extension> = []
  /** The latest process, from the moment that it begins to start. */
  private proc: Proc | undefined = undefined
  private runtime: Instance | undefined = undefined
  private replacing: Fiber.Fiber<unknown, unknown> | undefined = undefined
  /** The calls that wait for the replacement. */
  private readonly waiting = new Set<(outcome: Instance | RuntimeExited) => void>()
  /** Whether the current runtime has had a call. */
  private wasCalled = false
  private stopped = false

  constructor(config: StartConfig, services: Context.Context<never>) {
    this.config = config
    this.services = services
  }

  readonly start: Effect.Effect<Instance, StartError> = Effect.suspend(() =>
    start({ kind: "runtime", name: this.config.settings.name }, (proc, ack: (runtime: Instance) => void) => {
      this.proc = proc
      return runGuest(proc, this.config, ack, this.extensions)
    }).pipe(Effect.mapBoth({ onFailure: asStartError, onSuccess: (runtime) => this.adopt(runtime!) })),
  )

  private adopt(runtime: Instance): Instance {
    const began = Date.now()
    this.runtime = runtime
    this.wasCalled = this.waiting.size > 0
    // The limit's error goes to the caller, who did not ask for a log entry as well.
    runtime.proc.quiet = true
    onExit(runtime.proc, (reason) => {
      const unseen = runtime.connection.queueLength === 0 && reason._tag === "crash"
      if (unseen) runtime.run(Effect.logError("A runtime crashed between calls", reason.cause))
      if (this.wasCalled || !isYoung(began)) void Promise.resolve().then(() => this.replace())
    })
    return runtime
  }

  private replace(): void {
    if (this.stopped || this.replacing !== undefined || this.runtime?.proc.alive) return
    this.runtime = undefined
    this.replacing = Effect.runForkWith(this.services)(this.start)
    this.replacing.addObserver((exit) => {
      this.replacing = undefined
      const reason = this.stopped
        ? ExitReason.shutdown()
        : exit._tag === "Failure" && ExitReason.crash(exit.cause)
      this.release(reason ? new RuntimeExited({ reason }) : this.runtime!)
    })
  }

  private release(outcome: Instance | RuntimeExited): void {
    const waiting = [...this.waiting]
    this.waiting.clear()
    for (const resume of waiting) resume(outcome)
  }

  readonly target: Target = (operation, call) => {
    // A prelude's handler is part of the start, so it cannot wait for the start to end.
    const starting = call.handling?.blocks === this.proc?.attachment ? instanceOf(this.proc) : undefined
    const runtime = this.runtime ?? starting
    this.wasCalled = true
    if (runtime?.proc.alive) return submit(runtime, operation, call)
    if (this.stopped) return void call.done(new RuntimeExited({ reason: ExitReason.shutdown() }))
    let cancel: (() => void) | undefined = () => void this.waiting.delete(resume)
    const delayed = forLater(operation)
    const resume = (outcome: Instance | RuntimeExited): void => {
      if (outcome instanceof RuntimeExited) call.done(outcome)
      else cancel = submit(outcome, delayed, call)
    }
    this.waiting.add(resume)
    this.replace()
    return () => cancel?.()
  }

  readonly stop: Effect.Effect<void> = Effect.suspend(() => {
    this.stopped = true
    this.replacing?.interruptUnsafe()
    return this.proc === undefined ? Effect.void : stop(this.proc)
  })
}
