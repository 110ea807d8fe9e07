// console.table.
import { isObject } from "../lib/webidl.ts"
import type inspection from "./inspect.ts"

const { inspect, width } = host.load<typeof inspection>("inspect")

/** A table stops growing at this many rows, columns or cells, so that a huge value takes a bounded time. */
const MOST = { rows: 1000, columns: 100, cells: 10_000 }

type Row = ReadonlyMap<unknown, string>

// Not strings, so that they cannot clash with the data's own keys.
const INDEX = ["(index)"]
const ITERATION = ["(iteration index)"]
const KEY = ["Key"]
const VALUES = ["Values"]

type Column = string | readonly string[]

function cell(value: unknown): string {
  const wide =
    typeof value === "object" && value !== null && !Array.isArray(value) && Object.keys(value).length > 2
  return inspect(value, { depth: wide ? -1 : 0, maxArrayLength: 3, breakLength: Infinity })
}

function draw(columns: readonly Column[], rows: readonly Row[], total: number): string {
  const lines = [columns.map(String), ...rows.map((row) => columns.map((column) => row.get(column) ?? ""))]
  const widths = columns.map((_, i) => lines.reduce((most, line) => Math.max(most, width(line[i]!)), 0))
  const rule = (left: string, middle: string, right: string) =>
    left + widths.map((each) => "─".repeat(each + 2)).join(middle) + right
  const [head, ...body] = lines.map(
    (line) => `│ ${line.map((text, i) => text + " ".repeat(widths[i]! - width(text))).join(" │ ")} │`,
  )
  const rest = total > rows.length ? [`... ${total - rows.length} more rows`] : []
  return [rule("┌", "┬", "┐"), head, rule("├", "┼", "┤"), ...body, rule("└", "┴", "┘"), ...rest].join("\n")
}

function ofCollection(data: Map<unknown, unknown> | Set<unknown>): string {
  const keyed = data instanceof Map
  const rows: Row[] = []
  for (const [key, value] of data.entries()) {
    if (rows.length === MOST.rows) break
    rows.push(
      new Map([
        [ITERATION, `${rows.length}`],
        [KEY, keyed ? cell(key) : ""],
        [VALUES, cell(value)],
      ]),
    )
  }
  return draw(keyed ? [ITERATION, KEY, VALUES] : [ITERATION, VALUES], rows, data.size)
}

function table(data: object, chosen: readonly string[] | undefined): string {
  if (data instanceof Map || data instanceof Set) return ofCollection(data)
  const indices = Object.keys(data)
  // An object, for its order: integer keys come first.
  const seen: Record<string, true> = Object.create(null)
  const rows: Row[] = []
  let cells = 0
  for (const index of indices) {
    if (rows.length === MOST.rows || cells >= MOST.cells) break
    const item: unknown = Reflect.get(data, index)
    const row = new Map<unknown, string>([[INDEX, index]])
    if (!isObject(item) && !chosen) row.set(VALUES, cell(item))
    for (const key of (chosen ?? (isObject(item) ? Object.keys(item) : [])).slice(0, MOST.columns)) {
      seen[key] = true
      if (isObject(item) && Object.hasOwn(item, key)) row.set(String(key), cell(Reflect.get(item, key)))
    }
    cells += row.size
    rows.push(row)
  }
  const values = rows.some((row) => row.has(VALUES)) ? [VALUES] : []
  return draw([INDEX, ...Object.keys(seen).slice(0, MOST.columns), ...values], rows, indices.length)
}

export default { table }
