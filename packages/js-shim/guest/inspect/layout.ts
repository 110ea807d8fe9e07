// Where the line breaks go. The thresholds are the ones that reproduce Node's output.
import { width } from "./text.ts"

/** Whether `items` fit on one line, after `used` columns of indentation and opening text. */
export function fitOneLine(items: readonly string[], used: number, breakLength: number): boolean {
  let total = used + 10 + items.length * 2
  for (const item of items) {
    total += item.length
    if (total > breakLength || item.includes("\n")) return false
  }
  return true
}

interface Grid {
  /** The last item says how many were left out, and gets a row of its own. */
  readonly truncated: boolean
  readonly alignRight: boolean
  readonly room: number
  readonly mostColumns: number
}

/** Sets many short items in rows. Gives `items` back if they are too long or too uneven for that. */
export function inColumns(items: readonly string[], grid: Grid): readonly string[] {
  const cells = grid.truncated ? items.slice(0, -1) : items
  const widths = cells.map(width)
  const total = widths.reduce((sum, each) => sum + each + 2, 0)
  const widest = widths.reduce((most, each) => Math.max(most, each), 0) + 2
  if (widest * 3 >= grid.room || (total / widest <= 5 && widest > 8)) return items

  // Aims at a square block, taking a character to be 2.5 times as high as it is wide.
  const typical = Math.max(widest - 3 - Math.sqrt(widest - total / items.length), 1)
  const square = Math.round(Math.sqrt(2.5 * typical * cells.length) / typical)
  const columns = Math.min(square, Math.floor(grid.room / widest), grid.mostColumns)
  if (columns <= 1) return items

  const columnWidths: number[] = []
  widths.forEach((each, i) => (columnWidths[i % columns] = Math.max(columnWidths[i % columns] ?? 0, each)))
  const rows: string[] = []
  for (let start = 0; start < cells.length; start += columns) {
    const row = cells.slice(start, start + columns).map((cell, column, { length }) => {
      const padding = " ".repeat(columnWidths[column]! - widths[start + column]!)
      const last = column === length - 1
      if (grid.alignRight) return padding + cell + (last ? "" : ", ")
      return last ? cell : `${cell}, ${padding}`
    })
    rows.push(row.join(""))
  }
  return rows.concat(items.slice(cells.length))
}
