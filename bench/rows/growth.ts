// Whether guest work that is linear on Node is linear here.
import { Boam } from "boam"
import { race } from "../harness/measure.ts"
import { guestSource } from "../harness/peers.ts"
import { type Benchmark, compared, type Row } from "../harness/row.ts"
import { sized } from "../harness/settings.ts"
import { figure } from "../harness/table.ts"

/** Quadratic work gives 10. Caches and collections keep linear work from giving exactly 1. */
const LINEAR = 2.5

const start = (): Promise<Boam.Runtime> => Boam.start({ prelude: guestSource("growth.js") })

/** Microseconds of CPU for each of `n` steps, in a runtime of their own. */
const cpuEach = (name: string, n: number) => async (): Promise<number> => {
  const js = await start()
  const before = process.cpuUsage()
  await js.call("perform", [name, n])
  const { user, system } = process.cpuUsage(before)
  await js.stop()
  return (user + system) / n
}

export const growth: Benchmark = {
  id: "growth",
  peers: [],
  run: async () => {
    const js = await start()
    const sizes = await js.call<ReadonlyArray<[string, number]>>("sizes")
    await js.stop()
    const rows: Array<Row> = []
    for (const [name, size] of sizes) {
      const n = sized(size, 100)
      const figures = await race({ ours: cpuEach(name, 10 * n), [`of ${figure(n)}:`]: cpuEach(name, n) }, 3)
      rows.push(compared(`Each of ${figure(10 * n)} steps to ${name}`, "µs", figures, { target: LINEAR }))
    }
    return rows
  },
}
