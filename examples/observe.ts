// A small shop whose guests throw, spin and leak, with the observer on it.
// It runs until Ctrl-C, or for `--seconds N`.
import { parseArgs } from "node:util"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as References from "effect/References"
import * as Schedule from "effect/Schedule"
import { Dispatcher, DynamicSupervisor, Runtime, Supervisor } from "boam"
import { Observer } from "boam/observer"

const { values } = parseArgs({ options: { seconds: { type: "string", default: "Infinity" } } })
const seconds = Number(values.seconds)
if (!(seconds > 0)) throw new Error(`--seconds must be a positive number, but got ${values.seconds}`)

const pricing = `function total(cart) {
  const sum = cart.skus.reduce((sum, sku) => sum + catalog.price(sku), 0)
  return sum * (1 - discount(cart))
}
function discount(cart) {
  return cart.coupon.percent / 100
}`

const tenants = {
  acme: "function handle(n) { return n * 2 }",
  // It keeps every request, until it passes its memory limit.
  globex: "const seen = []; function handle(n) { return seen.push(new Uint8Array(100_000)) }",
  // Now and then it never returns.
  initech: "let calls = 0; function handle(n) { if (++calls === 120) for (;;); return n }",
}

/** Traffic that swells and ebbs. `step` gets the number of the request. */
const traffic = <E>(id: string, millis: number, step: (n: number) => Effect.Effect<unknown, E>) =>
  Supervisor.child(
    Effect.gen(function* () {
      for (let n = 1; ; n++) {
        yield* step(n)
        yield* Effect.sleep(millis * (1.5 + Math.sin(Date.now() / 2500 + millis)))
      }
    }),
    { id, backoff: Schedule.spaced("1 second") },
  )

const forgiving = { maxRestarts: 100, within: "10 seconds" } as const

const Shop = Supervisor.layer({
  name: "shop",
  ...forgiving,
  children: [
    Supervisor.childSpec({
      name: "rules",
      strategy: "rest_for_one",
      ...forgiving,
      children: [
        Dispatcher.childSpec({
          name: "catalog",
          expose: { catalog: { price: (sku: string) => sku.length } },
        }),
        Runtime.childSpec({
          name: "pricing",
          dispatcher: "catalog",
          prelude: { source: pricing, filename: "pricing.js" },
        }),
      ],
    }),
    Supervisor.childSpec({
      name: "tenants",
      ...forgiving,
      children: Object.entries(tenants).map(([name, prelude]) =>
        Runtime.childSpec({ name, prelude, limits: { timeout: "500 millis", memory: 16 * 2 ** 20 } }),
      ),
    }),
    DynamicSupervisor.childSpec({ name: "sessions" }),
    Supervisor.childSpec({
      name: "traffic",
      ...forgiving,
      children: [
        // A cart with no coupon makes the guest throw, and this process lets that crash it.
        traffic("checkout", 20, (n) =>
          Runtime.named("pricing").call("total", [
            { skus: ["tea", "scone"], coupon: n % 300 ? { percent: 10 } : null },
          ]),
        ),
        traffic("webhooks", 45, (n) =>
          Effect.forEach(Object.keys(tenants), (name) =>
            Effect.ignore(Runtime.named(name).call("handle", [n])),
          ),
        ),
        traffic("visitors", 1500, (n) =>
          DynamicSupervisor.startChild(
            "sessions",
            Supervisor.child(Effect.sleep("5 seconds"), { id: `visitor ${n}`, restart: "temporary" }),
          ),
        ),
      ],
    }),
  ],
})

Effect.gen(function* () {
  const { url } = yield* Observer.Observer
  console.log(`Open ${url}`)
  yield* Effect.timeoutOption(Layer.launch(Shop), seconds * 1000)
}).pipe(
  Effect.provide(Observer.layer({ allowKill: true })),
  // The crashes are on the page, and in the log they would scroll its address away.
  Effect.provideService(References.MinimumLogLevel, "Fatal"),
  NodeRuntime.runMain,
)
