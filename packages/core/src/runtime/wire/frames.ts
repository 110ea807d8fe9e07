// The layout of every frame's body. `native/engine/src/protocol.rs` describes the same frames for the guest's side.
// A function that writes a value throws `Refusal`, and one that reads throws `Malformed`.
import type { Buffer } from "node:buffer"
import { decode, decodeList } from "./decode.ts"
import { Encoder, type Path, type Refusal, type ValueLimits } from "./encode.ts"
import type { PidTable } from "./pidTable.ts"
import { type Reader, RequestFlag, ToGuest, Writer } from "./protocol.ts"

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
  /** If there is one, the guest reports when no more of its work descends from this request. */
  readonly context: unknown
}

export interface StartLimits extends ValueLimits {
  readonly timeout: number
  readonly memory: number
  readonly hostCalls: number
  readonly timers: number
  readonly consoleOutput: number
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

/** `units` has, for the path of each lazy global, the unit that defines it. */
export const encodeBindings = (units: ReadonlyMap<string, string>): Buffer =>
  part((frame) => {
    frame.u32(units.size)
    units.forEach((unit, path) => frame.text(unit).text(path))
  })

export const start = (id: number, limits: StartLimits, bindings: Buffer): Buffer => {
  const { timeout, memory, valueSize, valueDepth, hostCalls, timers, consoleOutput } = limits
  const frame = Writer.begin(ToGuest.start, id)
  for (const limit of [timeout, memory, valueSize, valueDepth, hostCalls, timers, consoleOutput])
    frame.f64(limit)
  return frame.raw(bindings).take()
}

const request = (kind: number, { id, timeout, context }: RequestHead, flags: number): Writer =>
  Writer.begin(kind, id)
    .u8(context === undefined ? flags : flags | RequestFlag.tracked)
    .f64(timeout)

export const evaluate = (head: RequestHead, flags: number, filename: string, source: string): Writer =>
  request(ToGuest.eval, head, flags).text(filename).text(source)

export const loadModule = (head: RequestHead, name: string, filename: string, source: string): Writer =>
  request(ToGuest.module, head, 0).text(name).text(filename).text(source)

/** Calls a global function, or with `unit`, the function that this unit of boam's guest code defines. */
export const call = (
  head: RequestHead,
  unit: string | undefined,
  name: string,
  args: ReadonlyArray<unknown>,
  { limits, pids }: Recipient,
): Writer => {
  const frame =
    unit === undefined ? request(ToGuest.call, head, 0) : request(ToGuest.invoke, head, 0).text(unit)
  new Encoder(frame.text(name), limits, pids).list(args)
  return frame
}

export const defineGlobals = (head: RequestHead, flags: number, encoded: Buffer): Writer =>
  request(ToGuest.globals, head, flags).raw(encoded)

export const reset = (head: RequestHead): Writer => request(ToGuest.reset, head, 0)

export const settle = (head: RequestHead): Writer => request(ToGuest.settle, head, 0)

export const cancel = (id: number): Writer => Writer.begin(ToGuest.cancel, id)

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

export interface HostCall {
  readonly id: number
  readonly flags: number
  /** The request that the calling guest code descends from, or 0. */
  readonly origin: number
  readonly name: string
  readonly args: Array<unknown>
}

export const readHostCall = (id: number, body: Reader, { limits, pids }: Sender): HostCall => ({
  id,
  flags: body.u8(),
  origin: body.u32(),
  name: body.text(),
  args: decodeList(body, limits, pids),
})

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

export const readValue = (body: Reader, { limits, pids }: Sender): unknown => decode(body, limits, pids)

export const readThrown = (body: Reader, sender: Sender): [description: unknown, data: unknown] => [
  readValue(body, sender),
  readValue(body, sender),
]

export const toPath = (steps: ReadonlyArray<unknown>): Path =>
  steps.map((step) => (typeof step === "number" || typeof step === "string" ? step : "?"))

export const readRefused = (
  body: Reader,
  { limits, pids }: Sender,
): Pick<Refusal, "problem" | "message" | "path"> => ({
  problem: body.u8(),
  message: body.text(),
  path: toPath(decodeList(body, limits, pids)),
})

export const readReleasedPid = (body: Reader): number => body.f64()

export const readExit = (
  id: number,
  body: Reader,
): [cause: number, blamedRequest: number, message: string] => [body.u8(), id, body.text()]
