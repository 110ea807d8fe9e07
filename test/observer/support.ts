import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as ManagedRuntime from "effect/ManagedRuntime"
import { onTestFinished } from "vitest"
import { Process, Supervisor } from "boam"
import { Observer } from "boam/observer"

export const idle = (name: string) => Supervisor.child(Effect.never, { name })

/** A child that crashes with whatever it is sent. */
export const fragile = (name: string) =>
  Supervisor.child((self: Process.Self<unknown>) => Effect.flatMap(self.receive(), Effect.fail), { name })

/** An observer on a tree named "root", with a name table of its own, until the test ends. */
export const observe = async (children, options: Observer.Options = {}, extra = Layer.empty) => {
  const logs: Array<string> = []
  const runtime = ManagedRuntime.make(
    Supervisor.layer({ name: "root", maxRestarts: 1000, children }).pipe(
      Layer.provideMerge(Observer.layer(options)),
      Layer.provideMerge(Process.layerIsolated),
      Layer.provideMerge(Logger.layer([Logger.make(({ message }) => logs.push(String(message)))])),
      Layer.provideMerge(extra),
    ) as Layer.Layer<Observer.Observer, unknown>,
  )
  const stop = () => runtime.dispose()
  onTestFinished(stop)
  const run = <A, E>(effect: Effect.Effect<A, E, Observer.Observer>) => runtime.runPromise(effect)
  const { url } = await run(Effect.service(Observer.Observer))
  return { url, logs, run, stop }
}
