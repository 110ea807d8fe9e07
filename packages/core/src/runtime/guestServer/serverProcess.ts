// The process of a guest server: a GenServer whose init attaches a guest, which therefore ends with it.
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type * as Calls from "../../otp/genServer/call.ts"
import { type Behaviour, Loop } from "../../otp/genServer/serverLoop.ts"
import { labelOf, type Proc } from "../../process/kernel/proc.ts"
import { misuse } from "../../shared/check.ts"
import { type StartError, startError } from "../errors.ts"
import { readSource } from "../host/readSource.ts"
import { attachGuest } from "../instance/runtimeProcess.ts"
import { makeStartConfig, type StartConfig } from "../instance/startConfig.ts"
import type { Options } from "../options.ts"
import { isSource } from "../source/classify.ts"
import type { LoadedSource } from "../source/load.ts"
import type { Source } from "../source/Source.ts"
import { GuestCallbacks, type Latest } from "./guestCallbacks.ts"
import { checkSchemas, type Schemas } from "./schemas.ts"

/** The options that a guest server has besides those of its runtime. */
export interface OwnOptions<S extends Schemas = Schemas> {
  /** An ES module that exports the callbacks. */
  readonly source: Source
  /** Copied to `init` at every start. */
  readonly args?: unknown
  /** Checks its messages and replies, and gives them their types. */
  readonly schemas?: S | undefined
}

/** What every incarnation is started from. */
export interface ServerConfig {
  readonly config: StartConfig
  readonly code: LoadedSource
  readonly schemas: Schemas
  readonly args: unknown
}

export const makeServerConfig = (
  options: Options & OwnOptions,
  otherKeys: ReadonlyArray<string>,
): Effect.Effect<ServerConfig, StartError> =>
  Effect.gen(function* () {
    const config = yield* makeStartConfig(options, ["source", "args", "schemas", ...otherKeys])
    const { source, args, schemas = {} } = options
    yield* Effect.try({
      try: () => {
        if (!isSource(source))
          throw misuse("source", "a module (code, bytes, a file URL, { file } or a stream)", source)
        checkSchemas(schemas)
      },
      catch: (cause) => startError("Invalid options", cause),
    })
    const code = yield* Effect.mapError(readSource(config.settings, source, {}), (cause) =>
      startError("The server's code cannot be read", cause),
    )
    return { config, code, schemas, args }
  })

const callbacksByProc = new WeakMap<Proc, GuestCallbacks>()

/** Defined for any guest server that has got as far as handling a message. */
export const callbacksOf = (proc: Proc): GuestCallbacks => callbacksByProc.get(proc)!

const servers = new WeakSet<Proc>()

export const checkIsGuestServer: Calls.CheckTarget = (server) =>
  servers.has(server) ? undefined : new TypeError(`${labelOf(server)} is a ${server.kind}, not a GuestServer`)

class GuestLoop extends Loop {
  timingOut = false

  override idle(): ReturnType<Loop["idle"]> {
    this.timingOut = true
    try {
      return super.idle()
    } finally {
      this.timingOut = false
    }
  }
}

/** The body of a guest server's process. */
export const runServer = (
  proc: Proc,
  configured: Effect.Effect<ServerConfig, StartError>,
  ack: () => void,
): Effect.Effect<void, unknown, Scope.Scope> =>
  Effect.gen(function* () {
    servers.add(proc)
    const { config, code, schemas, args } = yield* configured
    const latest: Latest = proc.slot?.keep(GuestCallbacks, () => ({ code })) ?? { code }
    const runtime = yield* attachGuest(proc, config)
    const callbacks = new GuestCallbacks(runtime, schemas, latest)
    runtime.actor.server = callbacks
    callbacksByProc.set(proc, callbacks)
    const behaviour: Behaviour = {
      init: () => callbacks.init(args),
      handleCall: (_request: unknown, _state: unknown, call?: Calls.PendingCall) =>
        callbacks.handleCall(call!),
      handleCast: (message) => callbacks.handleCast(message),
      handleInfo: (message) => callbacks.handleInfo(message, loop.timingOut),
      handleContinue: () => callbacks.handleContinue(),
      terminate: () => callbacks.terminate(proc.leaving!),
    }
    const loop = new GuestLoop(proc, behaviour)
    return yield* loop.run(ack)
  })
