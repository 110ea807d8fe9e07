import { Dispatcher, GenServer, GuestServer, type Runtime, type StartError, Supervisor } from "boam"
import { Cluster, KeyedGenServer, KeyedRuntime, KeyedServer, Singleton } from "boam/cluster"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type { SqlClient } from "effect/sql/SqlClient"
import { expectTypeOf } from "vitest"
import { z } from "zod"

class Code extends Context.Service<Code, { readonly of: (key: string) => string }>()("Code") {}
class Catalog extends Context.Service<Catalog, { readonly price: number }>()("Catalog") {}
class Reads extends Context.Service<Reads, { readonly read: unknown }>()("Reads") {}
class Writes extends Context.Service<Writes, { readonly write: (state: unknown) => void }>()("Writes") {}

const price = Dispatcher.handler({ input: [z.string()] }, () => Catalog.useSync((catalog) => catalog.price))

// The layer needs the services of every hook and handler, and a caller needs none of them.
const Tenants = KeyedRuntime.define({
  name: "tenants",
  start: (key) => Code.useSync((code) => ({ prelude: code.of(key), exports: { price } })),
  load: (js) => Reads.use(({ read }) => js.call("restore", [read])),
  save: Effect.fn(function* (js) {
    yield* Effect.scope
    ;(yield* Writes).write(yield* js.eval("state"))
  }),
})
expectTypeOf(Tenants).toEqualTypeOf<KeyedRuntime.KeyedRuntime<Code | Catalog | Reads | Writes>>()
expectTypeOf(Tenants.get("a").call("f", [], { schema: z.number(), save: false })).toEqualTypeOf<
  Effect.Effect<number, KeyedRuntime.CallError, Cluster.Cluster>
>()
expectTypeOf<KeyedRuntime.CallError["_tag"]>().toEqualTypeOf<
  | "GuestError"
  | "ValueError"
  | "LimitExceeded"
  | "RuntimeExited"
  | "ReentrantCall"
  | "StartError"
  | "SaveError"
  | "Unreachable"
  | "CallLost"
>()

const Plain = KeyedRuntime.define({ name: "plain", start: (key) => ({ globals: { key } }) })
expectTypeOf(Plain.layer).toEqualTypeOf<Layer.Layer<never, StartError, Cluster.Cluster>>()

// @ts-expect-error a key is a string
Plain.get(1)
// @ts-expect-error there is no such delivery
Plain.get("a").eval("1", { delivery: "exactly_once" })
// @ts-expect-error a prelude is a source
KeyedRuntime.define({ name: "bad", start: () => ({ prelude: 1 }) })
// @ts-expect-error a hook gives an Effect
KeyedRuntime.define({ name: "bad", start: () => ({}), save: async () => {} })

const Counters = KeyedServer.define({
  name: "counters",
  schemas: { call: { add: { request: z.object({ by: z.number() }), reply: z.number() } }, cast: z.string() },
  start: (key) => Code.useSync((code) => ({ source: code.of(key), exports: { price } })),
  save: (server) =>
    Effect.flatMap(GuestServer.getState(server), (state) => Writes.useSync(({ write }) => write(state))),
})
expectTypeOf(Counters.layer).toEqualTypeOf<
  Layer.Layer<never, StartError, Cluster.Cluster | Code | Catalog | Writes>
>()
expectTypeOf(Counters.get("a").call({ _tag: "add", by: 1 })).toEqualTypeOf<
  Effect.Effect<number, KeyedServer.CallError, Cluster.Cluster>
>()
// @ts-expect-error there is no such request
Counters.get("a").call({ _tag: "remove" })
// @ts-expect-error `by` is a number
Counters.get("a").call({ _tag: "add", by: "1" })
// @ts-expect-error a cast is a string
Counters.get("a").cast(1)
// @ts-expect-error a server needs its source
KeyedServer.define({ name: "bad", start: () => ({ args: 1 }) })

expectTypeOf(Cluster.layerSql()).toEqualTypeOf<Layer.Layer<Cluster.Cluster, StartError, SqlClient>>()
expectTypeOf(Cluster.layerPostgres({ url: "" })).toEqualTypeOf<
  Layer.Layer<Cluster.Cluster | SqlClient, StartError>
>()
// @ts-expect-error a node on its own has no port
Cluster.layer({ port: 1 })

expectTypeOf(Plain.get("a").run("1", { schema: z.number() })).toEqualTypeOf<
  Effect.Effect<Runtime.RunResult<number>, KeyedRuntime.RunError, Cluster.Cluster>
>()
// @ts-expect-error a runtime's persist names a variable
KeyedRuntime.define({ name: "plain", start: () => ({}), persist: true })

// A keyed GenServer has its server's protocol, and its layer needs the services of the callbacks and hooks.
interface Till {
  call: { total(request: { count: number }): number }
}
const till = GenServer.define<Till>()({
  init: () => ({ state: undefined }),
  handleCall: { total: ({ count }) => Catalog.useSync((catalog) => ({ reply: count * catalog.price })) },
})
const Tills = KeyedGenServer.define({ name: "tills", start: () => Code.useSync(() => till), persist: true })
expectTypeOf(Tills).toEqualTypeOf<KeyedGenServer.KeyedGenServer<Till, Code | Catalog>>()
expectTypeOf(Tills.get("a").call({ _tag: "total", count: 2 })).toEqualTypeOf<
  Effect.Effect<number, KeyedGenServer.CallError, Cluster.Cluster>
>()
// @ts-expect-error the request lacks its count
Tills.get("a").call({ _tag: "total" })

expectTypeOf(
  Singleton.childSpec({ name: "only", start: () => Supervisor.child(Catalog.use(() => Effect.never)) }),
).toEqualTypeOf<Supervisor.ChildSpec<Catalog | Cluster.Cluster>>()
