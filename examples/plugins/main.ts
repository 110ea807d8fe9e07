// Plugins subscribe to events with `app.on("order", fn)`. One spins and is replaced, and subscribes again.
// The listener of the runtime that has gone is removed with it, so no event is delivered twice.
import assert from "node:assert/strict"
import { Boam, Dispatcher, ExitReason } from "boam"
import { z } from "zod"

const Order = z.object({ id: z.int(), cents: z.bigint(), placed: z.date() })
type Listener = Dispatcher.Callback<[z.infer<typeof Order>]>

/** Each listener, and the name of its plugin. */
const listeners = new Map<Listener, string>()
const reports: Array<string> = []

const startPlugin = async (name: string) => {
  const on = Dispatcher.handler(
    { input: [z.literal("order"), Dispatcher.callback({ input: [Order] })] },
    (_event, listener) => {
      listeners.set(listener, name)
      listener.signal.addEventListener("abort", () => listeners.delete(listener))
    },
  )
  const report = Dispatcher.handler({ input: [z.int(), z.string()] }, (id, text) => {
    reports.push(`${name}, order ${id}: ${text}`)
    console.log(reports.at(-1))
  })
  const load = () => js.exec(new URL(`${name}.js`, import.meta.url))
  const js: Boam.Runtime = await Boam.start({
    values: "structured",
    expose: { app: { on, report } },
    limits: { timeout: "2 seconds" },
    onExit: (reason) => {
      console.log(`${name} is being replaced: ${ExitReason.format(reason)}`)
      return (plugin.loaded = load())
    },
  })
  const plugin = { js, loaded: load() }
  return plugin
}

const plugins = await Promise.all(["audit", "loyalty"].map(startPlugin))

const emit = async (order: z.infer<typeof Order>): Promise<void> => {
  await Promise.all(plugins.map(({ loaded }) => loaded))
  // A delivery that fails is not tried again: the plugin may have acted on the event before it failed.
  const deliveries = Array.from(listeners, ([listener, name]) =>
    listener(order).catch((error: Error) =>
      console.log(`${name}, order ${order.id} failed: ${error.message}`),
    ),
  )
  await Promise.all(deliveries)
}

for (const [index, cents] of [2500n, 0n, 4000n].entries())
  await emit({ id: index + 1, cents, placed: new Date("2026-03-01") })

assert.equal(listeners.size, 2)
assert.equal(new Set(reports).size, reports.length, "an event was delivered twice")
assert.ok(reports.includes("loyalty, order 3: 3 such orders earn a voucher"))
await Promise.all(plugins.map(({ js }) => js.stop()))
