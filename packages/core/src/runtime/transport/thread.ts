// The host's end of the link to one guest, and that link for a guest on a thread.
import type { Buffer } from "node:buffer"
import { batched, type Send } from "./writeBatch.ts"
import type { Poller, OutputHandler } from "./poller.ts"

export interface Transport {
  readonly send: Send
  /** Moves output that has come into `buffer`, where that is possible, and gives the count. */
  readonly read?: (buffer: Buffer) => number
  kill(): void
  /** Frees what is left, once the guest has gone. */
  close(): void
}

export interface TransportEvents {
  readonly output: OutputHandler
  /** A child process has died, and all its output has been given. A thread sends frames instead. */
  readonly died: (cause: number, message: string) => void
}

export const startThread = (poller: Poller, start: Buffer, events: TransportEvents): Transport => {
  const id = poller.register(events.output)
  try {
    poller.native.startThread(id, start)
  } catch (error) {
    poller.forget(id)
    throw error
  }
  return {
    send: batched((frames, length) => poller.native.give(id, frames, length)),
    read: (buffer) => poller.native.takeFrom(id, buffer),
    kill: () => poller.native.kill(id),
    close: () => poller.forget(id),
  }
}
