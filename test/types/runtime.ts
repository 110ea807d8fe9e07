import { Boam, Dispatcher, Runtime, RuntimePool, type StartError, Supervisor } from "boam"
import { Context, Effect, type Layer, type Scope } from "effect"
import { expectTypeOf } from "vitest"
import { z } from "zod"

class Catalog extends Context.Service<Catalog, { readonly price: number }>()("Catalog") {}
const price = Dispatcher.handler({ input: [z.string()] }, () => Catalog.useSync((catalog) => catalog.price))

expectTypeOf(Runtime.make()).toEqualTypeOf<Effect.Effect<Runtime.Runtime, StartError, Scope.Scope>>()
expectTypeOf(Runtime.layer({ exports: { price } })).toEqualTypeOf<
  Layer.Layer<Runtime.Runtime, StartError, Catalog>
>()
expectTypeOf(RuntimePool.layer({ expose: { shop: { price } } })).toEqualTypeOf<
  Layer.Layer<RuntimePool.RuntimePool, StartError, Catalog>
>()

for (const child of [
  Runtime.childSpec({ exports: { price } }),
  RuntimePool.childSpec({ exports: { price } }),
  Dispatcher.childSpec({ exports: { price } }),
]) {
  expectTypeOf(child).toExtend<Supervisor.ChildSpec<Catalog>>()
}
const tree = Supervisor.layer({
  strategy: "one_for_one",
  children: [Runtime.childSpec({ exports: { price } })],
})
// @ts-expect-error Nothing provides Catalog.
void Effect.runPromise(Effect.provide(Effect.void, tree))
// @ts-expect-error The Promise API cannot provide Catalog.
void Boam.start({ exports: { price } })
// @ts-expect-error Nor can its pool.
void Boam.pool({ exports: { price } })
// @ts-expect-error There is no such option.
void Boam.start({ preload: "" })

const js = Runtime.named("rules")
expectTypeOf<Effect.Success<ReturnType<typeof js.eval>>>().toBeUnknown()
expectTypeOf(js.call("f", [], { schema: z.string().transform(Number) })).toEqualTypeOf<
  Effect.Effect<number, Runtime.CallError>
>()
expectTypeOf(js.extend({ exports: { price } })).not.toExtend<Effect.Effect<void, unknown>>()
// @ts-expect-error Without a schema, the result is unknown.
export const unchecked: Effect.Effect<number, unknown> = js.eval("1")
// @ts-expect-error `exec` has no result to validate.
js.exec("1", { schema: z.number() })

const promised = await Boam.start({ expose: { console: { log: (message) => `logged: ${message}` } } })
expectTypeOf(promised.eval("1", { schema: z.number() })).toEqualTypeOf<Promise<number>>()
