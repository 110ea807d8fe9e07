// The body of a request or a response.
import { concat, sourceBytes, typedArrayName } from "../lib/bytes.ts"
import { type ByteSource, type ByteStream, loadStreams, sourceOfBytes, streamOf } from "../lib/byteStreams.ts"
import { isObject, tagOf, toText } from "../lib/webidl.ts"
import type blobs from "../units/blob.ts"
import type forms from "../units/form-data.ts"
import type { HeaderList } from "./Headers.ts"

/** Reads a guest's stream, which it locks. */
function sourceOfStream(stream: ByteStream): ByteSource {
  const reader = stream.getReader()
  return {
    async read() {
      const { done, value } = await reader.read()
      if (done) return undefined
      if (typedArrayName(value) === "Uint8Array") return value
      const error = new TypeError("Received non-Uint8Array chunk")
      reader.cancel(error).catch(() => {})
      throw error
    },
    cancel: (reason) => reader.cancel(reason),
  }
}

export class Body {
  /** All of the content, if it was given at once. Nobody may change it. It lets a redirect send the body again. */
  readonly bytes: Uint8Array | undefined
  readonly #source: ByteSource | undefined
  /** Made when the guest first asks for it. From then on, all reading goes through it. */
  #stream: ByteStream | undefined
  #taken = false

  constructor(content: { bytes?: Uint8Array | undefined; source?: ByteSource; stream?: ByteStream }) {
    this.bytes = content.bytes
    this.#source = content.source
    this.#stream = content.stream
  }

  get stream(): ByteStream {
    if (this.#stream) return this.#stream
    if (!this.#taken) return (this.#stream = streamOf(this.#source ?? sourceOfBytes(this.bytes!)))
    this.#stream = streamOf(sourceOfBytes(new Uint8Array(0)))
    this.#stream.getReader()
    return this.#stream
  }

  get used(): boolean {
    return this.#taken || (this.#stream !== undefined && loadStreams().isDisturbed(this.#stream))
  }

  get unusable(): boolean {
    return this.used || this.#stream?.locked === true
  }

  /** Uses the body up, and gives its content: the bytes where they are at hand, and otherwise their source. */
  take(): Uint8Array | ByteSource {
    if (this.unusable) throw new TypeError("Body is unusable: Body has already been read")
    this.#taken = true
    const source = this.#stream ? sourceOfStream(this.#stream) : this.#source
    return this.bytes ?? source!
  }

  /** A new body with this one's content, which uses this one up. */
  move(): Body {
    const content = this.take()
    return new Body("read" in content ? { source: owned(content) } : { bytes: content })
  }

  clone(): Body {
    if (this.unusable) throw new TypeError("Body has already been consumed.")
    if (this.bytes) return new Body({ bytes: this.bytes })
    const [kept, given] = this.stream.tee()
    this.#stream = kept
    return new Body({ stream: given })
  }
}

/** Copies each chunk, since a byte stream would detach the guest's own. */
const owned = (source: ByteSource): ByteSource => ({
  read: async () => {
    const chunk = await source.read()
    return chunk && new Uint8Array(chunk)
  },
  cancel: (reason) => source.cancel(reason),
})

/** All of a body's content, in a buffer of its own. */
export async function readAll(body: Body | undefined): Promise<Uint8Array<ArrayBuffer>> {
  const content = body?.take() ?? new Uint8Array(0)
  if (!("read" in content)) return content.slice()
  const chunks: Uint8Array[] = []
  for (let chunk; (chunk = await content.read());) chunks.push(chunk)
  return concat(chunks)
}

async function* encoded(chunks: AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks)
    yield typeof chunk === "string" ? host.encodeUtf8(chunk) : new Uint8Array(sourceBytes(chunk) ?? [])
}

/** Makes the body of what a guest gave, with the Content-Type that goes with it. */
export function extractBody(init: unknown): { body: Body; type?: string } {
  const whole = (bytes: Uint8Array, type = "") => ({ body: new Body({ bytes }), ...(type && { type }) })
  const view = sourceBytes(init)
  if (view) return whole(new Uint8Array(view))
  const tag = tagOf(init)
  if (tag === "URLSearchParams") {
    return whole(host.encodeUtf8(toText(init)), "application/x-www-form-urlencoded;charset=UTF-8")
  }
  const blob = tag === "Blob" || tag === "File" ? host.load<typeof blobs>("blob").contentOf(init) : undefined
  if (blob && isObject(init)) return whole(blob, toText(Reflect.get(init, "type")))
  const form = tag === "FormData" ? host.load<typeof forms>("form-data").toMultipart(init) : undefined
  if (form) return whole(form.bytes, form.type)
  if (isObject(init) && Symbol.asyncIterator in init) {
    const { ReadableStream } = loadStreams()
    // It has the method, and `for await` checks the rest.
    const stream =
      init instanceof ReadableStream ? init : ReadableStream.from(encoded(init as AsyncIterable<unknown>))
    const body = new Body({ stream })
    if (body.unusable) throw new TypeError("Response body object should not be disturbed or locked")
    return { body }
  }
  return whole(host.encodeUtf8(toText(init)), "text/plain;charset=UTF-8")
}

/** What requests and responses have in common. */
export interface Message {
  readonly headers: HeaderList
  readonly body: Body | undefined
}

function toUtf8(bytes: Uint8Array): string {
  const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf
  return host.decodeUtf8(hasMark ? bytes.subarray(3) : bytes, false)
}

/** Gives a class the members of the standard's Body mixin. `messageOf` must throw for an object of another class. */
export function includeBody<Owner>(Class: { prototype: Owner }, messageOf: (owner: Owner) => Message): void {
  const typeOf = (owner: Owner) => messageOf(owner).headers.valuesOf("content-type").at(-1) ?? ""
  const read = (owner: Owner) => readAll(messageOf(owner).body)
  const members: ThisType<Owner> & object = {
    get body() {
      return messageOf(this).body?.stream ?? null
    },
    get bodyUsed() {
      return messageOf(this).body?.used ?? false
    },
    async arrayBuffer() {
      return (await read(this)).buffer
    },
    async blob() {
      const type = typeOf(this).replace(/\s*;\s*/g, ";")
      return new (host.load<typeof blobs>("blob").Blob)([await read(this)], { type })
    },
    async bytes() {
      return read(this)
    },
    async formData() {
      return host.load<typeof forms>("form-data").fromBody(await read(this), typeOf(this))
    },
    async json() {
      return JSON.parse(toUtf8(await read(this)))
    },
    async text() {
      return toUtf8(await read(this))
    },
  }
  Object.defineProperties(Class.prototype, Object.getOwnPropertyDescriptors(members))
}
