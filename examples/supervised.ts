// Tenants' pricing rules under a supervisor. One rule meets a handler that crashes, and one never ends.
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { Dispatcher, Runtime, Supervisor } from "boam"
import { Context, Data, Effect, Layer } from "effect"
import { z } from "zod"

class UnknownSku extends Data.TaggedError("UnknownSku")<{ readonly sku: string }> {}

class Catalog extends Context.Service<Catalog, { priceOf(sku: string): Effect.Effect<number, UnknownSku> }>()(
  "Catalog",
) {
  static readonly layer = Layer.sync(Catalog, () => {
    const cents = new Map([
      ["tea", 450],
      ["mug", 1200],
    ])
    return {
      priceOf: (sku) => Effect.mapError(Effect.fromNullishOr(cents.get(sku)), () => new UnknownSku({ sku })),
    }
  })
}

// The arguments are typed by the schemas, and the tree below does not compile without a Catalog.
const price = Dispatcher.handler(
  { input: [z.string(), z.number().int().positive()], output: z.number() },
  Effect.fn(function* (sku, quantity) {
    const catalog = yield* Catalog
    return quantity * (yield* catalog.priceOf(sku))
  }),
)

const loyaltyDiscount = Dispatcher.handler({ input: [z.string()], output: z.number() }, () => {
  throw new Error("the loyalty service is down")
})

// What the tenants wrote. It runs in Boa, on a thread of its own.
const rules = new URL("guests/pricing.js", import.meta.url)

const Tree = Supervisor.layer({
  strategy: "rest_for_one",
  maxRestarts: 3,
  within: "5 seconds",
  children: [
    Dispatcher.childSpec({ name: "api", exports: { price, loyaltyDiscount } }),
    Runtime.childSpec({ name: "rules", dispatcher: "api", prelude: rules, limits: { timeout: "1 second" } }),
  ],
}).pipe(Layer.provide(Catalog.layer))

const cart = {
  customer: "c-17",
  lines: [
    { sku: "tea", quantity: 2 },
    { sku: "mug", quantity: 1 },
  ],
}

const quote = (tenant: string): Effect.Effect<void> =>
  Runtime.named("rules")
    .call(`rules.${tenant}`, [cart], { schema: z.number() })
    .pipe(
      Effect.matchEffect({
        onSuccess: (total) => Effect.log(`${tenant} pays ${(total / 100).toFixed(2)}`),
        onFailure: (error) => Effect.log(`${tenant} gets no quote: ${error._tag}`),
      }),
    )

Effect.forEach(["acme", "globex", "initech", "acme"], quote).pipe(Effect.provide(Tree), NodeRuntime.runMain)
