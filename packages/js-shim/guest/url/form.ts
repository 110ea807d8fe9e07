// The application/x-www-form-urlencoded format.

export type Pair = [name: string, value: string]

function decode(part: string): string {
  const text = part.replaceAll("+", " ")
  if (!text.includes("%")) return text
  // Not decodeURIComponent: it throws where this format keeps the text or substitutes U+FFFD.
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => {
    const bytes = Uint8Array.from(run.slice(1).split("%"), (hex) => Number.parseInt(hex, 16))
    return host.decodeUtf8(bytes, false)
  })
}

function encode(text: string): string {
  return encodeURIComponent(text).replace(/%20|[!'()~]/g, (found) =>
    found === "%20" ? "+" : `%${found.charCodeAt(0).toString(16).toUpperCase()}`,
  )
}

/** Skips one leading "?". */
export function parse(query: string): Pair[] {
  const parts = (query.startsWith("?") ? query.slice(1) : query).split("&").filter((part) => part !== "")
  return parts.map((part) => {
    const at = part.indexOf("=")
    return at < 0 ? [decode(part), ""] : [decode(part.slice(0, at)), decode(part.slice(at + 1))]
  })
}

export function serialize(pairs: readonly Pair[]): string {
  return pairs.map((pair) => `${encode(pair[0])}=${encode(pair[1])}`).join("&")
}
