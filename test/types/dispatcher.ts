import { Boam, Dispatcher, type DispatcherConfigError, Process, Runtime, type StartError } from "boam"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import * as Result from "effect/Result"
import type * as Scope from "effect/Scope"
import { expectTypeOf } from "vitest"
import * as Stream from "effect/Stream"
import { z } from "zod"

class Catalog extends Context.Service<
  Catalog,
  {
    priceOf(sku: string): Effect.Effect<number>
    readonly size: Effect.Effect<number>
    readonly label: string
  }
>()("Catalog") {}
class Audit extends Context.Service<Audit, { readonly level: number }>()("Audit") {}

type Needs<R> = Effect.Effect<Dispatcher.Dispatcher, DispatcherConfigError, R>

// Arguments take their types from the schemas.
const price = Dispatcher.handler(
  { input: [z.string(), z.number().int()], output: z.number() },
  Effect.fn(function* (sku, quantity) {
    expectTypeOf(sku).toEqualTypeOf<string>()
    expectTypeOf(quantity).toEqualTypeOf<number>()
    return quantity * (yield* (yield* Catalog).priceOf(sku))
  }),
)
expectTypeOf(price).toEqualTypeOf<Dispatcher.Handler<Catalog>>()

Dispatcher.handler({ input: [z.string().transform(Number)], rest: z.boolean() }, (n, ...flags) => {
  expectTypeOf(n).toEqualTypeOf<number>()
  expectTypeOf(flags).toEqualTypeOf<Array<boolean>>()
})
Dispatcher.handler({ input: [z.string()], withCall: true }, async (call, url) => {
  expectTypeOf(call).toEqualTypeOf<Dispatcher.Call>()
  expectTypeOf(url).toEqualTypeOf<string>()
})
Dispatcher.handler({ withCall: true }, (call, n: number) => `${call.name}${n}`)
Dispatcher.handler({ description: "Unchecked" }, (a: number, b: string) => b.repeat(a))

// @ts-expect-error the schema gives a string
Dispatcher.handler({ input: [z.string()] }, (n: number) => n)
// @ts-expect-error there is no second argument
Dispatcher.handler({ input: [z.string()] }, (a: string, b: string) => a + b)
// @ts-expect-error input is a list
Dispatcher.handler({ input: z.string() }, () => 1)
// @ts-expect-error unknown option
Dispatcher.handler({ input: [], outputs: z.string() }, () => 1)

// The result must suit the output schema, however it is wrapped.
Dispatcher.handler({ output: z.number() }, () => Result.succeed(1))
Dispatcher.handler({ output: z.number() }, async () => 1)
Dispatcher.handler({ output: z.enum(["a", "b"]) }, () => "a")
Dispatcher.handler({ output: z.object({ kind: z.literal("a") }) }, async () => ({ kind: "a" }))
// @ts-expect-error a string is no number
Dispatcher.handler({ output: z.number() }, () => "1")
// @ts-expect-error a string is no number
Dispatcher.handler({ output: z.number() }, async () => "1")
// @ts-expect-error a string is no number
Dispatcher.handler({ output: z.number() }, () => Effect.succeed("1"))

// Requirements come from every place that takes a handler.
const audited = () => Effect.map(Audit, (audit) => audit.level)
expectTypeOf(Dispatcher.make()).toEqualTypeOf<Needs<never>>()
expectTypeOf(Dispatcher.make({ exports: { echo: (x) => x, no: () => {} } })).toEqualTypeOf<Needs<never>>()
expectTypeOf(Dispatcher.make({ exports: { price, audited } })).toEqualTypeOf<Needs<Catalog | Audit>>()
expectTypeOf(Dispatcher.make({ expose: { a: { b: { price }, log: (text) => `${text}` } } })).toEqualTypeOf<
  Needs<Catalog>
>()
expectTypeOf(Dispatcher.make({ expose: { a: Dispatcher.named("b", audited) } })).toEqualTypeOf<Needs<Audit>>()
expectTypeOf(Dispatcher.make({ fallback: (name) => (name ? audited() : 1) })).toEqualTypeOf<Needs<Audit>>()
expectTypeOf(Dispatcher.make({ exports: { later: async () => audited() } })).toEqualTypeOf<Needs<Audit>>()
const level = Dispatcher.property({ get: audited, set: (value) => console.log(value) })
expectTypeOf(Dispatcher.make({ expose: { level } })).toEqualTypeOf<Needs<Audit>>()
const accessors = {
  get level() {
    return audited()
  },
  get now() {
    return 1
  },
}
expectTypeOf(Dispatcher.make({ expose: accessors })).toEqualTypeOf<Needs<Audit>>()
const catalog = Dispatcher.methods(Catalog, ["priceOf", "size"])
expectTypeOf(Dispatcher.make({ expose: { catalog } })).toEqualTypeOf<Needs<Catalog>>()
const cache = Dispatcher.methods(new Map<string, number>(), { get: { input: [z.string()] }, clear: {} })
expectTypeOf(Dispatcher.make({ expose: { cache } })).toEqualTypeOf<Needs<never>>()
expectTypeOf(Dispatcher.layer({ exports: { price } })).toEqualTypeOf<
  Layer.Layer<Dispatcher.Dispatcher, DispatcherConfigError, Catalog>
>()

// The call and its scope come with every call.
const scoped = Effect.fn(function* () {
  yield* Effect.addFinalizer(() => Effect.void)
  return (yield* Dispatcher.CurrentCall).name
})
expectTypeOf(Dispatcher.make({ exports: { scoped } })).toEqualTypeOf<Needs<never>>()

// @ts-expect-error Catalog is missing
Effect.runSync(Dispatcher.make({ exports: { price } }))
// @ts-expect-error label is not a method
Dispatcher.methods(Catalog, ["label"])
// @ts-expect-error priceOf takes a string
Dispatcher.methods(Catalog, { priceOf: { input: [z.number()] } })
// @ts-expect-error unknown option
Dispatcher.make({ export: { price } })
// @ts-expect-error not a handler
Dispatcher.make({ exports: { price: 1 } })

// A runtime has its handlers' requirements, and the Promise API, which provides no services, takes none.
expectTypeOf(Runtime.make({ exports: { price }, expose: { audited } })).toEqualTypeOf<
  Effect.Effect<Runtime.Runtime, StartError, Scope.Scope | Catalog | Audit>
>()
// @ts-expect-error Catalog is missing
void Effect.runPromise(Effect.scoped(Runtime.make({ exports: { price } })))
void Boam.start({ exports: { scoped }, expose: { console: { log: (message) => `logged: ${message}` } } })
// @ts-expect-error Catalog is missing
void Boam.start({ exports: { price } })
// @ts-expect-error Audit is missing
void Boam.start({ expose: { deep: { audited } } })

// A handler can use the caller's pid as a pid.
Dispatcher.handler({ withCall: true }, (call) => Process.monitor(call.runtime.pid))

// A callback takes what its input schemas accept, and gives what its output schema parses to.
Dispatcher.handler(
  { input: [Dispatcher.callback({ input: [z.string()], output: z.number() }), Dispatcher.callback()] },
  async (length, anything) => {
    const count: number = await length("text")
    // @ts-expect-error -- the argument is a string
    await length(1)
    length.release()
    return anything(count, length.signal.aborted)
  },
)
// @ts-expect-error -- there is no such option
Dispatcher.callback({ inputs: [] })

// A stream's items must fit `output`, and its services are the handler's.
Dispatcher.handler({ stream: true, output: z.number() }, async function* () {
  yield 1
})
// @ts-expect-error -- the items are strings
Dispatcher.handler({ stream: true, output: z.number() }, () => Stream.make("one"))
// @ts-expect-error -- a number is no stream
Dispatcher.handler({ stream: true }, () => 1)
declare const needy: Stream.Stream<number, never, { readonly needed: true }>
const streaming = Dispatcher.handler({ stream: true }, () => needy)
// @ts-expect-error -- the stream's service is missing
void Effect.runPromise(Dispatcher.make({ expose: { streaming } }))
const opening = Dispatcher.handler({ stream: true }, () => Effect.succeed(needy))
// @ts-expect-error -- the stream's service is missing
void Effect.runPromise(Dispatcher.make({ expose: { opening } }))
