// Base64 by table, from bytes to bytes: building strings a character at a time is slow in the engine.
import { toLatin1 } from "./bytes.ts"

const LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
const STANDARD = host.encodeUtf8(`${LETTERS}+/`)
const URL_SAFE = host.encodeUtf8(`${LETTERS}-_`)
const EQUALS = 61

const VALUES = new Int8Array(256).fill(-1)
for (let i = 0; i < 64; i++) VALUES[STANDARD[i]!] = VALUES[URL_SAFE[i]!] = i

/** The URL-safe form has no padding. */
export function toBase64(bytes: Uint8Array, urlSafe: boolean): string {
  const digits = urlSafe ? URL_SAFE : STANDARD
  const { length } = bytes
  const text = new Uint8Array(Math.ceil(length / 3) * 4)
  for (let i = 0, at = 0; i < length; i += 3) {
    const group = (bytes[i]! << 16) | ((bytes[i + 1] ?? 0) << 8) | (bytes[i + 2] ?? 0)
    text[at++] = digits[group >> 18]!
    text[at++] = digits[(group >> 12) & 63]!
    text[at++] = digits[(group >> 6) & 63]!
    text[at++] = digits[group & 63]!
  }
  const used = Math.ceil((length * 4) / 3)
  return host.decodeUtf8(urlSafe ? text.subarray(0, used) : text.fill(EQUALS, used), false)
}

/** Takes either alphabet, skips other characters, and stops at the first "=". */
export function fromBase64(text: string): Uint8Array {
  const codes = toLatin1(text)
  const { length } = codes
  const bytes = new Uint8Array(Math.floor((length * 3) / 4))
  let size = 0
  for (let i = 0, group = 0, bits = 0; i < length; i++) {
    const value = VALUES[codes[i]!]!
    if (value >= 0) {
      group = ((group & 255) << 6) | value
      bits += 6
      if (bits >= 8) bytes[size++] = group >> (bits -= 8)
    } else if (codes[i] === EQUALS) break
  }
  return size === bytes.length ? bytes : bytes.slice(0, size)
}
