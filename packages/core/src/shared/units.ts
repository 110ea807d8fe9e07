// Durations and sizes, as people type them.
import type * as Duration from "effect/Duration"

/** A length of time: milliseconds, text such as "500ms", "2s", "5m" or "1h", or whatever Effect's `Duration` takes. */
export type DurationInput = Duration.Input | `${number}${"" | " "}${"ms" | "s" | "m" | "min" | "h"}`

/** An amount of memory: bytes, or text such as "512KB", "64MB" or "1GiB". MB and MiB are both 1,048,576 bytes. */
export type SizeInput = number | `${number}${"" | " "}${SizeUnit | Lowercase<SizeUnit> | "kB"}`

type SizeUnit = "B" | `${"K" | "M" | "G"}${"" | "B" | "iB"}`

const MILLIS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 }
const BYTES: Readonly<Record<string, number>> = { b: 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 }

/** Milliseconds. A bare number is refused, since some would mean seconds by it and others milliseconds. */
export const parseMillis = (text: string): number | undefined => {
  const [, amount, unit] = /^(\d*\.?\d+) ?(ms|s|m|min|h)$/.exec(text) ?? []
  return unit === undefined ? undefined : Number(amount) * MILLIS[unit]!
}

/** Bytes. As in Docker and the JVM, MB and MiB are the same. */
export const parseBytes = (text: string): number | undefined => {
  const [, amount, unit] = /^(\d*\.?\d+) ?(b|[kmg](?:i?b)?)$/.exec(text.toLowerCase()) ?? []
  return unit === undefined ? undefined : Math.ceil(Number(amount) * BYTES[unit.charAt(0)]!)
}
