// Structured values and streams.
import { deepStrictEqual } from "node:assert"
import { setImmediate } from "node:timers/promises"
import { Boam, Dispatcher } from "boam"
import { inFreshProcess } from "../harness/fresh.ts"
import { check, microsEach, race, settledMemory } from "../harness/measure.ts"
import { guestSource } from "../harness/peers.ts"
import { alone, type Benchmark, compared, type Row } from "../harness/row.ts"
import { sized } from "../harness/settings.ts"
import { contendersAt, type Engine } from "./bridge.ts"

const MB = 1_000_000

const echoing = (value: unknown, times: number) => (engine: Engine) => async (): Promise<number> => {
  let echoed: unknown
  const micros = await microsEach(times, async () => {
    for (let i = 0; i < times; i++) echoed = await engine.echo(value)
  })
  deepStrictEqual(echoed, value)
  return micros
}

const raceEcho = async (value: unknown, times: number) =>
  race(await contendersAt(echoing(value, times), "thread", "structured"))

export const echoBytes: Benchmark = {
  id: "echo-bytes",
  peers: ["isolated-vm"],
  run: inFreshProcess("echo-bytes", async () => {
    const bytes = new Uint8Array(10 * MB).map((_, index) => index)
    const figures = await raceEcho(bytes, sized(10, 1))
    return [compared("Echo 10 MB of bytes", "µs", figures, { target: 1, against: "worker" })]
  }),
}

export const echoRows: Benchmark = {
  id: "echo-rows",
  peers: ["isolated-vm"],
  run: inFreshProcess("echo-rows", async () => {
    const rows = Array.from({ length: 1000 }, (_, id) => ({
      id: BigInt(id) + 2n ** 53n,
      name: `user ${id}`,
      email: `user${id}@example.com`,
      active: id % 2 === 0,
      balance: BigInt(id * 150),
      created: new Date(1_700_000_000_000 + id * 86_400_000),
    }))
    const figures = await raceEcho(rows, sized(30, 1))
    return [
      compared("Echo 1,000 rows with dates and BigInts", "µs", figures, {
        target: 1,
        against: "isolated-vm",
      }),
    ]
  }),
}

/** What a stream may add to the process's memory after its first fifth. Kept items would add hundreds. */
const LEVEL_MB = 16

/** Streams `count` items of about 200 bytes. The slow side waits for its event loop every 100 items. */
const streamRow = inFreshProcess(
  "stream",
  async (producer: "guest" | "host", slow: "guest" | "host"): Promise<Row> => {
    const count = sized(1_000_000, 2000)
    const samples: Array<number> = []
    /** Called on the host for each item. */
    const step = (index: number): Promise<void> | undefined => {
      if (index % (count / 10) === 0) samples.push(settledMemory().rss / MB)
      return slow === "host" && index % 100 === 0 ? setImmediate() : undefined
    }
    const items = Dispatcher.handler({ stream: true }, async function* () {
      for (let index = 0; index < count; index++) {
        await step(index)
        yield { index, text: "x".repeat(200) }
      }
    })
    const js = await Boam.start({
      prelude: guestSource("streams.js"),
      expose: { items },
      limits: { timeout: Infinity },
    })
    const micros = await microsEach(count, async () => {
      if (producer === "host") return check(await js.call("consume", [slow === "guest"]), count)
      let taken = 0
      for await (const { index } of js.stream<{ index: number }>("produce", [count, slow === "guest"])) {
        check(index, taken++)
        await step(index)
      }
      check(taken, count)
    })
    // The heaps take the first part of a stream to reach their working size.
    const [first = 0, ...later] = samples.slice(2)
    const work = `${count.toLocaleString("en-US")} items from the ${producer}, with the ${slow} slow: memory growth`
    const note = `${micros.toFixed(1)} µs an item`
    return alone(work, "MB", Math.max(first, ...later) - first, { target: LEVEL_MB, note })
  },
  900_000,
)

export const streams: Benchmark = {
  id: "streams",
  peers: [],
  run: async () => [
    await streamRow("guest", "host"),
    await streamRow("guest", "guest"),
    await streamRow("host", "guest"),
    await streamRow("host", "host"),
  ],
}
