// What the engine and boam's own guest code can ask of the host. Their arguments are untrusted.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { isThenable } from "#dispatcher"
import { makeServices, type Services, unitSource } from "#js-shim"
import { actorService } from "../actor/actorCalls.ts"
import { Malformed } from "../wire/protocol.ts"
import type { Instance } from "../instance/instance.ts"
import { isolatedIntlService } from "./intl/client.ts"
import type { ConsoleLevel } from "../options.ts"
import { logUncaught } from "./uncaught.ts"

/** Returns a value or an Effect. The guest gets what it throws or fails with, by class and message. */
export type Service = (args: ReadonlyArray<unknown>, runtime: Instance) => unknown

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
  throw new Malformed("a service's argument is not a string")
}

/** Calls a user's hook, which may return a Promise or an Effect. Its failure is logged and goes no further. */
const notify = (runtime: Instance, option: string, hook: () => unknown): void => {
  const report = (cause: Cause.Cause<unknown>): Effect.Effect<void> =>
    Effect.logError(`The ${option} option of a runtime failed`, cause)
  try {
    const result = hook()
    // The option's type allows no requirements.
    if (Effect.isEffect(result))
      runtime.run(Effect.catchCause(result as Effect.Effect<unknown, unknown>, report))
    else if (isThenable(result)) result.then(undefined, (error) => runtime.run(report(Cause.die(error))))
  } catch (error) {
    runtime.run(report(Cause.die(error)))
  }
}

const builtIn: Readonly<Record<string, Service>> = {
  unit: ([name]) => unitSource(text(name)),
  moduleName: ([specifier, importer], { modules }) => modules.nameOf(text(specifier), text(importer)),
  moduleSource: ([name, importer], { modules }) => modules.sourceOf(text(name), text(importer)),

  console: ([level, message], runtime) => {
    if (!isLevel(level)) throw new Malformed("a console level is unknown")
    const [sink, line] = [runtime.settings.console, text(message)]
    if (sink === undefined) runtime.run(logAt[level](line))
    else notify(runtime, "console", () => sink(level, line))
  },

  uncaught: ([isRejection, description, data], runtime) => {
    const [hook, error] = [runtime.settings.onUncaught, runtime.guestError(description, data)]
    if (hook !== undefined)
      notify(runtime, "onUncaught", () => hook(error, isRejection ? "rejection" : "exception"))
    else logUncaught(runtime, error, isRejection === true)
  },
}

const shimServices = new WeakMap<Instance, Services>()

export const serviceFor = (runtime: Instance, name: string): Service | undefined => {
  if (Object.hasOwn(builtIn, name)) return builtIn[name]
  if (name.startsWith("beam.")) return actorService(name)
  if (name.startsWith("intl.") && runtime.settings.isolation === "process") return isolatedIntlService(name)
  const services = shimServices.get(runtime) ?? makeServices()
  shimServices.set(runtime, services)
  const service = Object.hasOwn(services, name) ? services[name] : undefined
  return service && ((args) => service(...args))
}
