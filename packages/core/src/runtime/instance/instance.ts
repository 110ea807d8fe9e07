// One incarnation of a runtime. It puts the parts together, and none of them knows of it.
import { discard } from "../../process/kernel/mailbox.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { isParentExit } from "../../process/kernel/signals.ts"
import { type Done, joined } from "../../shared/callback.ts"
import { Actor } from "../actor/actor.ts"
import { SendQueue } from "../call/sendQueue.ts"
import type { CallError } from "../errors.ts"
import type { Handlers } from "../host/handlers.ts"
import type { Settings } from "../options.ts"
import type { LoadedSource } from "../source/load.ts"
import type { SocketChild } from "../transport/childProcess.ts"
import { Connection } from "../transport/connection.ts"
import type { Request } from "../transport/inFlight.ts"
import * as Frames from "../wire/frames.ts"
import { RequestFlag, ToHost } from "../wire/protocol.ts"
import { bindingsFor } from "./bindings.ts"
import { ContextState } from "./contextState.ts"
import type { Environment } from "./environment.ts"
import { Profiler } from "./profiler.ts"
import { Meter, reportAbandoned } from "./telemetry.ts"

const SETUP = RequestFlag.ignoreValue | RequestFlag.barrier
/** Set-up scripts are the host's own code, which `limits.cpu` does not bound. */
const UNMETERED = { cpu: Infinity }
/** Making and freeing a context is not the guest's work, so a tight limit on the guest does not cut it short. */
const LEAST_CONTEXT_MILLIS = 10_000

export interface TemplateEvents {
  /** The guest has sent a frame that is no reply. It may throw `Malformed`. */
  readonly heard: () => void
  readonly failed: (error: Error) => void
}

export class Instance {
  readonly environment: Environment
  readonly proc: Proc
  readonly settings: Settings
  readonly handlers: Handlers
  readonly connection: Connection
  readonly sendQueue: SendQueue
  readonly meter: Meter
  readonly profiler: Profiler
  /** A template takes no calls. */
  readonly isTemplate: boolean
  /** Whether its process is a fork of a template. */
  isFork = false
  /** Whether it has been given a call or a job. */
  isUsed = false
  /** The context in which a request that is sent now will run. */
  context: ContextState
  /** The context that the guest is running. It lags behind `context` while a reset is on its way. */
  private running: ContextState
  private readonly exposed: ReadonlyArray<LoadedSource>
  private madeActor: Actor | undefined = undefined
  /** Resets and set-up scripts under way. The guest begins no other request until they end. */
  private setUps = 0

  /**
   * `exposed` defines the dispatcher's functions in the guest. A template gives `template`, since it outlives the
   * process in whose environment it starts. Throws if the addon cannot be loaded.
   */
  constructor(
    environment: Environment,
    handlers: Handlers,
    exposed: ReadonlyArray<LoadedSource>,
    template?: TemplateEvents,
  ) {
    this.isTemplate = template !== undefined
    this.environment = environment
    this.proc = environment.proc
    this.settings = environment.settings
    this.handlers = handlers
    this.exposed = exposed
    this.connection = new Connection(this.settings, environment.config.takesTurns === true, {
      mapStack: (stack) => this.running.sourceMaps.stack(stack),
      contextFrame: (kind, id, body) => {
        template?.heard()
        if (kind === ToHost.sample) this.profiler.receive(body, this.running.sourceMaps)
        else this.running.receive(kind, id, body)
      },
      guestError: (description, data) => this.running.guestError(description, data),
      failed: template?.failed ?? ((error) => environment.crash(error)),
      used: (bytes) => this.meter.used(bytes),
      abandoned: () => reportAbandoned(environment),
    })
    this.sendQueue = new SendQueue(this.connection)
    this.profiler = new Profiler(this.connection)
    this.meter = new Meter(environment.services)
    this.context = this.running = this.newContext()
    this.proc.capacity = this.settings.limits.mailbox
  }

  /** Calls that are queued or running. */
  get queueLength(): number {
    return this.connection.queueLength + this.sendQueue.length
  }

  /** Whether other processes may have learned its pid from the guest. */
  get hasActed(): boolean {
    return this.madeActor !== undefined
  }

  get actor(): Actor {
    return (this.madeActor ??= new Actor(this.environment, this.connection, this.setUps > 0))
  }

  /** Keeps the next request from overtaking the messages that were sent before it. */
  keepBehindMessages(): void {
    const actor = this.madeActor
    if (actor === undefined || actor.server !== undefined || this.proc.mailboxLength === 0) return
    actor.delivery.holdBehindMessages(this.sendQueue, this.connection.queueLength > 0)
  }

  /** Starts the guest and sets it up. Throws if the system has no thread or descriptor left for it. */
  boot(done: Done<CallError>, child?: SocketChild): void {
    const step = joined(done)
    const request = this.newContextRequest(step())
    this.connection.open(
      request,
      Frames.start(request.id, this.connection.limits, bindingsFor(this.settings)),
      child,
    )
    this.setUp(step)
  }

  /** Takes over a fork of `template`, and runs what `extend` has added. */
  bootFork(done: Done<CallError>, fork: SocketChild, template: Instance): void {
    this.isFork = true
    this.connection.openFork(fork, template.connection)
    this.context.inherit(template.context)
    this.meter.used(this.connection.memory)
    const added = this.addedScripts()
    if (added.length === 0) done(undefined)
    else this.runScripts(added, joined(done))
  }

  /** Replaces the guest's context and sets it up again. It must be this request's turn. */
  reset(done: Done<CallError>): void {
    const step = joined(this.whileSettingUp(done))
    const [replaced, next] = [step(), this.newContext()]
    const request = this.newContextRequest((error) => {
      // This reply comes after the old context's last host call, and before the new one's first.
      this.running.close()
      this.running = next
      if (this.connection.reason === undefined) this.clearActor()
      replaced(error)
    })
    this.context.replace()
    this.context = next
    this.connection.request(request, Frames.reset(request))
    this.setUp(step)
  }

  /** Runs scripts in order, and lets no later request begin before they end. It must be their turn. */
  runScripts(scripts: ReadonlyArray<LoadedSource>, step: () => Done<CallError>): void {
    for (const script of scripts) {
      const request = this.connection.newRequest(this.whileSettingUp(step()), undefined, UNMETERED)
      const filename = script.filename ?? ""
      this.context.sourceMaps.note(filename, script)
      this.connection.request(request, Frames.evaluate(request, SETUP, filename, script.text))
    }
  }

  /** Once the connection is closed: interrupts its handlers, and fails every call. */
  failCalls(): void {
    this.running.close()
    this.connection.failRequests()
    this.sendQueue.abandonAll()
  }

  private newContext(): ContextState {
    return new ContextState(
      this,
      this.handlers,
      () => this.actor,
      () => this.madeActor?.delivery.isWanted === true,
    )
  }

  private newContextRequest(done: Done<CallError>): Request {
    return this.connection.newRequest(done, Math.max(LEAST_CONTEXT_MILLIS, this.settings.limits.timeout))
  }

  private setUp(step: () => Done<CallError>): void {
    const { globals, preludes } = this.environment.config
    if (globals !== undefined) {
      const request = this.connection.newRequest(step(), undefined, UNMETERED)
      for (const proc of globals.pids) this.connection.pids.hand(proc)
      this.connection.request(request, Frames.defineGlobals(request, SETUP, globals.bytes))
    }
    this.runScripts([...this.exposed, ...preludes, ...(this.isTemplate ? [] : this.addedScripts())], step)
  }

  private addedScripts(): ReadonlyArray<LoadedSource> {
    return this.handlers.extensions.flatMap(({ scripts }) => scripts)
  }

  /** Holds the mailbox's messages back until `done` is called. */
  private whileSettingUp(done: Done<CallError>): Done<CallError> {
    if (this.setUps++ === 0) this.madeActor?.delivery.setPaused(true)
    return (error, value) => {
      if (--this.setUps === 0) this.madeActor?.delivery.setPaused(false)
      done(error, value)
    }
  }

  /** Links, monitors and messages belong to the context that a reset has ended. */
  private clearActor(): void {
    this.madeActor?.links.clear()
    this.madeActor?.delivery.clear()
    discard(this.proc, (message) => !isParentExit(this.proc, message))
    if (this.madeActor?.server !== undefined)
      this.environment.crash(new Error("The server's runtime was reset, and its state is lost"))
  }
}

export const instanceOf = (proc: Proc | undefined): Instance | undefined =>
  proc?.attachment instanceof Instance ? proc.attachment : undefined
