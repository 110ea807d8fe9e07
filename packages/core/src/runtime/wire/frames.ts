// The layout of every frame's body. `native/engine/src/frames.rs` describes the same frames for the guest's side.
// A function that writes a value throws `EncodeError`, and one that reads throws `Malformed`.
import type { Buffer } from "node:buffer"
import { decode, Decoder } from "./decode.ts"
import { Encoder, type ValueLimits } from "./encode.ts"
import type { EncodeError, Path } from "./encodeError.ts"
import type { PidTable } from "./pidTable.ts"
import { HostCallFlag, type Reader, RequestFlag, Tag, ToGuest, Writer } from "./protocol.ts"

/** What writing a value needs to know of the guest that will read it. */
export interface Recipient {
  readonly limits: ValueLimits
  readonly pids: Pick<PidTable, "hand">
}

/** What reading a value needs to know of the guest that wrote it. */
export interface Sender {
  readonly limits: ValueLimits
  readonly pids: PidTable
}

export interface RequestHead {
  readonly id: number
  readonly timeout: number
  /** Milliseconds, or undefined for the runtime's own limit. */
  readonly cpu: number | undefined
  /** If there is one, the guest reports when no more of its work descends from this request. */
  readonly context: unknown
}

export interface StartLimits extends ValueLimits {
  readonly timeout: number
  readonly memory: number
  readonly hostCalls: number
  readonly timers: number
  readonly consoleOutput: number
  readonly cpu: number
  /** Whether the guest computes only while its pool gives it a turn. */
  readonly takesTurns: boolean
}

/** A frame's length, kind and id. */
const HEAD_SIZE = 9

/** Bytes that several frames will carry. */
const part = (write: (frame: Writer) => void): Buffer => {
  const frame = Writer.begin(0, 0)
  write(frame)
  return frame.take().subarray(HEAD_SIZE)
}

export const encodeValue = (value: unknown, { limits, pids }: Recipient): Buffer =>
  part((frame) => new Encoder(frame, limits, pids).value(value))

export const encodeList = (values: ReadonlyArray<unknown>, { limits, pids }: Recipient): Buffer =>
  part((frame) => new Encoder(frame, limits, pids).list(values))

export const NO_VALUE: Buffer = part((frame) => frame.u8(Tag.undefined))
export const EMPTY_LIST: Buffer = part((frame) => frame.u8(Tag.array).u32(0))

/** `units` has, for the path of each lazy global, the unit that defines it. */
export const encodeBindings = (units: ReadonlyMap<string, string>): Buffer =>
  part((frame) => {
    frame.u32(units.size)
    units.forEach((unit, path) => frame.text(unit).text(path))
  })

export const start = (id: number, limits: StartLimits, bindings: Buffer): Buffer => {
  const { timeout, memory, valueSize, valueDepth, hostCalls, timers, consoleOutput, cpu } = limits
  const frame = Writer.begin(ToGuest.start, id)
  for (const limit of [timeout, memory, valueSize, valueDepth, hostCalls, timers, consoleOutput, cpu])
    frame.f64(limit)
  return frame
    .u8(limits.takesTurns ? 1 : 0)
    .u8(limits.structured ? 1 : 0)
    .raw(bindings)
    .take()
}

const request = (kind: number, { id, timeout, cpu, context }: RequestHead, flags: number): Writer => {
  const tracked = context === undefined ? 0 : RequestFlag.tracked
  const frame = Writer.begin(kind, id)
  if (cpu === undefined) return frame.u8(flags | tracked).f64(timeout)
  return frame
    .u8(flags | tracked | RequestFlag.cpuLimit)
    .f64(timeout)
    .f64(cpu)
}

export const evaluate = (head: RequestHead, flags: number, filename: string, source: string): Writer =>
  request(ToGuest.eval, head, flags).text(filename).text(source)

/** `globals` is from `encodeValue`, and `args` from `encodeList`. */
export const run = (
  head: RequestHead,
  filename: string,
  source: string,
  globals: Buffer,
  args: Buffer,
): Writer => request(ToGuest.run, head, 0).text(filename).text(source).raw(globals).raw(args)

export const loadModule = (head: RequestHead, name: string, filename: string, source: string): Writer =>
  request(ToGuest.module, head, 0).text(name).text(filename).text(source)

/** Calls a global function, or with `unit`, the function that this unit of boam's guest code defines. */
export const call = (
  head: RequestHead,
  unit: string | undefined,
  name: string,
  args: ReadonlyArray<unknown>,
  { limits, pids }: Recipient,
  flags = 0,
): Writer => {
  const frame =
    unit === undefined ? request(ToGuest.call, head, flags) : request(ToGuest.invoke, head, flags).text(unit)
  new Encoder(frame.text(name), limits, pids).list(args)
  return frame
}

/** `blockedOn` is the host call during which the guest is to run the callback at once, or else 0. */
export const callback = (
  head: RequestHead,
  blockedOn: number,
  number: number,
  args: ReadonlyArray<unknown>,
  { limits, pids }: Recipient,
): Writer => {
  const frame = request(blockedOn === 0 ? ToGuest.callback : ToGuest.nestedCallback, head, 0)
  new Encoder(frame.u32(blockedOn).f64(number), limits, pids).list(args)
  return frame
}

export const releaseCallback = (number: number): Writer =>
  Writer.begin(ToGuest.releaseCallback, 0).f64(number)

export const defineGlobals = (head: RequestHead, flags: number, encoded: Buffer): Writer =>
  request(ToGuest.globals, head, flags).raw(encoded)

export const reset = (head: RequestHead): Writer => request(ToGuest.reset, head, 0)

export const settle = (head: RequestHead): Writer => request(ToGuest.settle, head, 0)

/** Its reply is the counts of the guest's pending timers and host calls. With none, it has become a template. */
export const snapshot = (head: RequestHead): Writer => request(ToGuest.snapshot, head, 0)

export const profile = (isOn: boolean): Writer => Writer.begin(ToGuest.profile, Number(isOn))

export const cancel = (id: number): Writer => Writer.begin(ToGuest.cancel, id)

/** `origin` is the request for which the host has spent the time, or 0. */
export const charge = (origin: number, millis: number): Writer =>
  Writer.begin(ToGuest.charge, origin).f64(millis)

export const grantTurn = (): Writer => Writer.begin(ToGuest.grantTurn, 0)

export const answer = (hostCall: number, value: unknown, { limits, pids }: Recipient): Writer => {
  const frame = Writer.begin(ToGuest.answer, hostCall).u8(0)
  new Encoder(frame, limits, pids).value(value)
  return frame
}

/** The guest throws an error of the class `kind`, which has `fields` as its own. */
export const failure = (
  hostCall: number,
  kind: string,
  message: string,
  fields: object,
  { limits, pids }: Recipient,
): Writer => {
  const frame = Writer.begin(ToGuest.answer, hostCall).u8(1).text(kind).text(message)
  new Encoder(frame, limits, pids).value(fields)
  return frame
}

/** The answer that gives the guest a stream to read. */
export const stream = (hostCall: number, number: number): Writer =>
  Writer.begin(ToGuest.answer, hostCall).u8(2).f64(number)

/** An answer of a stream's items. Follow with `addItem`, and `addressItems` when the guest has asked. */
export const items = (): Writer => Writer.begin(ToGuest.answer, 0).u8(3)

/** An item that cannot cross leaves the frame as it was. */
export const addItem = (frame: Writer, item: unknown, { limits, pids }: Recipient): void => {
  const { length } = frame
  try {
    new Encoder(frame, limits, pids).value(item)
  } catch (error) {
    frame.length = length
    throw error
  }
}

export const addressItems = (frame: Writer, hostCall: number): Writer => frame.address(hostCall)

export interface HostCall {
  readonly id: number
  readonly flags: number
  /** The request that the calling guest code descends from, or 0. */
  readonly origin: number
  readonly name: string
  readonly args: Array<unknown>
  /** Set if a part of the arguments cannot be made in this Node. A note stands in its place. */
  readonly failure: EncodeError | undefined
}

/** Whether a system call may carry structured values, and so bytes, in a runtime whose values are JSON's. */
export const isAlwaysStructured = (flags: number, name: string): boolean =>
  (flags & HostCallFlag.system) !== 0 && (flags & HostCallFlag.structured) !== 0 && name.startsWith("fetch")

/** `makeCallback` gives what stands for an argument that is a guest function, from its number. */
/** The `origin` of the host call in `body`, which is left unread. */
export const peekHostCallOrigin = (body: Reader): number => body.peekU32(1)

export const readHostCall = (
  id: number,
  body: Reader,
  { limits, pids }: Sender,
  makeCallback: (number: number) => unknown,
): HostCall => {
  const flags = body.u8()
  const origin = body.u32()
  const name = body.text()
  const decoder = new Decoder(
    body,
    isAlwaysStructured(flags, name) ? { ...limits, structured: true } : limits,
    pids,
  )
  const args = decoder.list(flags & HostCallFlag.system ? undefined : makeCallback)
  return { id, flags, origin, name, args, failure: decoder.failure }
}

/** Bytes, garbage included, and milliseconds. */
export interface UsageReport {
  memory: number
  cpuTime: number
}

/** It fills in `report`, so that a reply allocates nothing for it. */
export const readUsage = (body: Reader, report: UsageReport): void => {
  report.memory = body.f64()
  report.cpuTime = body.f64()
}

/** Fills in `report`, and gives the reply's flags. */
export const readReplyHead = (body: Reader, report: UsageReport): number => {
  readUsage(body, report)
  return body.u8()
}

/** Throws `EncodeError` too, for a structured value that this Node cannot make. */
/** From the end of a run's reply, or the whole of a report on an open run. */
export const readRunUsage = (body: Reader): [cpuMillis: number, peakMemory: number] => {
  const peakMemory = body.lastF64()
  return [body.lastF64(), peakMemory]
}

export const readValue = (body: Reader, { limits, pids }: Sender): unknown => decode(body, limits, pids)

export const readThrown = (body: Reader, { limits, pids }: Sender): [description: unknown, data: unknown] => [
  new Decoder(body, limits, pids).value(),
  new Decoder(body, limits, pids).value(),
]

export const toPath = (steps: ReadonlyArray<unknown>): Path =>
  steps.map((step) => (typeof step === "number" || typeof step === "string" ? step : "?"))

export const readRefused = (
  body: Reader,
  { limits, pids }: Sender,
): Pick<EncodeError, "problem" | "message" | "path"> => ({
  problem: body.u8(),
  message: body.text(),
  path: toPath(new Decoder(body, limits, pids).list()),
})

export const readReleasedPid = (body: Reader): number => body.f64()

export const readReleasedStream = (body: Reader): number => body.f64()

export const readExit = (
  id: number,
  body: Reader,
): [cause: number, blamedRequest: number, message: string] => [body.u8(), id, body.text()]

/** A function that was running when a sample was taken. Lines and columns count from 1, and are 0 if unknown. */
export interface SampledCall {
  readonly name: string
  readonly filename: string
  readonly line: number
  readonly column: number
}

/** Gives the CPU milliseconds since the last sample, and the calls, innermost first. */
export const readSample = (body: Reader): [millis: number, calls: Array<SampledCall>] => {
  const [millis, calls] = [body.f64(), new Array<SampledCall>()]
  while (body.remaining > 0)
    calls.push({ name: body.text(), filename: body.text(), line: body.u32(), column: body.u32() })
  return [millis, calls]
}
