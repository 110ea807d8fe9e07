// Starts runtimes for an owner that replaces them with no restart budget: a pool, or the Promise API.
import type * as Cause from "effect/Cause"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import type { ExitReason } from "../../process/ExitReason.ts"
import { start } from "../../process/kernel/start.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { onExit } from "../../process/kernel/signals.ts"
import type { Name } from "../../process/types.ts"
import type { StartError } from "../errors.ts"
import type { Extension } from "../host/handlers.ts"
import type { Instance } from "./instance.ts"
import { asStartError, runGuest } from "./runtimeProcess.ts"
import type { StartConfig } from "./startConfig.ts"

/** A runtime that exits unused within this time would probably do so again, as when a prelude's timer ends it. */
const SHORT_LIFE_MILLIS = 1000

export interface RestarterOptions {
  readonly name?: Name | undefined
  /** Whether runtimes are linked to the process whose services they get. */
  readonly link: boolean
  /** What `extend` has added, which every replacement gets too. */
  readonly extensions?: Array<Extension>
  /** A runtime's process exists, and its guest is about to start. */
  readonly spawned?: (proc: Proc) => void
  readonly started: (runtime: Instance) => void
  /** Called inside the kernel's exit cascade, so it must run no user code. */
  readonly exited: (runtime: Instance, reason: ExitReason) => void
  /** Called just after `exited`. Unless `isUrgent`, a replacement should wait for a call, or it could loop. */
  readonly vacated: (isUrgent: boolean) => void
  /** A start by `add` has failed or was interrupted. */
  readonly failed: (cause: Cause.Cause<StartError>) => void
}

export class Restarter {
  readonly live = new Set<Instance>()
  /** The starts by `add` that have not ended. */
  starting = 0
  private readonly fibers = new Set<Fiber.Fiber<unknown, unknown>>()
  private readonly config: StartConfig
  private readonly services: Context.Context<never>
  private readonly options: RestarterOptions

  constructor(config: StartConfig, services: Context.Context<never>, options: RestarterOptions) {
    this.config = config
    this.services = services
    this.options = options
  }

  /** Runtimes that are live or starting. */
  get count(): number {
    return this.live.size + this.starting
  }

  private readonly boot: Effect.Effect<Instance, StartError> = Effect.suspend(() => {
    const { name, link, extensions, spawned } = this.options
    const started = start({ kind: "runtime", name, link }, (proc, ack: (runtime: Instance) => void) => {
      spawned?.(proc)
      return runGuest(proc, this.config, ack, extensions)
    })
    // A runtime never asks to be ignored.
    return Effect.mapBoth(started, { onFailure: asStartError, onSuccess: (runtime) => runtime! })
  })

  /** Starts a runtime, and waits for it. */
  readonly start: Effect.Effect<void, StartError> = Effect.map(this.boot, (runtime) => this.adopt(runtime))

  /** Starts a runtime in the background. */
  add(): void {
    this.starting++
    const fiber = Effect.runForkWith(this.services)(this.boot)
    this.fibers.add(fiber)
    fiber.addObserver((exit) => {
      this.starting--
      this.fibers.delete(fiber)
      if (exit._tag === "Success") this.adopt(exit.value)
      else this.options.failed(exit.cause)
    })
  }

  interruptStarts(): void {
    for (const fiber of this.fibers) fiber.interruptUnsafe()
  }

  private adopt(runtime: Instance): void {
    const { started, exited, vacated } = this.options
    const began = Date.now()
    this.live.add(runtime)
    started(runtime)
    onExit(runtime.proc, (reason) => {
      this.live.delete(runtime)
      exited(runtime, reason)
      const isUrgent = runtime.isUsed || Date.now() - began > SHORT_LIFE_MILLIS
      void Promise.resolve().then(() => vacated(isUrgent))
    })
  }
}
