// The web globals that are native, and serving a request.
import { readFileSync } from "node:fs"
import { runInThisContext } from "node:vm"
import { Boam } from "boam"
import { check, microsEach, race } from "../harness/measure.ts"
import { alone, type Benchmark, compared, type Row } from "../harness/row.ts"
import { fromRoot, sized } from "../harness/settings.ts"

interface Work {
  readonly repeat: (name: string, times: number) => Promise<unknown>
}

const WORK = {
  base64: "100 KB to base64 and back",
  utf8: "100 KB of text to UTF-8 and back",
  sha256: "SHA-256 of 100 KB",
}

export const web: Benchmark = {
  id: "web",
  peers: [],
  run: async () => {
    const source = readFileSync(fromRoot("bench/guest/web.js"), "utf8")
    const node: Work = runInThisContext(`{${source}}; webWork`)
    const js = await Boam.start({
      prelude: [source, "export default { fetch: (request) => new Response(request.url) }"],
    })
    const times = sized(500, 2)
    const rows: Array<Row> = []
    for (const [name, work] of Object.entries(WORK)) {
      const expected = await node.repeat(name, 1)
      const timed = (run: () => Promise<unknown>) => () =>
        microsEach(times, async () => check(await run(), expected))
      const contenders = {
        ours: timed(() => js.call("webWork.repeat", [name, times])),
        V8: timed(() => node.repeat(name, times)),
      }
      rows.push(compared(work, "µs", await race(contenders)))
    }
    const serve = async (): Promise<void> => {
      const url = "https://app.example/"
      for (let i = 0; i < times; i++) check(await (await js.fetch(new Request(url))).text(), url)
    }
    const { ours } = await race({ ours: () => microsEach(times, serve) })
    await js.stop()
    return [...rows, alone("js.fetch of a short response", "µs", ours!)]
  },
}
