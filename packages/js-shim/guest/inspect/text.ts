// How primitives and keys are written.

const SHORT_ESCAPES = new Map([
  ["\b", "\\b"],
  ["\t", "\\t"],
  ["\n", "\\n"],
  ["\f", "\\f"],
  ["\r", "\\r"],
  ["\\", "\\\\"],
  ["'", "\\'"],
])

/** Control characters, the backslash, the apostrophe, and (as the flag makes pairs whole) lone surrogates. */
const ESCAPED = /[^ -&(-[\]-~\xa0-\ud7ff\ue000-\u{10ffff}]/gu

/** Escapes what cannot stand between the quotes `mark`. */
export function escape(text: string, mark = "'"): string {
  return text.replace(ESCAPED, (unit) => {
    if (unit === "'" && mark !== "'") return unit
    const hex = unit.charCodeAt(0).toString(16)
    return (
      SHORT_ESCAPES.get(unit) ?? (hex.length > 2 ? `\\u${hex}` : `\\x${hex.toUpperCase().padStart(2, "0")}`)
    )
  })
}

/** Picks the quotes that need no escaping, if any do not. */
export function quote(text: string): string {
  let mark = "'"
  if (text.includes("'")) {
    if (!text.includes('"')) mark = '"'
    else if (!text.includes("`") && !text.includes("${")) mark = "`"
  }
  return mark + escape(text, mark) + mark
}

export const count = (n: number, noun: string): string => `${n} ${noun}${n === 1 ? "" : "s"}`

export type Primitive = string | number | bigint | boolean | symbol | null | undefined

/** A string comes out as it is. */
export function plain(value: Primitive): string {
  if (typeof value === "bigint") return `${value}n`
  return Object.is(value, -0) ? "-0" : String(value)
}

/** A string wider than `room` is split after its line breaks. */
export function stringLiteral(text: string, most: number, room: number, indent: number): string {
  const shown = text.length > most ? text.slice(0, most) : text
  const rest = text.length > most ? `... ${count(text.length - most, "more character")}` : ""
  if (shown.length <= 16 || shown.length <= room || !shown.includes("\n")) return quote(shown) + rest
  const lines = shown.match(/[^\n]*\n|[^\n]+/g) ?? []
  return lines.map(quote).join(` +\n${" ".repeat(indent + 2)}`) + rest
}

const IDENTIFIER = /^[A-Za-z_]\w*$/
const NOT_ASCII = /[^ -~]/

export function keyLabel(key: string | symbol, enumerable: boolean): string {
  if (typeof key === "symbol") return `[${escape(key.toString())}]`
  if (key === "__proto__") return "['__proto__']"
  if (!enumerable) return `[${escape(key)}]`
  return IDENTIFIER.test(key) ? key : quote(key)
}

/** Columns on a terminal. */
export function width(text: string): number {
  if (!NOT_ASCII.test(text)) return text.length
  const visible = text.normalize("NFC").replace(/[\p{Cc}\p{Cf}\p{Me}\p{Mn}]/gu, "")
  const wide =
    /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\u303e\u3040-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6b\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/gu
  return Array.from(visible).length + (visible.match(wide)?.length ?? 0)
}
