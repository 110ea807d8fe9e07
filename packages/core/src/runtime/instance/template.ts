// The process that has run a snapshot's prelude, and of which its runtimes are forks.
// Not the globals, which a test runner's fake timers replace.
import { clearTimeout, setTimeout } from "node:timers"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as ExitReason from "../../process/ExitReason.ts"
import { resumeWith } from "../../shared/callback.ts"
import { type CallError, StartError, startError } from "../errors.ts"
import type { Handlers } from "../host/handlers.ts"
import type { LoadedSource } from "../source/load.ts"
import { argumentsOf, SocketChild } from "../transport/childProcess.ts"
import { Poller } from "../transport/poller.ts"
import * as Frames from "../wire/frames.ts"
import { Malformed } from "../wire/protocol.ts"
import type { Environment } from "./environment.ts"
import { Instance } from "./instance.ts"

/** The exit code of a template on a system that cannot supervise forks. `child/orders.rs` has it too. */
const UNSUPPORTED = 79
const FORK_MILLIS = 10_000

const counted = (count: unknown, noun: string): Array<string> =>
  count === 0 ? [] : [`${Number(count)} ${noun}${count === 1 ? "" : "s"}`]

/** Why a guest that has run its prelude cannot be a template. It has counted its own timers and host calls. */
const whyNot = (instance: Instance, [timers, hostCalls]: ReadonlyArray<unknown>): string | undefined => {
  const { callbacks, streams } = instance.context.hostCalls
  if (instance.hasActed)
    return "With snapshot, the prelude cannot use beam's process functions, since each fork is a process of its own. Use them in a call instead."
  const left = [
    ...counted(timers, "timer"),
    ...counted(hostCalls, "host call"),
    ...counted(callbacks.count, "callback"),
    ...counted(streams.count, "stream"),
    ...counted(instance.context.fetches.count, "fetch request"),
  ]
  if (left.length === 0) return undefined
  return `With snapshot, the prelude must leave nothing pending, but it left ${left.join(" and ")}. Await or end them in the prelude, or start them in a call.`
}

export class Template {
  readonly instance: Instance
  readonly exposed: ReadonlyArray<LoadedSource>
  private readonly poller = Poller.get()
  private readonly child: SocketChild
  private isReady = false

  /** Its prelude's host calls are served in `environment`. Throws if its process cannot be started. */
  constructor(environment: Environment, handlers: Handlers, exposed: ReadonlyArray<LoadedSource>) {
    const { poller } = this
    const args = [...argumentsOf(poller), "BOAM_SNAPSHOT", "1"]
    this.exposed = exposed
    this.child = new SocketChild(poller, (id) =>
      poller.native.startTemplate!(id, poller.addon.childProgram, args),
    )
    this.instance = new Instance(environment, handlers, exposed, {
      heard: () => {
        if (this.isReady) throw new Malformed("a template has called the host")
      },
      failed: (error) => {
        if (!this.isReady && !this.isUnsupported) environment.crash(error)
        void this.close(ExitReason.crash(error))
      },
    })
  }

  get isAlive(): boolean {
    return this.instance.connection.reason === undefined
  }

  get isUnsupported(): boolean {
    return this.child.ending?.code === UNSUPPORTED
  }

  /** Runs the prelude, and has the guest wait for orders to fork. */
  readonly prepare: Effect.Effect<void, StartError> = Effect.gen({ self: this }, function* () {
    const { instance } = this
    const { connection, proc } = instance
    // A handler that calls back into its runtime is then told that it may not.
    proc.attachment = instance
    const pending = yield* Effect.callback<unknown, CallError>((resume) => {
      const done = resumeWith(resume)
      instance.boot((error) => {
        if (error !== undefined) return done(error)
        const request = connection.newRequest(done)
        connection.request(request, Frames.snapshot(request))
      }, this.child)
    }).pipe(
      Effect.mapError((cause) => startError("The prelude failed", cause)),
      Effect.ensuring(Effect.sync(() => (proc.attachment = undefined))),
    )
    const message = whyNot(instance, Array.isArray(pending) ? pending : [])
    if (message !== undefined) yield* new StartError({ message })
    this.isReady = true
  })

  /** A new process, which ends with the scope unless a connection takes it over. */
  readonly fork: Effect.Effect<SocketChild, StartError, Scope.Scope> = Effect.gen(
    { self: this },
    function* () {
      const { poller } = this
      const order = Effect.try({
        try: () => new SocketChild(poller, (id) => poller.native.startFork!(id, this.child.id)),
        catch: (cause) => startError("The snapshot cannot be forked", cause),
      })
      const fork = yield* Effect.acquireRelease(order, (made) => Effect.sync(() => made.discard()))
      const isForked = yield* Effect.callback<boolean>((resume) => {
        const end = (outcome: boolean): void => {
          fork.onNews = () => {}
          clearTimeout(giveUp)
          poller.release()
          resume(Effect.succeed(outcome))
        }
        const giveUp = setTimeout(() => end(false), FORK_MILLIS)
        fork.onNews = () => end(fork.ending === undefined)
        poller.hold()
        return Effect.sync(() => end(false))
      })
      return isForked ? fork : yield* new StartError({ message: "The snapshot's template did not fork" })
    },
  )

  /** Ends it. Its forks live on. */
  close(reason: ExitReason.ExitReason = ExitReason.shutdown()): Promise<void> {
    const { connection, meter } = this.instance
    if (this.isAlive) {
      this.child.discard()
      connection.close(reason)
      meter.exited(reason)
      void Promise.resolve().then(() => this.instance.failCalls())
    }
    return new Promise((resolve) => connection.onGone(resolve))
  }
}
