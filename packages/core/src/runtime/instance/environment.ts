// What every part of one runtime needs to know of it: its process, its options and its Effect services.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type { Dispatcher } from "#dispatcher"
import * as ExitReason from "../../process/ExitReason.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { exitNow } from "../../process/kernel/signals.ts"
import type { Settings } from "../options.ts"
import type { StartConfig } from "./startConfig.ts"

export class Environment {
  readonly proc: Proc
  readonly config: StartConfig
  readonly settings: Settings
  /** The services of the runtime's process. */
  readonly services: Context.Context<never>
  /** How handlers know this runtime. */
  readonly caller: Dispatcher.Caller["runtime"]
  private readonly handlerFibers = new Set<Fiber.Fiber<unknown, unknown>>()

  constructor(proc: Proc, config: StartConfig, services: Context.Context<never>) {
    this.proc = proc
    this.config = config
    this.settings = config.settings
    this.services = services
    this.caller = { pid: proc.pid, name: proc.name === undefined ? undefined : String(proc.name) }
  }

  /** Runs an Effect in the background, with the runtime's name on its log entries. */
  run(effect: Effect.Effect<unknown>): void {
    Effect.runForkWith(this.services)(
      Effect.annotateLogs(effect, "runtime", this.caller.name ?? String(this.proc)),
    )
  }

  readonly trackHandler = (fiber: Fiber.Fiber<unknown, unknown>): void => {
    this.handlerFibers.add(fiber)
    fiber.addObserver(() => this.handlerFibers.delete(fiber))
  }

  /** Waits for the Effect handlers that are running, and their finalizers. */
  readonly awaitHandlers: Effect.Effect<unknown> = Effect.suspend(() =>
    Fiber.awaitAll([...this.handlerFibers]),
  )

  crash(error: unknown): void {
    exitNow(this.proc, ExitReason.crash(error))
  }
}
