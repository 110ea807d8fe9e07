// A cart per customer, each in a runtime of its own.
//
//   npm run example:cluster                                         one node, in memory
//   BOAM_EXAMPLE_DATABASE=postgres://... npm run example:cluster    a second node joins, and is then killed
import { fork } from "node:child_process"
import { once } from "node:events"
import * as Effect from "effect/Effect"
import * as Schedule from "effect/Schedule"
import { z } from "zod"
import { Carts, Live, url } from "./carts.ts"

const customers = Array.from({ length: 24 }, (_, index) => `customer-${index}`)
const schema = z.object({ node: z.string(), size: z.number() })

/** How many items the carts on each node hold. Reading changes nothing, so a lost call can be made again. */
const census = Effect.gen(function* () {
  const items = new Map<string, number>()
  for (const key of customers) {
    const { node, size } = yield* Carts.get(key)
      .call("cart.describe", [], { schema, save: false })
      .pipe(Effect.retry({ while: (error) => error._tag === "CallLost", times: 3 }))
    items.set(node, (items.get(node) ?? 0) + size)
  }
  return items
})

const report = (event: string, items: Map<string, number>) =>
  console.log(`${event}: ${[...items].map(([node, count]) => `${count} items on ${node}`).join(", ")}`)

const withPeer = Effect.gen(function* () {
  const peer = yield* Effect.acquireRelease(
    Effect.sync(() => fork(new URL("peer.ts", import.meta.url))),
    (child) => Effect.sync(() => child.kill("SIGKILL")),
  )
  const spread = Effect.repeat(census, { until: (items) => items.size > 1, schedule: Schedule.spaced(500) })
  report("A node joined", yield* Effect.timeout(spread, "2 minutes"))
  peer.kill("SIGKILL")
  yield* Effect.promise(() => once(peer, "exit"))
  report("It was killed", yield* census)
}).pipe(Effect.scoped)

const program = Effect.gen(function* () {
  yield* Effect.forEach(customers, (key) => Carts.get(key).call("cart.add", ["tea"]), { concurrency: 4 })
  report("Filled", yield* census)

  const error = yield* Effect.flip(Carts.get("customer-0").exec("for (;;);", { timeout: "100 millis" }))
  report(`One guest ran away (${error._tag}) and came back`, yield* census)

  if (url !== undefined) yield* withPeer
})

await Effect.runPromise(Effect.provide(program, Live))
