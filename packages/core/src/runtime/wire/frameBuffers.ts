// Memory for frames. Filling fresh pages costs several times as much as the copy itself, so the last large buffer
// is kept for a moment, for the next large frame in either direction.
import { Buffer } from "node:buffer"
// Not the global, which a test runner's fake timers replace.
import { setTimeout } from "node:timers"

const LARGE = 256 * 1024
const KEPT_MILLIS = 1000

let spare: Buffer | undefined
let expiry: NodeJS.Timeout | undefined

export const isLarge = (size: number): boolean => size > LARGE

/** A buffer of at least `size` bytes, with anything in it. */
export const allocate = (size: number): Buffer => {
  if (!isLarge(size) || spare === undefined || spare.length < size) return Buffer.allocUnsafeSlow(size)
  const buffer = spare
  spare = undefined
  return buffer
}

/** Takes back a buffer from `allocate` that nothing refers to any more. */
export const recycle = (buffer: Buffer): void => {
  if (!isLarge(buffer.length) || buffer.length <= (spare?.length ?? 0)) return
  spare = buffer
  expiry = expiry?.refresh() ?? setTimeout(() => (spare = expiry = undefined), KEPT_MILLIS).unref()
}
