// Lets swc strip a run's source, which it would refuse for a `return` at the top level, or for an object or
// anonymous function that stands as a statement. The parser's own errors say where those are. Each becomes an
// assignment to a marker while swc works, and is put back afterwards.

/** The part of a strip's outcome that is needed here. */
type Result =
  | { readonly _tag: "Stripped"; readonly text: string; readonly mappings?: unknown }
  | { readonly _tag: "Invalid"; readonly line: number; readonly column: number; readonly sourceLine: string }
  | { readonly _tag: "TooLarge" | "Failed" }

const RETURN = "return"
/** What follows a `return` that has no value. */
const STATEMENT_END = /^[ \t]*(?:\/\*.*?\*\/[ \t]*)*(?:[;}\n\r]|\/\/|$)/
/** Where a statement may begin that only parses as an expression. */
const AMBIGUOUS_START = /(?<=^|[;}])[ \t]*(?=\{|(?:async\s+)?function\b)/gm
const MOST_ATTEMPTS = 16

/** Five characters, so that with one more it is as long as `return`. */
const unusedMarker = (text: string): string => {
  for (let number = 0; ; number++) {
    const marker = `_${number.toString(36).padStart(3, "z")}_`
    if (!text.includes(marker)) return marker
  }
}

const offsetOf = (text: string, { line, column }: { line: number; column: number }): number => {
  const breaks = /\r\n|[\n\r\u2028\u2029]/g
  let start = 0
  for (let at = 1; at < line && breaks.test(text); at++) start = breaks.lastIndex
  return start + column - 1
}

const withReturnsMarked = <R extends Result>(
  source: string,
  marker: string,
  strip: (text: string) => R,
): R => {
  for (let text = source; ;) {
    const result = strip(text)
    const start = result._tag === "Invalid" ? offsetOf(text, result) : -1
    if (start < 0 || !text.startsWith(RETURN, start)) return result
    const rest = text.slice(start + RETURN.length)
    text = `${text.slice(0, start)}${marker}${STATEMENT_END.test(rest) ? "_" : "="}${rest}`
  }
}

export const stripSnippet = <R extends Result>(source: string, strip: (text: string) => R): R => {
  const marker = unusedMarker(source)
  const restoreReturns = (text: string): string =>
    text.replace(new RegExp(`${marker}(?:_| ?=)`, "g"), (found) => RETURN.padEnd(found.length))
  let result = withReturnsMarked(source, marker, strip)
  if (result._tag === "Invalid") {
    const errorAt = offsetOf(source, result)
    const starts = Array.from(source.matchAll(AMBIGUOUS_START), (match) => match.index + match[0].length)
    for (const start of starts
      .filter((at) => at <= errorAt)
      .slice(-MOST_ATTEMPTS)
      .toReversed()) {
      const other = withReturnsMarked(
        `${source.slice(0, start)}${marker}$=${source.slice(start)}`,
        marker,
        strip,
      )
      if (other._tag !== "Stripped") continue
      result = other
      break
    }
  }
  if (result._tag === "Invalid") return { ...result, sourceLine: restoreReturns(result.sourceLine) }
  if (result._tag !== "Stripped") return result
  // Reprinted code is mapped by column, so it keeps the marker's width. Other code must get its columns back.
  const isMapped = result.mappings !== undefined
  const unmarked = result.text.replace(new RegExp(`${marker}\\$ ?=`), (found) =>
    isMapped ? " ".repeat(found.length) : "",
  )
  return { ...result, text: restoreReturns(unmarked) }
}
