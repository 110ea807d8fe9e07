// Bytes to text, for files as editors and shells save them.
import { Buffer, isUtf8 } from "node:buffer"
import * as Result from "effect/Result"
import { SourceError } from "../errors.ts"
import { subject } from "./errors.ts"
import { endOf } from "./position.ts"

type Encoding = "UTF-8" | "UTF-16LE" | "UTF-16BE" | "UTF-32"

const REPLACEMENT = Buffer.from("\ufffd")
const SAMPLE_BYTES = 512

export const withoutBom = (text: string): string => (text.charCodeAt(0) === 0xfeff ? text.slice(1) : text)

/**
 * Code is mostly ASCII, so without a byte-order mark UTF-16 shows as a zero in every other byte: in its first two
 * characters, or in most of its start. UTF-8 code has no zeros, bar the odd one in a string.
 */
const hasZerosAt = (bytes: Buffer, parity: 0 | 1): boolean => {
  const units = Math.min(bytes.length, SAMPLE_BYTES) >> 1
  const zeros = Array.from(
    { length: units },
    (_, unit) => bytes[2 * unit + parity] === 0 && bytes[2 * unit + 1 - parity] !== 0,
  )
  if (zeros[0] === true && zeros[1] === true) return true
  return bytes.length % 2 === 0 && zeros.filter(Boolean).length > units / 2
}

const encodingOf = (bytes: Buffer): Encoding => {
  const start = bytes.toString("hex", 0, 4)
  if (/^(?:fffe0000|0000feff|(?!00)..000000|000000(?!00)..)$/.test(start)) return "UTF-32"
  if (start.startsWith("fffe")) return "UTF-16LE"
  if (start.startsWith("feff")) return "UTF-16BE"
  if (!bytes.subarray(0, SAMPLE_BYTES).includes(0)) return "UTF-8"
  return hasZerosAt(bytes, 1) ? "UTF-16LE" : hasZerosAt(bytes, 0) ? "UTF-16BE" : "UTF-8"
}

/** The text before the first invalid UTF-8 sequence, and its offset. A U+FFFD in the bytes is valid. */
const validStart = (bytes: Buffer): { text: string; offset: number } => {
  const lossy = bytes.toString("utf8")
  let offset = 0
  for (let from = 0; ;) {
    const index = lossy.indexOf("\ufffd", from)
    offset += Buffer.byteLength(lossy.slice(from, index))
    if (!REPLACEMENT.equals(bytes.subarray(offset, offset + REPLACEMENT.length))) {
      return { text: lossy.slice(0, index), offset }
    }
    offset += REPLACEMENT.length
    from = index + 1
  }
}

/** `before` is the text that came earlier in the same stream, for the place in an error. */
export const decode = (
  input: Uint8Array,
  filename: string | undefined,
  before = "",
): Result.Result<string, SourceError> => {
  const bytes = Buffer.from(input.buffer, input.byteOffset, input.byteLength)
  const encoding = encodingOf(bytes)
  const invalid = (valid: string, problem: string): Result.Result<never, SourceError> => {
    const { line, column } = endOf(withoutBom(before + valid))
    const message =
      `${subject(filename)} is not valid ${encoding}: ${problem} at line ${line}, column ${column}. ` +
      "Save it as UTF-8"
    return Result.fail(new SourceError({ message, filename, line, column }))
  }
  if (encoding === "UTF-32") {
    const message = `${subject(filename)} is UTF-32, or not text. Save it as UTF-8`
    return Result.fail(new SourceError({ message, filename }))
  }
  if (encoding === "UTF-8") {
    if (isUtf8(bytes)) return Result.succeed(bytes.toString("utf8"))
    const { text, offset } = validStart(bytes)
    return invalid(text, `byte 0x${bytes.toString("hex", offset, offset + 1)} (offset ${offset})`)
  }
  const whole = bytes.subarray(0, bytes.length - (bytes.length % 2))
  const text = (encoding === "UTF-16LE" ? whole : Buffer.from(whole).swap16()).toString("utf16le")
  return whole.length === bytes.length ? Result.succeed(text) : invalid(text, "it ends inside a character")
}
