// The tree as the page knows it, with what it remembers from one snapshot to the next.
import type { Row } from "./wire.ts"

/** How far back the plots go, in milliseconds. */
export const SPAN = 60_000
/** A supervisor with more children than this starts closed. */
const CROWD = 50

export interface Sample {
  readonly time: number
  readonly memory: number
  /** Calls a second, since the sample before. */
  readonly rate: number
  readonly restarted: boolean
}

/** A place in the tree. It outlasts the processes that fill it. */
export class Item {
  row: Row
  parent: Item | undefined = undefined
  children: Array<Item> = []
  /** The user's choice, if there has been one. */
  opened: boolean | undefined = undefined
  restartedAt = -Infinity
  readonly samples: Array<Sample> = []

  constructor(row: Row) {
    this.row = row
  }

  get isOpen(): boolean {
    return this.opened ?? this.children.length <= CROWD
  }
}

const record = (samples: Array<Sample>, sample: Sample): void => {
  samples.push(sample)
  while ((samples[1]?.time ?? Infinity) < sample.time - SPAN) samples.shift()
}

/** A replacement counts from zero again. */
const callsBetween = (before: Row, now: Row): number =>
  Math.max(0, (now.stats?.["calls"] ?? 0) - (before.pid === now.pid ? (before.stats?.["calls"] ?? 0) : 0))

export class Model {
  roots: Array<Item> = []
  items = new Map<string, Item>()
  time = 0
  processes = 0
  runtimes = 0
  /** All runtimes together. */
  readonly samples: Array<Sample> = []

  update(rows: ReadonlyArray<Row>, time: number): void {
    const [before, seconds] = [this.items, (time - this.time) / 1000]
    const path: Array<{ readonly item: Item; readonly key: string }> = []
    const total = { time, memory: 0, rate: 0, restarted: false }
    this.items = new Map()
    this.roots = []
    this.time = time
    this.processes = this.runtimes = 0
    for (const row of rows) {
      const above = path[row.depth - 1]
      let key = `${above?.key ?? ""}\0${row.name ?? row.id ?? row.pid}`
      // The children of a dynamic supervisor may share an id.
      if (this.items.has(key)) key += `\0${above?.item.children.length ?? row.pid}`
      const item = before.get(key) ?? new Item(row)
      const restarted = row.restarts > item.row.restarts
      if (restarted) item.restartedAt = time
      if (row.pid !== undefined) this.processes++
      if (row.kind === "runtime" || row.stats?.["memory"] !== undefined) {
        const rate = seconds > 0 ? callsBetween(item.row, row) / seconds : 0
        const memory = row.stats?.["memory"] ?? 0
        record(item.samples, { time, memory, rate, restarted })
        total.memory += memory
        total.rate += rate
        this.runtimes++
      }
      item.row = row
      item.parent = above?.item
      item.children = []
      ;(above?.item.children ?? this.roots).push(item)
      this.items.set(key, item)
      path[row.depth] = { item, key }
    }
    record(this.samples, total)
  }

  has(item: Item): boolean {
    return item.parent === undefined
      ? this.roots.includes(item)
      : item.parent.children.includes(item) && this.has(item.parent)
  }

  find(test: (row: Row) => boolean): Item | undefined {
    for (const item of this.items.values()) if (test(item.row)) return item
    return undefined
  }
}
