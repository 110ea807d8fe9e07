// The durations and sizes that the command's flags take.
import { parseBytes, parseMillis } from "#core"

/** Milliseconds, above zero. */
export const parseDuration = (text: string): number | undefined => {
  const millis = text === "none" ? Infinity : Math.ceil(parseMillis(text) ?? 0)
  return millis > 0 ? millis : undefined
}

/** Bytes, at least 1 MB. */
export const parseSize = (text: string): number | undefined => {
  const bytes = parseBytes(text) ?? 0
  return bytes >= 2 ** 20 ? bytes : undefined
}
