import { Cluster, KeyedRuntime } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as ManagedRuntime from "effect/ManagedRuntime"
import { onTestFinished } from "vitest"

/** Starts an in-memory node that is stopped when the test ends. */
export const node = (layer, options = {}) => {
  const runtime = ManagedRuntime.make(Layer.provideMerge(layer, Cluster.layer(options)) as any)
  onTestFinished(() => runtime.dispose())
  return {
    run: (effect, runOptions?): Promise<any> => runtime.runPromise(effect, runOptions),
    fails: (effect): Promise<any> => runtime.runPromise(Effect.flip(effect) as any),
    stop: () => runtime.dispose(),
  }
}

/** A node with one keyed runtime. */
export const keyed = (definition = {}, options = {}) => {
  const defined = KeyedRuntime.define({ name: "tenants", start: () => ({}), ...definition })
  return { get: defined.get, ...node(defined.layer, options) }
}

/** The options of a counter whose count is kept in `store`. */
export const counter = (store: Map<string, unknown>, exports = {}) => ({
  start: () => ({
    prelude: "var count = 0; var add = () => ++count; var restore = (n) => { count = n }",
    exports,
  }),
  load: (js, key) => js.call("restore", [store.get(key) ?? 0]),
  save: (js, key) => Effect.map(js.eval("count"), (count) => store.set(key, count)),
})
