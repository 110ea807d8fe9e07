// Gives a WebAssembly module's memory a maximum, by rewriting its memory section as it is compiled.
// The layout is that of the WebAssembly core specification's binary format.
import { Buffer } from "node:buffer"

// The project compiles without the DOM's types, which is where TypeScript keeps this global.
declare const WebAssembly: { Module: new (bytes: Uint8Array) => object }

const HEADER_BYTES = 8
const MEMORY_SECTION = 5
const PAGE_BYTES = 65_536
/** How the section starts when it holds one memory, without and with a maximum. */
const UNBOUNDED = Buffer.of(1, 0)
const BOUNDED = [1, 1]

const readLeb128 = (bytes: Uint8Array, start: number): { value: number; end: number } => {
  let value = 0
  for (let at = start; ; at++) {
    const byte = bytes[at] ?? 0
    value += (byte & 0x7f) * 128 ** (at - start)
    if (byte < 0x80) return { value, end: at + 1 }
  }
}

const leb128 = (value: number): Array<number> =>
  value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...leb128(value >>> 7)]

const bounded = (bytes: Uint8Array, maxBytes: number): Uint8Array => {
  for (let at = HEADER_BYTES; at < bytes.length;) {
    const { value: size, end: body } = readLeb128(bytes, at + 1)
    if (bytes[at] === MEMORY_SECTION && UNBOUNDED.equals(bytes.subarray(body, body + UNBOUNDED.length))) {
      const minimum = bytes.subarray(body + UNBOUNDED.length, body + size)
      const limits = [...BOUNDED, ...minimum, ...leb128(maxBytes / PAGE_BYTES)]
      const section = Uint8Array.of(MEMORY_SECTION, ...leb128(limits.length), ...limits)
      return Buffer.concat([bytes.subarray(0, at), section, bytes.subarray(body + size)])
    }
    at = body + size
  }
  return bytes
}

/** Bounds the modules that `load` compiles. It replaces a global meanwhile, so use it on a thread of your own. */
export const withBoundedMemory = async <A>(maxBytes: number, load: () => Promise<A>): Promise<A> => {
  const { Module } = WebAssembly
  WebAssembly.Module = new Proxy(Module, { construct: (_, [bytes]) => new Module(bounded(bytes, maxBytes)) })
  try {
    return await load()
  } finally {
    WebAssembly.Module = Module
  }
}
