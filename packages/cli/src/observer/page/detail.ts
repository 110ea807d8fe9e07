// The panel for the selected process, or for all runtimes while there is none.
import { byId, element, part, setText } from "./dom.ts"
import * as format from "./format.ts"
import type { Item, Model } from "./model.ts"
import { Plot } from "./plot.ts"
import type { Row } from "./wire.ts"

type Fact = readonly [label: string, value: string]

const factsOf = ({ status, restarts, mailbox, stats = {} }: Row): Array<Fact> => [
  ["status", status],
  ["restarts", format.count(restarts)],
  ["mailbox", format.count(mailbox)],
  ...Object.entries(stats)
    .filter(([name]) => name !== "memory")
    .map(([name, value]): Fact =>
      name === "cpuTime" ? ["CPU time", format.duration(value)] : [format.words(name), format.count(value)],
    ),
]

export class Detail {
  private readonly button = byId("kill", HTMLButtonElement)
  private readonly plots = [
    { id: "memory", plot: new Plot("memory"), text: format.bytes },
    { id: "rate", plot: new Plot("rate"), text: format.rate },
  ] as const
  private item: Item | undefined = undefined
  private facts = ""
  /** The pid that a first click has asked about. A second click kills that one, never its replacement. */
  private armed: number | undefined = undefined

  constructor() {
    for (const { id, plot } of this.plots) part(`${id}-plot`).append(plot.svg)
    this.button.addEventListener("click", () => void this.click())
    this.button.addEventListener("blur", () => this.arm(undefined))
  }

  show(model: Model, item: Item | undefined, allowKill: boolean): void {
    if (item !== this.item) setText(part("kill-problem"), "")
    this.item = item
    const isGone = item !== undefined && !model.has(item)
    const row = item && (isGone ? { ...item.row, status: "gone", pid: undefined } : item.row)
    setText(part("subject"), item ? format.title(item.row) : "All runtimes")
    setText(
      part("about"),
      row ? `${format.words(row.kind)} ${format.pid(row.pid)}` : "Select a process to see its own figures",
    )
    setText(part("last-exit"), row?.lastExit ?? "")
    part("overview").hidden = item === undefined
    this.button.hidden = !allowKill || item === undefined
    this.button.disabled = row?.pid === undefined
    if (this.armed !== row?.pid) this.arm(undefined)
    this.showFacts(row ? factsOf(row) : [])

    const samples = item?.samples ?? model.samples
    const latest = samples.at(-1)
    part("plots").hidden = latest === undefined
    for (const { id, plot, text } of this.plots) {
      const { top, span } = plot.draw(samples, model.time)
      setText(part(`${id}-now`), text(latest?.[id] ?? 0))
      setText(part(`${id}-top`), text(top))
      setText(part(`${id}-span`), `${Math.round(span / 1000)} s ago`)
    }
  }

  private showFacts(facts: ReadonlyArray<Fact>): void {
    if (this.facts === String(facts)) return
    this.facts = String(facts)
    part("facts").replaceChildren(
      ...facts.map(([label, value]) =>
        element("div", "", element("dt", "", label), element("dd", "", value)),
      ),
    )
  }

  private arm(pid: number | undefined): void {
    this.armed = pid
    this.button.classList.toggle("armed", pid !== undefined)
    setText(this.button, pid === undefined ? "Kill" : "Confirm kill")
  }

  private async click(): Promise<void> {
    const { armed } = this
    this.arm(armed === undefined ? this.item?.row.pid : undefined)
    if (armed === undefined) return
    const problem = await fetch(`kill/${armed}`, { method: "POST" }).then(
      (response) => (response.ok ? "" : response.text()),
      () => "The program did not answer.",
    )
    setText(part("kill-problem"), problem)
  }
}
