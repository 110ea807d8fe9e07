// Joins the frames of one tick into few writes, since each write may cost a system call or a wake-up.
import { Buffer } from "node:buffer"

/** Copies the first `length` bytes out, and gives how many the guest has yet to read. Never blocks. */
export type Send = (frames: Uint8Array, length: number) => number

/** Small enough that the guest is at work while the host is still making the rest of a burst. */
const batch = Buffer.allocUnsafeSlow(8 * 1024)
const tickEnd = Promise.resolve()
/** All guests share the buffer. It belongs to the one that was last written to in this tick. */
let owner: Send | undefined
let filled = 0
let unread = 0

const flush = (): void => {
  if (filled > 0) unread = owner!(batch, filled)
  filled = 0
}

const endTick = (): void => {
  flush()
  owner = undefined
}

/** The first frame of a tick goes at once, so a lone call never waits. */
export const batched =
  (write: Send): Send =>
  (frames, length) => {
    if (owner === undefined) void tickEnd.then(endTick)
    if (owner !== write || filled + length > batch.length) flush()
    if (owner !== write || length > batch.length) {
      owner = write
      return (unread = write(frames, length))
    }
    // For a frame of typical size, this beats making a view of it.
    for (let index = 0; index < length; index++) batch[filled + index] = frames[index]!
    filled += length
    return unread + filled
  }
