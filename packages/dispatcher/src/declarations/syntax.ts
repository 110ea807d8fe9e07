// Writes TypeScript in which users' text stays text.
import { isIdentifier } from "../text.ts"

const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends
  false finally for function if implements import in instanceof interface let new null package private protected
  public return static super switch this throw true try typeof var void while with yield`.split(/\s+/),
)

/** Whether a variable, function or parameter can have this name. */
export const isBindable = (name: string): boolean => isIdentifier(name) && !RESERVED.has(name)

export const quote = (text: string): string =>
  JSON.stringify(text).replace(
    /[\u0085\u2028\u2029]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  )

/** Unquoted, `new(): T` would be a constructor. */
export const key = (name: string): string => (isIdentifier(name) && name !== "new" ? name : quote(name))

export const indent = (lines: ReadonlyArray<string>): Array<string> =>
  lines.flatMap((line) => line.split("\n")).map((line) => `  ${line}`)

export const block = (head: string, members: ReadonlyArray<string>): string =>
  members.length === 0 ? `${head}{}` : [`${head}{`, ...indent(members), "}"].join("\n")

/** A doc comment, or nothing. The text can neither end it nor be a compiler directive. */
export const comment = (...paragraphs: ReadonlyArray<string | undefined>): Array<string> => {
  const lines = paragraphs
    .flatMap((text) => (text?.trim() ? text.trim().split(/\r\n|[\r\n\u0085\u2028\u2029]/) : []))
    .map((line) => line.replaceAll("*/", "*\\/").replaceAll("@ts-", "\\@ts-"))
  if (lines.length <= 1) return lines.map((line) => `/** ${line} */`)
  return ["/**", ...lines.map((line) => ` * ${line}`.trimEnd()), " */"]
}
