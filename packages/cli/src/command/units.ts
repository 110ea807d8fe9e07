// Durations and sizes, as people type them.
const MILLIS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 }
const MiB = 2 ** 20
const BYTES: Readonly<Record<string, number>> = { k: 1024, m: MiB, g: 1024 * MiB }

/** Milliseconds. A bare number is refused, since some would mean seconds by it and others milliseconds. */
export const parseDuration = (text: string): number | undefined => {
  if (text === "none") return Infinity
  const [, amount, unit = ""] = /^(\d*\.?\d+) ?(ms|s|m|min|h)$/.exec(text) ?? []
  const millis = Math.ceil(Number(amount) * (MILLIS[unit] ?? NaN))
  return millis > 0 ? millis : undefined
}

/** Bytes. As in Docker and the JVM, MB and MiB are the same. */
export const parseSize = (text: string): number | undefined => {
  const [, amount, unit = ""] = /^(\d*\.?\d+) ?([kmg])(?:i?b)?$/.exec(text.toLowerCase()) ?? []
  const bytes = Math.ceil(Number(amount) * (BYTES[unit] ?? NaN))
  return bytes >= MiB ? bytes : undefined
}
