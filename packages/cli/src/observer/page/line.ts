// One line of the tree on the screen. It shows whichever item is scrolled into its place.
import { element, setText, shape } from "./dom.ts"
import * as format from "./format.ts"
import type { Item } from "./model.ts"
import { Plot } from "./plot.ts"

/** How long a restart stays lit, in milliseconds. */
const GLOW = 1500

export interface Placed {
  readonly item: Item
  /** A letter for each level above it: "i" for a branch passing by, "t" and "l" for its own, "o" for none. */
  readonly guides: string
  readonly isOpen: boolean
}

const iconOf = (kind: string): string =>
  /supervisor|pool/i.test(kind) ? "supervisor" : kind === "runtime" ? "runtime" : "worker"

/** A closed supervisor stands for all that is below it. */
const glows = (item: Item, now: number, isClosed: boolean): boolean =>
  now - item.restartedAt < GLOW || (isClosed && item.children.some((child) => glows(child, now, true)))

export class Line {
  readonly root = element("div", "line")
  readonly toggle = element("span", "toggle")
  private readonly guides = element("span", "guides")
  private readonly icon = shape("use", {})
  private readonly name = element("bdi", "name")
  private readonly kind = element("span", "kind")
  private readonly status = element("span", "status")
  private readonly restarts = element("span", "number restarts")
  private readonly waiting = element("span", "number waiting")
  private readonly memory = element("span", "number")
  private readonly rate = element("span", "number")
  private readonly plots = [new Plot("memory"), new Plot("rate")] as const

  constructor() {
    const icon = shape("svg", { class: "icon", "aria-hidden": "true" })
    icon.append(this.icon)
    this.root.role = "treeitem"
    this.root.append(
      element("span", "subject", this.guides, icon, this.name, this.toggle, this.kind),
      this.status,
      this.restarts,
      this.waiting,
      element("span", "trend", this.memory, this.plots[0].svg),
      element("span", "trend", this.rate, this.plots[1].svg),
    )
  }

  show({ item, guides, isOpen }: Placed, isSelected: boolean, now: number): void {
    const { row, children, samples } = item
    const { root } = this
    if (this.guides.dataset["shape"] !== guides) {
      this.guides.dataset["shape"] = guides
      this.guides.replaceChildren(...Array.from(guides, (letter) => element("i", letter)))
    }
    root.ariaLevel = String(row.depth + 1)
    root.ariaSelected = String(isSelected)
    root.ariaExpanded = children.length > 0 ? String(isOpen) : null
    root.dataset["icon"] = iconOf(row.kind)
    root.classList.toggle("restarted", glows(item, now, !isOpen))
    if (this.icon.href.baseVal !== `#${iconOf(row.kind)}`) this.icon.href.baseVal = `#${iconOf(row.kind)}`
    this.status.dataset["status"] = row.status
    const waiting = row.mailbox + (row.stats?.["queue"] ?? 0)
    const latest = samples.at(-1)
    setText(this.name, format.title(row))
    setText(this.toggle, children.length > 0 ? format.count(children.length) : "")
    setText(this.kind, format.words(row.kind))
    setText(this.status, row.status)
    setText(this.restarts, row.restarts > 0 ? format.count(row.restarts) : "")
    setText(this.waiting, waiting > 0 ? format.count(waiting) : "")
    setText(this.memory, latest ? format.bytes(latest.memory) : "")
    setText(this.rate, latest ? format.rate(latest.rate) : "")
    for (const plot of this.plots) plot.draw(samples, now)
  }
}
