// Asks the server for its state, over and over, and shows it.
import { Detail } from "./detail.ts"
import { part, setText } from "./dom.ts"
import { Feeds } from "./feeds.ts"
import * as format from "./format.ts"
import { Model } from "./model.ts"
import { Tree } from "./tree.ts"
import type { State } from "./wire.ts"

const ANSWER_MILLIS = 10_000

let latest: State | undefined
const model = new Model()
const detail = new Detail()
const showDetail = (): void => detail.show(model, tree.selected, latest?.allowKill ?? false)
const tree: Tree = new Tree(model, showDetail)
const feeds = new Feeds(({ pid, name, id }) => {
  const item =
    model.find((row) => row.pid === pid) ??
    model.find((row) => (name === undefined ? id !== undefined && row.id === id : row.name === name))
  if (item !== undefined) tree.reveal(item)
})
part("overview").addEventListener("click", () => tree.reveal(undefined))

const show = (state: State): void => {
  latest = state
  model.update(state.rows, state.time)
  tree.refresh()
  showDetail()
  feeds.addCrashes(state.crashes)
  feeds.addRestarts(state.restarts)
  const { memory = 0, rate = 0 } = model.samples.at(-1) ?? {}
  const totals = {
    processes: format.count(model.processes),
    runtimes: format.count(model.runtimes),
    memory: format.bytes(memory),
    rate: format.rate(rate),
    restarts: format.count(state.totals.restarts),
    crashes: format.count(state.totals.crashes),
  }
  for (const [name, text] of Object.entries(totals)) setText(part(`total-${name}`), text)
}

const showLink = (state: "live" | "lost", text: string): void => {
  document.body.dataset["link"] = state
  setText(part("link"), text)
}

const poll = async (): Promise<void> => {
  const signal = AbortSignal.timeout(ANSWER_MILLIS)
  const response = await fetch(`state?after=${latest?.serial ?? 0}`, { signal })
  if (response.status === 401) return showLink("lost", "The token has changed: open the new address")
  const state: State = await response.json()
  if (latest !== undefined && latest.run !== state.run) return location.reload()
  show(state)
  showLink("live", state.allowKill ? "Live" : "Live, read-only")
}

for (;;) {
  // Each answer costs the program a walk of its tree, so a hidden page asks for none, and a large tree for fewer.
  if (!document.hidden) await poll().catch(() => showLink("lost", "No answer: trying again"))
  await new Promise((resolve) => setTimeout(resolve, Math.max(500, model.items.size / 5)))
}
