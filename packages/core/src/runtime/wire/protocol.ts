// The wire protocol. `native/engine/src/protocol.rs` is its other half, and describes each constant.
import { Buffer } from "node:buffer"
import { allocate, isLarge, recycle } from "./frameBuffers.ts"

export const ToGuest = {
  start: 1,
  eval: 2,
  call: 3,
  module: 4,
  invoke: 5,
  globals: 6,
  reset: 7,
  settle: 8,
  answer: 9,
  cancel: 10,
  callback: 11,
  nestedCallback: 12,
  releaseCallback: 13,
  run: 14,
  charge: 15,
  grantTurn: 16,
  snapshot: 17,
  profile: 18,
} as const

export const ToHost = {
  done: 1,
  threw: 2,
  refused: 3,
  dropped: 4,
  hostCall: 5,
  usage: 6,
  releaseOrigin: 7,
  releasePid: 8,
  exit: 9,
  gone: 10,
  streamItem: 11,
  releaseStream: 12,
  runUsage: 13,
  yieldTurn: 14,
  wantTurn: 15,
  sample: 16,
} as const

export const RequestFlag = {
  ignoreValue: 1,
  barrier: 2,
  tracked: 4,
  inspect: 8,
  main: 16,
  cpuLimit: 32,
  stream: 128,
} as const
export const ReplyFlag = { retained: 1, background: 2, unparsed: 4, metered: 8 } as const
export const HostCallFlag = { blocking: 1, noAnswer: 2, system: 4, structured: 8 } as const
export const ExitCause = { killed: 0, time: 1, memory: 2, crashed: 3, cpu: 4 } as const
export const Problem = { unsupported: 0, tooLarge: 1, tooDeep: 2, notJson: 3 } as const

export const Tag = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  int: 4,
  float: 5,
  short: 6,
  latin1: 7,
  utf16: 8,
  array: 9,
  object: 10,
  end: 11,
  pid: 12,
  callback: 13,
  key: 16,
  reference: 32,
  bigInt64: 33,
  bigInt: 34,
  date: 35,
  boxed: 36,
  regExp: 37,
  bytes: 38,
  map: 39,
  set: 40,
  error: 41,
  sparseArray: 42,
  shared: 128,
} as const

export const KEY_TABLE_SIZE = 256 - Tag.key
export const VALUE_WEIGHT = 8
export const CONTAINER_WEIGHT = 32
export const BUILT_IN_WEIGHT = 160

export const regExpWeight = (source: string, flags: string): number => {
  const properties = source.match(/\\(?=p)/gi)?.length ?? 0
  return source.length * 16 + properties * (flags.includes("v") ? 2 ** 20 : 2 ** 12)
}

/** A stream's reader is sent at most this many items ahead, and no further one once they take this many bytes. */
export const STREAM_ITEMS = 64
export const STREAM_BYTES = 256 * 1024

/** A child process exits with this plus its `ExitCause`. */
export const EXIT_CODE_BASE = 80

const LENGTH_SIZE = 4
const HEAD_SIZE = 5
/** Room left after a large write, so that what follows it does not make the frame grow, and so be copied. */
const SLACK = 1024
/** Up to this length, a loop in JavaScript beats a call into Node's C++. */
const LOOPED_TEXT = 40
const BEYOND_LATIN1 = /[\u0100-\uffff]/

/** Bytes that do not follow the protocol. Only a broken or hostile child process sends them. */
export class Malformed extends Error {}

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

/** A frame being written. */
export class Writer {
  private static spare: Writer | undefined
  bytes: Buffer = Buffer.allocUnsafeSlow(1024)
  length = 0
  private view: DataView = viewOf(this.bytes)

  /** One writer is reused. A getter that calls a runtime while a value is being written gets another. */
  static begin(kind: number, id: number): Writer {
    const writer = Writer.spare ?? new Writer()
    Writer.spare = undefined
    writer.length = LENGTH_SIZE
    return writer.u8(kind).u32(id)
  }

  /** Fills in the length. The frame is the first `length` of `bytes`, until `release`. */
  finish(): this {
    this.view.setUint32(0, this.length - LENGTH_SIZE, true)
    return this
  }

  /** Replaces the id that the frame was begun with. */
  address(id: number): this {
    this.view.setUint32(LENGTH_SIZE + 1, id, true)
    return this
  }

  release(): void {
    if (isLarge(this.bytes.length)) recycle(this.bytes)
    else Writer.spare = this
  }

  /** Finishes and releases, and gives a frame that can be kept. */
  take(): Buffer {
    const frame = Buffer.from(this.finish().bytes.subarray(0, this.length))
    this.release()
    return frame
  }

  /** Makes room, and gives the offset at which it begins. */
  private claim(size: number): number {
    const at = this.length
    this.length += size
    if (this.length > this.bytes.length) {
      const larger = allocate(Math.max(this.length + SLACK, this.bytes.length * 2))
      this.bytes.copy(larger, 0, 0, at)
      this.bytes = larger
      this.view = viewOf(larger)
    }
    return at
  }

  u8(value: number): this {
    const at = this.claim(1)
    this.bytes[at] = value
    return this
  }

  u32(value: number): this {
    const at = this.claim(4)
    this.view.setUint32(at, value, true)
    return this
  }

  f64(value: number): this {
    const at = this.claim(8)
    this.view.setFloat64(at, value, true)
    return this
  }

  i64(value: bigint): this {
    const at = this.claim(8)
    this.view.setBigInt64(at, value, true)
    return this
  }

  raw(bytes: Uint8Array): this {
    const at = this.claim(bytes.length)
    this.bytes.set(bytes, at)
    return this
  }

  text(text: string): this {
    if (text.length <= LOOPED_TEXT && this.shortText(text)) return this
    const wide = BEYOND_LATIN1.test(text)
    this.u8(wide ? Tag.utf16 : Tag.latin1).u32(text.length)
    const at = this.claim(wide ? text.length * 2 : text.length)
    this.bytes.write(text, at, wide ? "utf16le" : "latin1")
    return this
  }

  private shortText(text: string): boolean {
    const at = this.claim(2 + text.length)
    const bytes = this.bytes
    let seen = 0
    for (let index = 0; index < text.length; index++) seen |= bytes[at + 2 + index] = text.charCodeAt(index)
    bytes[at] = Tag.short
    bytes[at + 1] = text.length
    if (seen > 0xff) this.length = at
    return seen <= 0xff
  }
}

/** The body of one frame. Every read is checked against its end. */
export class Reader {
  private readonly bytes: Buffer
  private readonly view: DataView
  private at = 0
  private end = 0

  constructor(bytes: Buffer) {
    this.bytes = bytes
    this.view = viewOf(bytes)
  }

  get remaining(): number {
    return this.end - this.at
  }

  window(start: number, end: number): this {
    this.at = start
    this.end = end
    return this
  }

  private advance(size: number): number {
    if (size > this.end - this.at) throw new Malformed("a frame ends early")
    return (this.at += size) - size
  }

  u8(): number {
    return this.bytes[this.advance(1)]!
  }

  u32(): number {
    return this.view.getUint32(this.advance(4), true)
  }

  f64(): number {
    return this.view.getFloat64(this.advance(8), true)
  }

  i64(): bigint {
    return this.view.getBigInt64(this.advance(8), true)
  }

  /** A length and that many bytes, which last only as long as the frame does. */
  raw(): Buffer {
    return this.bytes.subarray(this.advance(this.u32()), this.at)
  }

  /** The number that is `offset` bytes ahead. */
  peekU32(offset: number): number {
    this.at = this.advance(offset + 4)
    return this.view.getUint32(this.at + offset, true)
  }

  /** Takes a number off the end of the body. */
  lastF64(): number {
    this.at = this.advance(8)
    return this.view.getFloat64((this.end -= 8), true)
  }

  text(tag: number = this.u8()): string {
    if (tag === Tag.utf16) return this.bytes.toString("utf16le", this.advance(this.u32() * 2), this.at)
    if (tag !== Tag.short && tag !== Tag.latin1) throw new Malformed(`the tag ${tag} is unknown`)
    const start = this.advance(tag === Tag.short ? this.u8() : this.u32())
    // V8 keeps a concatenation flat below 13 characters.
    if (this.at - start > 12) return this.bytes.toString("latin1", start, this.at)
    let text = ""
    for (let index = start; index < this.at; index++) text += String.fromCharCode(this.bytes[index]!)
    return text
  }
}

export type FrameHandler = (kind: number, id: number, body: Reader) => void

/** Cuts a stream into frames, however it was split on the way. */
export class FrameParser {
  private readonly sizeLimit: number
  private readonly handle: FrameHandler
  /** The length prefix, or else the frame, that has only partly come. */
  private partial: Buffer | undefined
  private size = 0
  private filled = 0
  private inPrefix = false

  constructor(sizeLimit: number, handle: FrameHandler) {
    this.sizeLimit = sizeLimit
    this.handle = handle
  }

  /** `reader` reads `bytes`, which the caller may reuse afterwards. Throws `Malformed`. */
  push(bytes: Buffer, reader: Reader, start: number, end: number): void {
    for (let at = start; at < end;) {
      if (this.partial !== undefined) at += this.fill(this.partial, bytes, at, end)
      else if (end - at < LENGTH_SIZE) this.expect(LENGTH_SIZE, true)
      else {
        const size = this.checked(reader.window(at, end).u32())
        at += LENGTH_SIZE
        if (size > end - at) this.expect(size, false)
        else this.deliver(reader.window(at, (at += size)))
      }
    }
  }

  /** Has `read` put the rest of a large frame straight into place. Throws `Malformed`. */
  readRest(read: (buffer: Buffer) => number): void {
    const { partial, filled, size } = this
    if (partial !== undefined && isLarge(size)) this.advance(partial, read(partial.subarray(filled, size)))
  }

  private checked(size: number): number {
    if (size < HEAD_SIZE || size > this.sizeLimit) throw new Malformed(`a frame claims ${size} bytes`)
    return size
  }

  private expect(size: number, inPrefix: boolean): void {
    this.partial = isLarge(size) ? allocate(size) : Buffer.allocUnsafe(size)
    this.size = size
    this.filled = 0
    this.inPrefix = inPrefix
  }

  private fill(partial: Buffer, bytes: Buffer, start: number, end: number): number {
    const count = bytes.copy(partial, this.filled, start, Math.min(end, start + this.size - this.filled))
    this.advance(partial, count)
    return count
  }

  private advance(partial: Buffer, count: number): void {
    this.filled += count
    if (this.filled < this.size) return
    this.partial = undefined
    if (this.inPrefix) this.expect(this.checked(partial.readUInt32LE()), false)
    else this.deliver(new Reader(partial).window(0, this.size))
    recycle(partial)
  }

  private deliver(frame: Reader): void {
    this.handle(frame.u8(), frame.u32(), frame)
  }
}
