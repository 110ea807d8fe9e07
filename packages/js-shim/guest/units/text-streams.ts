// Streams that encode and decode text.
import { wrongType } from "../lib/errors.ts"
import { inspectAs, interfaces, toText } from "../lib/webidl.ts"
import type streams from "./streams.ts"
import type text from "./text.ts"

const { TransformStream } = host.load<typeof streams>("streams")
const { TextDecoder } = host.load<typeof text>("text")

class TextEncoderStream {
  readonly #pair: InstanceType<typeof TransformStream<unknown, Uint8Array>>

  constructor() {
    /** The first half of a surrogate pair that ended the last chunk. */
    let carried = ""
    this.#pair = new TransformStream<unknown, Uint8Array>({
      transform(chunk, controller) {
        const joined = carried + toText(chunk)
        const isSplit = (joined.charCodeAt(joined.length - 1) & 0xfc00) === 0xd800
        carried = isSplit ? joined.slice(-1) : ""
        const whole = isSplit ? joined.slice(0, -1) : joined
        if (whole !== "") controller.enqueue(host.encodeUtf8(whole))
      },
      flush(controller) {
        if (carried !== "") controller.enqueue(host.encodeUtf8(carried))
      },
    })
  }

  get encoding(): string {
    return "utf-8"
  }
  get readable(): object {
    return this.#pair.readable
  }
  get writable(): object {
    return this.#pair.writable
  }
}

class TextDecoderStream {
  readonly #decoder: InstanceType<typeof TextDecoder>
  readonly #pair: InstanceType<typeof TransformStream<unknown, string>>

  constructor(label: unknown = "utf-8", options?: unknown) {
    const decoder = new TextDecoder(label, options)
    const emit = (controller: { enqueue(chunk: string): void }, decoded: string) => {
      if (decoded !== "") controller.enqueue(decoded)
    }
    this.#decoder = decoder
    this.#pair = new TransformStream<unknown, string>({
      transform(chunk, controller) {
        if (chunk === undefined)
          throw wrongType("chunk", "an instance of ArrayBuffer or ArrayBufferView", chunk)
        emit(controller, decoder.decode(chunk, { stream: true }))
      },
      flush: (controller) => emit(controller, decoder.decode()),
    })
  }

  get encoding(): string {
    return this.#decoder.encoding
  }
  get fatal(): boolean {
    return this.#decoder.fatal
  }
  get ignoreBOM(): boolean {
    return this.#decoder.ignoreBOM
  }
  get readable(): object {
    return this.#pair.readable
  }
  get writable(): object {
    return this.#pair.writable
  }
}

inspectAs(TextEncoderStream, ["encoding", "readable", "writable"])
inspectAs(TextDecoderStream, ["encoding", "fatal", "ignoreBOM", "readable", "writable"])

export default interfaces({ TextDecoderStream, TextEncoderStream })
