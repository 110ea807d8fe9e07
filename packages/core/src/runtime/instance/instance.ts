// One incarnation of a runtime: a process, its guest, and what links the two together.
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { type Dispatcher, entriesOf } from "#dispatcher"
import { aliasPrelude, exposePrelude } from "#js-shim"
import * as ExitReason from "../../process/ExitReason.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { exitNow } from "../../process/kernel/signals.ts"
import type { Name } from "../../process/types.ts"
import { Connection } from "../transport/connection.ts"
import { type Done, type Origin, Request } from "../transport/inFlight.ts"
import { RequestFlag, ToGuest, Writer } from "../wire/protocol.ts"
import type { GuestError } from "../errors.ts"
import { SourceMaps } from "../host/guestErrors.ts"
import { HostCalls } from "../host/hostCalls.ts"
import { ModuleLoader } from "../host/moduleLoader.ts"
import type { Settings } from "../options.ts"
import { SendQueue } from "../call/sendQueue.ts"
import { type StartConfig, type ReadError, type ReadOptions, readSource, startFrame } from "./startConfig.ts"
import type { Resolved, Source } from "../source/index.ts"
import { Meter, reportAbandoned } from "./telemetry.ts"

/** Handlers and code that were added to a live runtime. */
export interface Extension {
  readonly dispatcher: Dispatcher.Dispatcher
  readonly scripts: ReadonlyArray<Resolved>
}

export interface InstanceOptions {
  readonly proc: Proc
  readonly config: StartConfig
  /** The services of the runtime's process. */
  readonly services: Context.Context<never>
  readonly dispatcher: Dispatcher.Dispatcher | Name
  /** The scripts that define the dispatcher's exposed functions. */
  readonly shims: ReadonlyArray<Resolved>
  /** Shared with the incarnations before and after this one. */
  readonly extensions: Array<Extension>
}

const SETUP = RequestFlag.ignoreValue | RequestFlag.barrier
/** Making and freeing a context is not the guest's work, so a tight limit on the guest does not cut it short. */
const LEAST_CONTEXT_MILLIS = 10_000

export const shimsOf = (
  dispatcher: Dispatcher.Dispatcher,
  aliases: ReadonlyArray<string> = [],
): Array<Resolved> => {
  const entries = entriesOf(dispatcher)
  const texts = [aliases.length > 0 && aliasPrelude(aliases), entries.length > 0 && exposePrelude(entries)]
  return texts.filter((text) => text !== false).map((text) => ({ text, filename: "boam:expose" }))
}

export class Instance {
  readonly proc: Proc
  readonly config: StartConfig
  readonly settings: Settings
  readonly services: Context.Context<never>
  readonly dispatcher: Dispatcher.Dispatcher | Name
  readonly extensions: Array<Extension>
  /** How handlers know this runtime. */
  readonly caller: Dispatcher.Caller["runtime"]
  readonly connection: Connection
  readonly sendQueue: SendQueue
  readonly meter: Meter
  readonly hostCalls = new HostCalls(this)
  readonly modules = new ModuleLoader(this)
  readonly sourceMaps = new SourceMaps()
  private readonly shims: ReadonlyArray<Resolved>

  /** Throws if the addon cannot be loaded. */
  constructor({ proc, config, services, dispatcher, shims, extensions }: InstanceOptions) {
    this.proc = proc
    this.config = config
    this.settings = config.settings
    this.services = services
    this.dispatcher = dispatcher
    this.shims = shims
    this.extensions = extensions
    this.caller = { pid: proc.pid, name: proc.name === undefined ? undefined : String(proc.name) }
    this.connection = new Connection(config.settings, {
      hostCall: (id, body) => this.hostCalls.receive(id, body),
      guestError: (description, data) => this.guestError(description, data),
      failed: (error) => this.crash(error),
      used: (bytes) => this.meter.used(bytes),
      abandoned: () => reportAbandoned(this),
    })
    this.sendQueue = new SendQueue(this.connection)
    this.meter = new Meter(services)
  }

  /** Runs an Effect in the background, with the runtime's name on its log entries. */
  run(effect: Effect.Effect<unknown>): void {
    Effect.runForkWith(this.services)(
      Effect.annotateLogs(effect, "runtime", this.caller.name ?? String(this.proc)),
    )
  }

  crash(error: unknown): void {
    exitNow(this.proc, ExitReason.crash(error))
  }

  guestError(description: unknown, data: unknown): GuestError {
    return this.sourceMaps.guestError(description, data, this.hostCalls.causeOf)
  }

  read(source: Source, options: ReadOptions): Effect.Effect<Resolved, ReadError> {
    return readSource(this.settings, source, options)
  }

  newRequest(
    done: Done | undefined,
    timeout: number = this.settings.limits.timeout,
    origin?: Origin,
  ): Request {
    return new Request(this.connection.nextId(), timeout, done, origin)
  }

  private newContextRequest(done: Done): Request {
    return this.newRequest(done, Math.max(LEAST_CONTEXT_MILLIS, this.settings.limits.timeout))
  }

  /** The head of a request's frame. */
  newFrame(kind: number, request: Request, flags: number): Writer {
    const tracked = request.context === undefined ? 0 : RequestFlag.tracked
    return Writer.begin(kind, request.id)
      .u8(flags | tracked)
      .f64(request.timeout)
  }

  /** Sends a request whose turn it is. */
  send(request: Request, frame: Writer): void {
    this.connection.request(request, frame.finish().bytes, frame.length)
    frame.release()
  }

  /** Starts the guest and sets it up. Throws if the system has no thread or descriptor left for it. */
  boot(done: Done): void {
    const step = joined(done)
    const request = this.newContextRequest(step())
    this.connection.open(request, startFrame(this.settings, request.id))
    this.setUp(step)
  }

  /** Replaces the guest's context and sets it up again. It must be this request's turn. */
  reset(done: Done): void {
    const step = joined(done)
    const replaced = step()
    const request = this.newContextRequest((error) => {
      // The new context's first host call comes after this reply.
      this.hostCalls.interruptAll()
      if (this.connection.reason === undefined) this.contextReplaced()
      replaced(error)
    })
    this.send(request, this.newFrame(ToGuest.reset, request, 0))
    this.setUp(step)
  }

  /** Called at a reset: after the old context's last host call, and before the new one's first. */
  protected contextReplaced(): void {}

  /** Runs scripts in order, and lets no later request begin before they end. It must be their turn. */
  runScripts(scripts: ReadonlyArray<Resolved>, step: () => Done): void {
    for (const script of scripts) {
      const request = this.newRequest(step())
      const filename = script.filename ?? ""
      this.sourceMaps.note(filename, script)
      this.send(request, this.newFrame(ToGuest.eval, request, SETUP).text(filename).text(script.text))
    }
  }

  private setUp(step: () => Done): void {
    const { globals, preludes } = this.config
    if (globals !== undefined) {
      const request = this.newRequest(step())
      for (const proc of globals.pids) this.connection.pids.hand(proc)
      this.send(request, this.newFrame(ToGuest.globals, request, SETUP).raw(globals.bytes))
    }
    this.runScripts([...this.shims, ...preludes, ...this.extensions.flatMap(({ scripts }) => scripts)], step)
  }
}

/** Gives a maker of callbacks. `done` hears of the first failure, or else of the last success. */
export const joined = (done: Done): (() => Done) => {
  let left = 0
  let failed = false
  return () => {
    left++
    return (error) => {
      if (failed) return
      failed = error !== undefined
      if (failed || --left === 0) done(error)
    }
  }
}

export const instanceOf = (proc: Proc | undefined): Instance | undefined =>
  proc?.attachment instanceof Instance ? proc.attachment : undefined
