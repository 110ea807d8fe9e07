// A program on one node, run as if the packages for peers were not installed.
import { register } from "node:module"

const hook = `export const resolve = (name, context, next) => {
  if (name.startsWith("@effect/")) throw new Error("not installed")
  return next(name, context)
}`
register(`data:text/javascript,${encodeURIComponent(hook)}`)

const { Cluster, KeyedRuntime } = await import("boam/cluster")
const Effect = await import("effect/Effect")
const Layer = await import("effect/Layer")

const Tenants = KeyedRuntime.define({ name: "tenants", start: () => ({}) })
const Live = Layer.provideMerge(Tenants.layer, Cluster.layer())
console.log(await Effect.runPromise(Effect.provide(Tenants.get("a").eval("1 + 2"), Live)))

const Postgres = Cluster.layerPostgres({ url: "postgres://127.0.0.1:0/none" })
console.log((await Effect.runPromise(Effect.flip(Effect.provide(Effect.void, Postgres)))).message)
