// Writes a job's outcome as the text that a model reads, within a bound on its length.
import { isMap, isNativeError, isRegExp, isSet, isTypedArray } from "node:util/types"

const MAX_DEPTH = 64
/** The logs get at least this share of the length, however long the result is. */
const LOG_SHARE = 0.25

/** Compact JSON, with words for what JSON lacks. It stops soon after `maxLength` characters, so any value is cheap. */
export const show = (root: unknown, maxLength: number): string => {
  let text = ""
  const ancestors: Array<unknown> = []
  const list = <A>(open: string, items: Iterable<A>, writeItem: (item: A) => void, close: string): void => {
    text += open
    let separator = ""
    for (const item of items) {
      if (text.length > maxLength) return
      text += separator
      separator = ","
      writeItem(item)
    }
    text += close
  }
  const writeObject = (value: object): void => {
    if (Array.isArray(value) || isTypedArray(value)) list<unknown>("[", value, write, "]")
    else if (isMap(value) || isSet(value)) list<unknown>(isMap(value) ? "Map[" : "Set[", value, write, "]")
    else if (value instanceof ArrayBuffer) writeObject(new Uint8Array(value))
    else if (value instanceof Date) write(value.toJSON())
    else if (isNativeError(value) || isRegExp(value)) write(String(value))
    else {
      const writeField = ([key, field]: [string, unknown]): void => {
        write(key)
        text += ":"
        write(field)
      }
      list("{", Object.entries(value), writeField, "}")
    }
  }
  const write = (value: unknown): void => {
    if (typeof value === "string") text += JSON.stringify(value.slice(0, maxLength))
    else if (typeof value !== "object" || value === null) text += String(value)
    else if (ancestors.includes(value)) text += "[Circular]"
    else if (ancestors.length === MAX_DEPTH) text += "[Too deep]"
    else {
      ancestors.push(value)
      writeObject(value)
      ancestors.pop()
    }
  }
  write(root)
  return text
}

const cut = (text: string, maxLength: number, notice: string): string =>
  text.length <= maxLength
    ? text
    : text.slice(0, Math.max(0, maxLength - notice.length)).replace(/[\ud800-\udbff]$/, "") + notice

/** The logs, and then the result or error. It is at most `maxLength` long, and says where it was cut. */
export const answer = (
  outcome: string,
  logs: ReadonlyArray<{ readonly level: string; readonly text: string }>,
  maxLength: number,
): string => {
  const lines = logs.map(({ level, text }) =>
    level === "warn" || level === "error" ? `[${level}] ${text}` : text,
  )
  const logged = lines.length === 0 ? "" : `Logs:\n${lines.join("\n")}\n\n`
  const kept = Math.max(Math.floor(maxLength * LOG_SHARE), maxLength - outcome.length)
  const head = cut(logged, kept, "\n[cut: log less]\n\n")
  return head + cut(outcome, maxLength - head.length, "\n[cut: return less]")
}
