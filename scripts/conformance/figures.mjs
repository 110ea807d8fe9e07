// The figures of a run, and their table in docs/conformance.md.
import { readFileSync, writeFileSync } from "node:fs"

/** @typedef {{ path: string, failure: string | undefined, finished: boolean, playable: boolean }} Result */

const page = new URL("../../docs/conformance.md", import.meta.url)

/** @param {readonly Result[]} results */
export function tableOf(results) {
  const finished = results.filter((result) => result.finished)
  const playable = finished.filter((result) => result.playable)
  const folders = new Set(playable.map(({ path }) => path.slice(0, path.indexOf("/") + 1)))
  const rows = [
    ["Tests", "Count", "Pass", "Share"],
    row("All", results),
    row("Of finished features", finished),
    row("Of those, the ones that need no special host", playable),
    ...[...folders].toSorted().map((folder) =>
      row(
        `… in \`${folder}\``,
        playable.filter(({ path }) => path.startsWith(folder)),
      ),
    ),
  ]
  const widths = [0, 1, 2, 3].map((column) => Math.max(...rows.map((cells) => cells[column]?.length ?? 0)))
  const rule = widths.map((width) => "-".repeat(width))
  return rows
    .toSpliced(1, 0, rule)
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |`)
    .join("\n")
}

/**
 * @param {string} name
 * @param {readonly Result[]} results
 */
function row(name, results) {
  const passed = results.filter(({ failure }) => failure === undefined).length
  const share = Math.floor((passed / Math.max(1, results.length)) * 10_000) / 100
  return [
    name,
    results.length.toLocaleString("en-US"),
    passed.toLocaleString("en-US"),
    `${share.toFixed(2)}%`,
  ]
}

/** @param {string} table */
export function writeFigures(table) {
  const text = readFileSync(page, "utf8")
  writeFileSync(page, text.replace(/^\| Tests .*\n(?:\|.*\n)+/m, `${table}\n`))
}
