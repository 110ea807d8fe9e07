import { Process } from "#core"

/** Indenting further would make the output of a deep value quadratic. */
const DEEPEST_INDENT = 40

const scalar = (value: unknown): string => {
  if (Object.is(value, -0)) return "-0"
  if (value === undefined || typeof value === "number") return String(value)
  return JSON.stringify(value)
}

/**
 * JSON, except that undefined, NaN, the infinities and -0 are written as in JavaScript, where JSON.stringify
 * would change them. It keeps its own stack, as a guest's value may be nested more deeply than Node's goes.
 */
export const toJson = (root: unknown, indented: boolean): string => {
  const newLine = (depth: number): string =>
    indented ? `\n${"  ".repeat(Math.min(depth, DEEPEST_INDENT))}` : ""
  const pending: Array<string | { readonly value: unknown; readonly depth: number }> = [
    { value: root, depth: 0 },
  ]
  let text = ""
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (typeof next === "string") {
      text += next
      continue
    }
    const { value, depth } = next
    if (typeof value !== "object" || value === null || Process.isPid(value)) {
      text += scalar(value)
      continue
    }
    const [isList, members] = [Array.isArray(value), Object.entries(value)]
    text += isList ? "[" : "{"
    pending.push((members.length > 0 ? newLine(depth) : "") + (isList ? "]" : "}"))
    for (const [index, [key, member]] of [...members.entries()].toReversed()) {
      const label = isList ? "" : `${JSON.stringify(key)}:${indented ? " " : ""}`
      pending.push({ value: member, depth: depth + 1 }, (index > 0 ? "," : "") + newLine(depth + 1) + label)
    }
  }
  return text
}
