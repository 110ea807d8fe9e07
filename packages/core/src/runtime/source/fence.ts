// Removes the Markdown code fence that models put around their code.
import type { Language } from "./Source.ts"

const OPENING = /^\s*(`{3,}|~{3,})[ \t]*([^\s`]*)[^\n\r`]*(?=[\n\r])/
const LANGUAGES: ReadonlyMap<string, Language> = new Map([
  ...["js", "javascript", "mjs", "cjs", "node", "nodejs", "jsx", "json"].map(
    (tag) => [tag, "javascript"] as const,
  ),
  ...["ts", "typescript", "mts", "cts", "tsx"].map((tag) => [tag, "typescript"] as const),
])

export interface Unfenced {
  /** The code, on the lines that it had inside the fence. */
  readonly text: string
  readonly tag: string
  /** What the tag stands for, if it is one of ours. */
  readonly language?: Language | undefined
}

export const isFenced = (text: string): boolean => OPENING.test(text)

/** Undefined if `text` does not open with a fence. As in Markdown, a fence that is never closed ends with the text. */
export const unfence = (text: string): Unfenced | undefined => {
  const [opening, fence, tag = ""] = OPENING.exec(text) ?? []
  if (opening === undefined || fence === undefined) return undefined
  const rest = text.slice(opening.length).trimEnd()
  let end = rest.length
  while (rest[end - 1] === fence[0]) end--
  const code = rest.length - end >= fence.length ? rest.slice(0, end) : rest
  return { text: opening.replace(/[^\n\r]/g, "") + code, tag, language: LANGUAGES.get(tag.toLowerCase()) }
}
