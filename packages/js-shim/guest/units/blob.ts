// Blobs and files, held in memory.
import { concat, sourceBytes } from "../lib/bytes.ts"
import { type ByteStream, sourceOfBytes, streamOf } from "../lib/byteStreams.ts"
import { coded, need, wrongType } from "../lib/errors.ts"
import { CLONE, inspectAs, interfaces, isIterable, isObject, toText, wellFormed } from "../lib/webidl.ts"

type Options = Readonly<Record<string, unknown>> | null

/** A blob's bytes, which nobody may change, or `undefined` for any other value. */
let contentOf: (value: unknown) => Uint8Array | undefined

function toType(type: unknown = ""): string {
  const text = toText(type)
  return /[^ -~]/.test(text) ? "" : text.toLowerCase()
}

function toIndex(value: unknown): number {
  const number = Number(value)
  // Web IDL's clamping rounds a half to the even neighbour.
  return Math.abs(number % 1) === 0.5 ? 2 * Math.round(number / 2) : Math.round(number)
}

class Blob {
  #bytes: Uint8Array
  readonly #type: string

  static {
    contentOf = (value) => (isObject(value) && #bytes in value ? value.#bytes : undefined)
  }

  constructor(sources: unknown = [], options: Options = null) {
    if (!isIterable(sources)) throw wrongType("sources", "a sequence", sources)
    if (typeof options !== "object") throw wrongType("options", "a dictionary", options)
    const { endings = "transparent", type } = options ?? {}
    if (endings !== "transparent" && endings !== "native") {
      throw coded(TypeError, "ERR_INVALID_ARG_VALUE", "options.endings must be 'transparent' or 'native'")
    }
    const encode = (text: string) =>
      host.encodeUtf8(endings === "native" ? text.replace(/\r\n/g, "\n") : text)
    this.#bytes = concat(
      Array.from(sources, (part) => contentOf(part) ?? sourceBytes(part) ?? encode(toText(part))),
    )
    this.#type = toType(type)
  }

  get size(): number {
    return this.#bytes.length
  }

  get type(): string {
    return this.#type
  }

  slice(start: unknown = 0, end: unknown = this.#bytes.length, type: unknown = ""): Blob {
    const part = new Blob([], { type })
    part.#bytes = this.#bytes.subarray(toIndex(start), toIndex(end))
    return part
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return this.#bytes.slice().buffer
  }

  async bytes(): Promise<Uint8Array> {
    return this.#bytes.slice()
  }

  async text(): Promise<string> {
    return host.decodeUtf8(this.#bytes, false).replace(/^\ufeff/, "")
  }

  stream(): ByteStream {
    return streamOf(sourceOfBytes(this.#bytes, 65_536))
  }

  [CLONE](): Blob {
    return this.slice(0, this.#bytes.length, this.#type)
  }
}

class File extends Blob {
  readonly #name: string
  readonly #lastModified: number

  constructor(sources: unknown, name: unknown, options: Options = null) {
    need(arguments.length, "fileBits", "fileName")
    super(sources, options)
    this.#name = wellFormed(name)
    const time = options?.lastModified
    this.#lastModified = time === undefined ? Date.now() : Number(time) || 0
  }

  get name(): string {
    return this.#name
  }

  get lastModified(): number {
    return this.#lastModified
  }

  override [CLONE](): File {
    return new File([this], this.#name, { type: this.type, lastModified: this.#lastModified })
  }
}

inspectAs(Blob, ["size", "type"])
inspectAs(File, ["size", "type", "name", "lastModified"])

export type { Blob, File }
export default { ...interfaces({ Blob, File }), contentOf: contentOf! }
