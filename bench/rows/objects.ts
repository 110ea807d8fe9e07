// What single operations on objects and arrays cost inside the guest.
import { Boam } from "boam"
import { mapValues, microsEach, race } from "../harness/measure.ts"
import { guestSource, startQuickJs } from "../harness/peers.ts"
import { type Benchmark, compared, type Row } from "../harness/row.ts"
import { has, sized } from "../harness/settings.ts"

export const objects: Benchmark = {
  id: "objects",
  peers: ["quickjs-emscripten"],
  run: async () => {
    const [js, quickjs] = [
      await Boam.start(),
      has("quickjs-emscripten") ? (await startQuickJs()).eval : undefined,
    ]
    const engines: Record<string, (source: string) => unknown> = {
      ours: js.eval,
      ...(quickjs && { quickjs }),
    }
    for (const evaluate of Object.values(engines)) await evaluate(`${guestSource("objects.js")};0`)
    const n = sized(50_000, 100)
    const rows: Array<Row> = []
    for (const name of await js.eval<ReadonlyArray<string>>("Object.keys(operations)")) {
      const source = `operations[${JSON.stringify(name)}](${n})`
      const contenders = mapValues(engines, (evaluate) => () => microsEach(n, () => evaluate(source)))
      rows.push(compared(`In the guest: ${name}`, "µs", await race(contenders, 5)))
    }
    await js.stop()
    return rows
  },
}
