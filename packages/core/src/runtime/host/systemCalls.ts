// What the engine and boam's own guest code can ask of the host. Their arguments are untrusted.
import * as Effect from "effect/Effect"
import { abridge } from "#dispatcher"
import { makeServices, type Services, unitSource } from "#js-shim"
import type { Actor } from "../actor/actor.ts"
import { actorCall, isActorCall } from "../actor/actorCalls.ts"
import type { GuestError } from "../errors.ts"
import type { FetchCalls } from "../fetch/fetchCalls.ts"
import type { Environment } from "../instance/environment.ts"
import type { ConsoleLevel } from "../runReport.ts"
import type { Origin } from "../transport/inFlight.ts"
import { Malformed } from "../wire/protocol.ts"
import { callHook } from "./hooks.ts"
import { isolatedIntlService } from "./intl/client.ts"
import type { ModuleLoader } from "./moduleLoader.ts"
import { UncaughtLog } from "./uncaught.ts"

/** The parts of one guest context that system calls use. */
export interface SystemCallParts {
  readonly environment: Environment
  readonly modules: ModuleLoader
  readonly fetches: FetchCalls
  /** Makes the actor, if the guest has not acted as a process before. */
  readonly actor: () => Actor
  /** Whether the host could run guest code by itself, through a callback or a message. */
  readonly mayCallGuest: () => boolean
  readonly guestError: (description: unknown, data: unknown) => GuestError
}

const logAt: Readonly<Record<ConsoleLevel, (text: string) => Effect.Effect<void>>> = {
  debug: Effect.logDebug,
  log: Effect.logInfo,
  info: Effect.logInfo,
  warn: Effect.logWarning,
  error: Effect.logError,
}

const isLevel = (level: unknown): level is ConsoleLevel =>
  typeof level === "string" && Object.hasOwn(logAt, level)

const text = (value: unknown): string => {
  if (typeof value === "string") return value
  throw new Malformed("a system call's argument is not a string")
}

/** The system calls of one guest context. What they keep ends with it. */
export class SystemCalls {
  private readonly parts: SystemCallParts
  private uncaughtLog: UncaughtLog | undefined = undefined
  private shim: Services | undefined = undefined

  constructor(parts: SystemCallParts) {
    this.parts = parts
  }

  /** Gives a value or an Effect. Throws `Malformed` for a name that is unknown. */
  call(name: string, args: ReadonlyArray<unknown>, origin: Origin | undefined): unknown {
    const { environment, modules } = this.parts
    switch (name) {
      case "unit":
        return unitSource(text(args[0]))
      case "moduleName":
        return modules.nameOf(text(args[0]), text(args[1]))
      case "moduleSource":
        return modules.sourceOf(text(args[0]), text(args[1]))
      case "requireName":
        return modules.nameOf(text(args[0]), text(args[1]), "require")
      case "commonJsSource":
        return modules.commonJsSourceOf(text(args[0]))
      case "console":
        return this.console(args[0], text(args[1]), origin)
      case "mayCallGuest":
        return this.parts.mayCallGuest()
      case "uncaught":
        return this.uncaught(this.parts.guestError(args[1], args[2]), args[0] === true)
    }
    if (name.startsWith("fetch.")) return this.parts.fetches.call(name, args, origin)
    if (isActorCall(name)) return actorCall(name, args, this.parts.actor())
    const isolated =
      environment.settings.isolation === "process"
        ? isolatedIntlService(name, environment.settings)
        : undefined
    if (isolated !== undefined) return isolated(args)
    this.shim ??= makeServices(environment.settings)
    if (Object.hasOwn(this.shim, name)) return this.shim[name]!(...args)
    throw new Malformed(`the system call ${abridge(name)} is unknown`)
  }

  private console(level: unknown, line: string, origin: Origin | undefined): void {
    if (!isLevel(level)) throw new Malformed("a console level is unknown")
    if (origin?.record !== undefined) return origin.record.log(level, line)
    const { environment } = this.parts
    const sink = environment.settings.console
    if (sink === undefined) environment.run(logAt[level](line))
    else callHook(environment, "console", () => sink(level, line))
  }

  private uncaught(error: GuestError, isRejection: boolean): void {
    const { environment } = this.parts
    const hook = environment.settings.onUncaught
    if (hook === undefined) (this.uncaughtLog ??= new UncaughtLog(environment)).write(error, isRejection)
    else callHook(environment, "onUncaught", () => hook(error, isRejection ? "rejection" : "exception"))
  }
}
