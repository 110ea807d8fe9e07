// The link to a guest in a child process.
import { Buffer } from "node:buffer"
import { closeSync, writeSync } from "node:fs"
import { constants } from "node:os"
import type { Writable } from "node:stream"
import { batched, type Send } from "./writeBatch.ts"
import { isLimit } from "./limitErrors.ts"
import type { Poller } from "./poller.ts"
import { EXIT_CODE_BASE, ExitCause, Reader } from "../wire/protocol.ts"
import type { Transport, TransportEvents } from "./thread.ts"

/** Shared by all children: what is read is parsed before the next read. */
const input = Buffer.allocUnsafeSlow(64 * 1024)
const inputReader = new Reader(input)

/** Errors on a child's streams only mean that it has died, which is reported with its cause. */
const ignore = (): void => {}

interface Ending {
  readonly code: number | undefined
  readonly signal: string | undefined
  readonly complaint: string
}

const reportEnding = ({ code, signal, complaint }: Ending, events: TransportEvents): void => {
  const cause = code === undefined ? undefined : code - EXIT_CODE_BASE
  if (cause !== undefined && isLimit(cause)) return events.died(cause, "")
  // Rust's last words when the operating system's cap refuses an allocation.
  if (signal === "SIGABRT" && complaint.includes("memory allocation of"))
    return events.died(ExitCause.memory, "")
  const how =
    signal !== undefined
      ? `was killed by ${signal}`
      : code !== undefined
        ? `exited with code ${code}`
        : "could not be started"
  events.died(ExitCause.crashed, `the child process ${how}${complaint.trim() && `: ${complaint.trim()}`}`)
}

/** The addon reports `code signal complaint`, with -1 for what does not apply. */
const parseEnding = (text: string): Ending => {
  const [code, signal] = text.split(" ", 2).map(Number)
  const name = Object.entries(constants.signals).find(([, number]) => number === signal)?.[0]
  return {
    code: code === -1 ? undefined : code,
    signal: signal === -1 ? undefined : (name ?? `signal ${signal}`),
    complaint: text.replace(/^\S+ \S+ /, ""),
  }
}

const senderTo = (stream: Writable, descriptor: number | undefined): Send =>
  batched((frames, length) => {
    if (stream.destroyed) return 0
    let written = 0
    try {
      // Straight to the socket, which saves the stream's own bookkeeping on every call.
      if (descriptor !== undefined && stream.writableLength === 0)
        written = writeSync(descriptor, frames, 0, length)
    } catch {
      // The socket is full or closed. The stream deals with both.
    }
    if (written < length) stream.write(Buffer.from(frames.subarray(written, length)))
    return stream.writableLength
  })

/** The variables by which a thread would know the host's time zone and locale. */
const REGIONAL = ["TZ", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"]

export const argumentsOf = (poller: Poller): Array<string> => [
  poller.addon.library,
  String(process.pid),
  ...REGIONAL.flatMap((name) => (process.env[name] === undefined ? [] : [name, process.env[name]])),
]

/** On Unix the addon starts and reaps a child, and Node's own event loop watches the socket. */
export class SocketChild {
  /** The number by which the addon knows it. */
  readonly id: number
  ending: Ending | undefined = undefined
  /** Called when a fork has come to exist, and when any child has ended. */
  onNews: () => void = ignore
  private readonly poller: Poller
  /** Undefined once a transport owns it, or it is closed. */
  private descriptor: number | undefined

  /** `start` has the addon start the child, and gives its socket. It may throw. */
  constructor(poller: Poller, start: (id: number) => number) {
    this.poller = poller
    this.id = poller.register((bytes, _reader, from, to) => {
      const news = bytes.toString("utf8", from, to)
      if (news !== "forked") this.ending = parseEnding(news)
      this.onNews()
    })
    try {
      this.descriptor = start(this.id)
    } catch (error) {
      poller.forget(this.id)
      throw error
    }
  }

  /** Kills it, unless it has a transport, which then sees to that. */
  discard(): void {
    if (this.descriptor === undefined) return
    closeSync(this.descriptor)
    this.descriptor = undefined
    this.poller.forget(this.id)
  }

  /** It may be called once. */
  connect(events: TransportEvents): Transport {
    const { Socket } = process.getBuiltinModule("node:net")
    const { id, poller, descriptor } = this
    let drained = false
    this.onNews = () => {
      if (this.ending !== undefined && drained) reportEnding(this.ending, events)
    }
    const callback = (size: number): boolean => {
      events.output(input, inputReader, 0, size)
      return true
    }
    const options = { fd: descriptor!, readable: true, writable: true, onread: { buffer: input, callback } }
    const socket = new Socket(options).unref()
    this.descriptor = undefined
    socket.on("error", ignore).on("close", () => {
      drained = true
      // A child that closes its socket and lives on is of no use.
      poller.native.kill(id)
      this.onNews()
    })
    return {
      send: senderTo(socket, descriptor),
      kill: () => poller.native.kill(id),
      close: () => {
        socket.destroy()
        poller.forget(id)
      },
    }
  }
}

const startWithSocket = (poller: Poller, events: TransportEvents): Transport =>
  new SocketChild(poller, (id) =>
    poller.native.startChild!(id, poller.addon.childProgram, argumentsOf(poller)),
  ).connect(events)

/** On Windows, Node's `spawn` does not fork, and is the way to get pipes that its event loop can watch. */
const startWithPipes = (poller: Poller, events: TransportEvents): Transport => {
  const { spawn } = process.getBuiltinModule("node:child_process")
  const child = spawn(poller.addon.childProgram, argumentsOf(poller), { env: {}, windowsHide: true })
  let complaint = ""
  child.stdout.on("data", (bytes: Buffer) => events.output(bytes, new Reader(bytes), 0, bytes.length))
  child.stderr.on("data", (bytes: Buffer) => (complaint = (complaint + bytes.toString()).slice(0, 2048)))
  child.on("error", (error) => (complaint = error.message))
  child.on("close", (code, signal) =>
    reportEnding({ code: code ?? undefined, signal: signal ?? undefined, complaint }, events),
  )
  child.unref()
  for (const pipe of [child.stdin, child.stdout, child.stderr]) {
    pipe.on("error", ignore)
    if ("unref" in pipe && typeof pipe.unref === "function") pipe.unref()
  }
  return { send: senderTo(child.stdin, undefined), kill: () => child.kill("SIGKILL"), close: ignore }
}

export const startChild = (poller: Poller, start: Buffer, events: TransportEvents): Transport => {
  const transport = (poller.native.startChild === undefined ? startWithPipes : startWithSocket)(
    poller,
    events,
  )
  transport.send(start, start.length)
  return transport
}
