// The tree. Only the lines in view exist, so that its size does not matter.
import { byId, part, setText } from "./dom.ts"
import * as format from "./format.ts"
import { Line, type Placed } from "./line.ts"
import type { Item, Model } from "./model.ts"

/** The height of `.line` in the style sheet. */
const LINE_HEIGHT = 30
const SPARE_LINES = 8

const measures: Readonly<Record<string, (item: Item) => number>> = {
  restarts: ({ row }) => row.restarts,
  waiting: ({ row }) => row.mailbox + (row.stats?.["queue"] ?? 0),
  memory: ({ samples }) => samples.at(-1)?.memory ?? 0,
  rate: ({ samples }) => samples.at(-1)?.rate ?? 0,
}

export class Tree {
  selected: Item | undefined = undefined
  private readonly view = part("tree")
  private readonly sheet = part("lines")
  private readonly filter = byId("filter", HTMLInputElement)
  private readonly order = byId("order", HTMLSelectElement)
  private readonly lines: Array<Line> = []
  private placed: Array<Placed> = []
  private first = 0
  private readonly model: Model
  private readonly onSelect: () => void

  constructor(model: Model, onSelect: () => void) {
    this.model = model
    this.onSelect = onSelect
    this.view.addEventListener("scroll", () => this.paint())
    this.view.addEventListener("keydown", (event) => this.press(event))
    new ResizeObserver(() => this.paint()).observe(this.view)
    for (const control of [this.filter, this.order]) {
      control.addEventListener("input", () => {
        this.view.scrollTop = 0
        this.refresh()
      })
    }
  }

  refresh(): void {
    const query = this.filter.value.trim().toLowerCase()
    const matches = ({ row, children }: Item): boolean =>
      [row.name, row.id, format.words(row.kind), row.status, format.pid(row.pid)]
        .join("\n")
        .toLowerCase()
        .includes(query) || children.some(matches)
    const measure = measures[this.order.value]
    const place = (siblings: ReadonlyArray<Item>, above: string | undefined): void => {
      const kept = query === "" ? siblings : siblings.filter(matches)
      const shown = measure ? kept.toSorted((a, b) => measure(b) - measure(a)) : kept
      shown.forEach((item, index) => {
        const [own, below] = index === shown.length - 1 ? ["l", "o"] : ["t", "i"]
        const isOpen = query === "" ? item.isOpen : item.children.some(matches)
        this.placed.push({ item, isOpen, guides: above === undefined ? "" : above + own })
        if (isOpen) place(item.children, above === undefined ? "" : above + below)
      })
    }
    this.placed = []
    place(this.model.roots, undefined)
    const nothing = query === "" ? "No processes are running." : "No process matches the filter."
    setText(part("no-lines"), this.placed.length === 0 ? nothing : "")
    this.sheet.style.height = `${this.placed.length * LINE_HEIGHT}px`
    this.paint()
  }

  /** Selects an item, and opens, unfilters and scrolls the tree as far as it takes to show it. */
  reveal(item: Item | undefined): void {
    this.selected = item
    if (item !== undefined) {
      if (this.indexOf(item) < 0) this.filter.value = ""
      for (let above = item.parent; above; above = above.parent) above.opened = true
      this.refresh()
      const top = this.indexOf(item) * LINE_HEIGHT
      const { scrollTop, clientHeight } = this.view
      this.view.scrollTop = Math.min(top, Math.max(scrollTop, top + LINE_HEIGHT - clientHeight))
    }
    this.paint()
    this.onSelect()
  }

  private indexOf(item: Item | undefined): number {
    return this.placed.findIndex((placed) => placed.item === item)
  }

  private paint(): void {
    this.first = Math.max(0, Math.floor(this.view.scrollTop / LINE_HEIGHT) - SPARE_LINES)
    const room = Math.ceil(this.view.clientHeight / LINE_HEIGHT) + 2 * SPARE_LINES
    const shown = this.placed.slice(this.first, this.first + room)
    for (const line of this.lines.splice(shown.length)) line.root.remove()
    this.view.removeAttribute("aria-activedescendant")
    shown.forEach((placed, index) => {
      const line = this.lines[index] ?? this.addLine(index)
      const isSelected = placed.item === this.selected
      line.root.style.top = `${(this.first + index) * LINE_HEIGHT}px`
      line.show(placed, isSelected, this.model.time)
      if (isSelected) this.view.setAttribute("aria-activedescendant", line.root.id)
    })
  }

  private addLine(index: number): Line {
    const line = new Line()
    line.root.id = `line-${index}`
    line.root.addEventListener("click", ({ target }) => {
      const item = this.placed[this.first + index]?.item
      if (item !== undefined && target === line.toggle) this.open(item, !item.isOpen)
      else this.reveal(item)
    })
    this.lines.push(line)
    this.sheet.append(line.root)
    return line
  }

  private open(item: Item, opened: boolean): void {
    item.opened = opened
    this.refresh()
  }

  private press(event: KeyboardEvent): void {
    const index = this.indexOf(this.selected)
    const { item, isOpen } = this.placed[index] ?? {}
    const go = (to: number): void =>
      this.reveal(this.placed[Math.min(Math.max(0, to), this.placed.length - 1)]?.item)
    const isParent = item !== undefined && item.children.length > 0
    const actions: Readonly<Record<string, () => void>> = {
      ArrowDown: () => go(index + 1),
      ArrowUp: () => go(index - 1),
      Home: () => go(0),
      End: () => go(Infinity),
      ArrowRight: () => (isParent && !isOpen ? this.open(item, true) : go(isParent ? index + 1 : index)),
      ArrowLeft: () => (isParent && isOpen ? this.open(item, false) : this.reveal(item?.parent ?? item)),
      Escape: () => this.reveal(undefined),
    }
    const action = actions[event.key]
    if (action === undefined) return
    event.preventDefault()
    action()
  }
}
