// The API in one program. test/runtime/overview.test.ts runs it.
import { Boam, Dispatcher, Runtime, Supervisor } from "boam"
import type { DispatcherConfigError, SourceError, StartError } from "boam"
import { Context, Effect, Layer } from "effect"
import { expectTypeOf } from "vitest"
import { z } from "zod"

export class Catalog extends Context.Service<Catalog, { priceOf(sku: string): Effect.Effect<number> }>()(
  "Catalog",
) {}
const prelude = "const total = (cart) => cart.reduce((sum, [sku, n]) => sum + beam.call('price', sku, n), 0)"
const cart = [
  ["tea", 2],
  ["mug", 1],
]

const price = Dispatcher.handler(
  { input: [z.string(), z.number().int()], output: z.number() },
  Effect.fn(function* (sku, quantity) {
    const catalog = yield* Catalog
    return quantity * (yield* catalog.priceOf(sku))
  }),
)

export const once = Effect.gen(function* () {
  const js = yield* Runtime.make({ exports: { price, sum: (a: number, b: number) => a + b } })
  return yield* js.eval("beam.call('sum', 2, 3)", { schema: z.number() })
}).pipe(Effect.scoped)

export const Scripting = Runtime.layer({ prelude }).pipe(
  Layer.provide(Dispatcher.layer({ exports: { price } })),
)

export const Tree = Supervisor.layer({
  strategy: "rest_for_one",
  maxRestarts: 3,
  within: "5 seconds",
  children: [
    Dispatcher.childSpec({ name: "api", exports: { price } }),
    Runtime.childSpec({ name: "rules", dispatcher: "api", prelude, restart: "permanent" }),
  ],
})
export const total = Runtime.named("rules").call("total", [cart], { schema: z.number() })

const js = await Boam.start({ expose: { console: { log: (message) => `logged: ${message}` } } })
export const logged = await js.eval("console.log('hello')")
await js.stop()

expectTypeOf(price).toEqualTypeOf<Dispatcher.Handler<Catalog>>()
expectTypeOf(once).toEqualTypeOf<
  Effect.Effect<number, Runtime.CallError | SourceError | StartError, Catalog>
>()
expectTypeOf(Scripting).toEqualTypeOf<
  Layer.Layer<Runtime.Runtime, StartError | DispatcherConfigError, Catalog>
>()
expectTypeOf(Tree).toEqualTypeOf<Layer.Layer<Supervisor.Supervisor, Supervisor.StartFailure, Catalog>>()
expectTypeOf(total).toEqualTypeOf<Effect.Effect<number, Runtime.CallError>>()
expectTypeOf(logged).toBeUnknown()
