import type { Row } from "./row.ts"

/** Three significant digits, or all of a whole part that has more. */
export const figure = (value: number): string =>
  Math.abs(value) >= 1000 ? Math.round(value).toLocaleString("en-US") : String(Number(value.toPrecision(3)))

/** A Markdown table, padded so that it also reads in a terminal. */
export const table = (head: ReadonlyArray<string>, body: ReadonlyArray<ReadonlyArray<string>>): string => {
  const widths = head.map((title, column) =>
    Math.max(title.length, ...body.map((row) => row[column]!.length)),
  )
  return [head, widths.map((width) => "-".repeat(width)), ...body]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column]!)).join(" | ")} |`)
    .join("\n")
}

const cellsOf = ({ id, work, unit, ours, peers, peer, ratio, target, met }: Row & { id: string }) => [
  id,
  work,
  `${figure(ours)} ${unit}`,
  Object.entries(peers)
    .toSorted(([a], [b]) => Number(b === peer) - Number(a === peer))
    .map(([name, value]) => `${name} ${figure(value)}`)
    .join(", "),
  ratio === undefined ? "" : figure(ratio),
  target === undefined ? "" : `≤ ${target}${ratio === undefined && met !== undefined ? ` ${unit}` : ""}`,
  target === undefined ? "" : met === undefined ? "no peer" : met ? "met" : "MISSED",
]

export const resultTable = (rows: ReadonlyArray<Row & { readonly id: string }>): string =>
  table(
    ["Id", "Work", "Ours", "Peers (the ratio is to the first)", "Ratio", "Target", "Result"],
    rows.map(cellsOf),
  )
