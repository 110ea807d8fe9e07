/** A place in a text. Both count from 1, and columns count UTF-16 code units. */
export interface Position {
  readonly line: number
  readonly column: number
}

/** The position just after `text`. */
export const endOf = (text: string): Position => {
  const breaks = /\r\n?|[\n\u2028\u2029]/g
  let line = 1
  let start = 0
  while (breaks.test(text)) {
    line++
    start = breaks.lastIndex
  }
  return { line, column: text.length - start + 1 }
}

/** A mapping is this many numbers: generated line and column, then original line and column. */
const MAPPING_SIZE = 4

/** How many rows start at or before a position. Each row is `size` numbers, and begins with a line and a column. */
export const countUpTo = (rows: ArrayLike<number>, size: number, line: number, column: number): number => {
  let low = 0
  let high = rows.length / size
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((rows[middle * size]! - line || rows[middle * size + 1]! - column) <= 0) low = middle + 1
    else high = middle
  }
  return low
}

/** The original position of the nearest token that starts at or before a generated one. */
export const originalPosition = (mappings: Uint32Array, line: number, column: number): Position => {
  const field = (mapping: number, index: number): number => mappings[mapping * MAPPING_SIZE + index] ?? 1
  const low = countUpTo(mappings, MAPPING_SIZE, line, column)
  // In a line's indentation, that line's first token is nearer than the last of the line above.
  const ahead = low === 0 || (field(low - 1, 0) < line && field(low, 0) === line)
  const found = ahead ? low : low - 1
  return { line: field(found, 2), column: field(found, 3) }
}
