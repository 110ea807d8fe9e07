// Byte sources: a lighter form of a stream, so that a body that is only read whole never loads the streams unit.
import type { ReadableStream } from "web-streams-polyfill"
import type streams from "../units/streams.ts"

export type ByteStream = ReadableStream<Uint8Array>

export interface ByteSource {
  /** The next chunk, which the caller may keep or detach, or `undefined` at the end. One read at a time. */
  read(): Promise<Uint8Array | undefined>
  cancel(reason: unknown): void | Promise<void>
}

export const loadStreams = (): typeof streams => host.load<typeof streams>("streams")

/** Gives a copy of `bytes`, in chunks of at most `size`. */
export function sourceOfBytes(bytes: Uint8Array, size: number = bytes.length): ByteSource {
  let offset = 0
  return {
    read: async () => (offset < bytes.length ? bytes.slice(offset, (offset += size)) : undefined),
    cancel: () => void (offset = bytes.length),
  }
}

/** A readable byte stream that reads from `source` only on demand. */
export function streamOf(source: ByteSource): ByteStream {
  let cancelled = false
  return new (loadStreams().ReadableStream)({
    type: "bytes",
    async pull(controller) {
      let chunk = await source.read()
      while (chunk?.length === 0) chunk = await source.read()
      if (cancelled) return
      if (chunk) return controller.enqueue(chunk)
      controller.close()
      controller.byobRequest?.respond(0)
    },
    cancel(reason) {
      cancelled = true
      return source.cancel(reason)
    },
  })
}
