// The lists of crashes and of restarts, newest first.
import { element, part } from "./dom.ts"
import * as format from "./format.ts"
import type { Entry } from "./wire.ts"

const SHOWN = 50

/** A stack begins with the message, which is already shown above it. */
const withoutLine = (text: string, first: string): string =>
  text.startsWith(`${first}\n`) ? text.slice(first.length + 1) : text

export class Feeds {
  private readonly onPick: (entry: Entry) => void

  constructor(onPick: (entry: Entry) => void) {
    this.onPick = onPick
  }

  addCrashes(entries: ReadonlyArray<Entry>): void {
    this.prepend(part("crashes"), entries, (entry) => {
      const head = element(
        "summary",
        "",
        this.link(entry),
        this.time(entry),
        element("span", "message", entry.summary),
      )
      const stack = entry.stack ?? `${format.pid(entry.pid)} was ended by an exit signal, which has no stack.`
      return element("details", "", head, element("pre", "", withoutLine(stack, entry.summary)))
    })
  }

  addRestarts(entries: ReadonlyArray<Entry>): void {
    this.prepend(part("restarts"), entries, (entry) =>
      element(
        "div",
        entry.tag === "GaveUp" ? "entry gave-up" : "entry",
        this.time(entry),
        this.link(entry),
        element("span", "message", entry.summary),
        element("span", "pid", format.pid(entry.pid)),
      ),
    )
  }

  private prepend(
    list: HTMLElement,
    entries: ReadonlyArray<Entry>,
    render: (entry: Entry) => HTMLElement,
  ): void {
    for (const entry of entries) list.prepend(render(entry))
    // A stack that somebody is reading stays, however many crashes follow it.
    for (const old of [...list.children].slice(SHOWN)) if (!old.hasAttribute("open")) old.remove()
  }

  private time(entry: Entry): HTMLElement {
    return element("time", "", format.clock(entry.time))
  }

  private link(entry: Entry): HTMLElement {
    const button = element("button", "link", element("bdi", "", format.title(entry)))
    button.addEventListener("click", () => this.onPick(entry))
    return button
  }
}
