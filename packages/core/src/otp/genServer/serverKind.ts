// Starting and asking one kind of server. It is untyped: the public modules give the types.
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import type { NameTaken, ProcessExited } from "../../process/errors.ts"
import type { ExitReason } from "../../process/ExitReason.ts"
import { send } from "../../process/kernel/mailbox.ts"
import { recipient } from "../../process/kernel/names.ts"
import { currentOf, describeKind, Proc } from "../../process/kernel/proc.ts"
import { onExit } from "../../process/kernel/signals.ts"
import { start, startScoped } from "../../process/kernel/start.ts"
import { toShutdownMillis } from "../../process/kernel/stop.ts"
import { checkReason } from "../../process/reasons.ts"
import type { Name, Pid, Shutdown } from "../../process/types.ts"
import { onlyKeys, timeoutOf, toMillis } from "../../shared/check.ts"
import { childOptionKeys } from "../supervisor/childSpec.ts"
import { type BehaviourLoop, CastMessage, SystemRequest } from "./behaviourLoop.ts"
import { call, type CallError, type CheckTarget } from "./call.ts"
import type { DurationInput } from "../../shared/units.ts"

/** Options of every way to start a server. */
export interface Options {
  /** Registered before `init` runs. */
  readonly name?: Name | undefined
  /** How long `init` may take before the server is killed. Unlimited by default. */
  readonly timeout?: DurationInput | undefined
  /** Makes callers and senders wait while this many messages are unread. Unbounded by default. */
  readonly mailboxCapacity?: number | undefined
}

/** Why a server did not start, apart from its own error. A crash or a stop in `init` is `ProcessExited`. */
export type StartFailure = NameTaken | ProcessExited | Cause.TimeoutError

/** The deadline of a request. */
export interface CallOptions {
  /** Defaults to 5 seconds. It covers waiting for a restart, and for room in the mailbox. */
  readonly timeout?: DurationInput | undefined
}

const ownKeys = ["name", "timeout", "mailboxCapacity"]

const ways = {
  make: { starter: startScoped, link: false, keys: [...ownKeys, "shutdown"] },
  start: { starter: start, link: false, keys: ownKeys },
  startLink: { starter: start, link: true, keys: ownKeys },
  childSpec: { starter: start, link: true, keys: [...new Set([...ownKeys, ...childOptionKeys])] },
}

export class ServerKind {
  private readonly kind: string
  /** Such as "A GenServer", for messages. */
  private readonly title: string
  readonly checkTarget: CheckTarget

  constructor(kind: string, title: string) {
    this.kind = kind
    this.title = title
    const lower = `a${title.slice(1)}`
    this.checkTarget = (server) =>
      server.kind === kind ? undefined : new TypeError(`${describeKind(server)}, not ${lower}`)
  }

  /** `prepare` checks the definition, and gives the maker of its loop. */
  start<A, E>(
    way: keyof typeof ways,
    prepare: () => (proc: Proc) => BehaviourLoop,
    options: Options & { readonly shutdown?: Shutdown | undefined },
  ): Effect.Effect<A, E> {
    // The public signatures read the types that this erases from the definition.
    return Effect.suspend(() => {
      const { starter, link, keys } = ways[way]
      onlyKeys(this.title, options, keys)
      const makeLoop = prepare()
      const { name, mailboxCapacity, timeout = Infinity, shutdown } = options
      const settings = {
        kind: this.kind,
        name,
        link,
        mailboxCapacity,
        timeoutMillis: toMillis("timeout", timeout),
        shutdown: shutdown === undefined ? undefined : toShutdownMillis(shutdown),
      }
      return starter<Pid, unknown, never>(settings, (proc, ack) => makeLoop(proc).run(() => ack(proc.pid)))
    }) as Effect.Effect<A, E>
  }

  /** `urgent` ignores the bound of the mailbox. */
  call<A>(
    server: Pid | Name,
    request: unknown,
    options: CallOptions | undefined,
    urgent = false,
  ): Effect.Effect<A, CallError> {
    const { checkTarget } = this
    return options === undefined
      ? call<A>(server, request, 5000, checkTarget, urgent)
      : Effect.suspend(() =>
          call<A>(server, request, timeoutOf("A call", options, 5000), checkTarget, urgent),
        )
  }

  castFor(server: Proc, message: unknown): CastMessage {
    const error = this.checkTarget(server, undefined)
    if (error !== undefined) throw error
    return new CastMessage(message)
  }

  cast(server: Pid | Name, message: unknown): Effect.Effect<void> {
    return Effect.withFiber(({ context }) => {
      const to = (proc: Proc | undefined): Effect.Effect<void> =>
        proc === undefined ? Effect.void : send(proc, this.castFor(proc, message), currentOf(context))
      // What is not a Proc is checked to be a name.
      return server instanceof Proc ? to(server) : Effect.flatMap(recipient(context, server as Name), to)
    })
  }

  stop(
    server: Pid | Name,
    reason: ExitReason,
    options: CallOptions | undefined,
  ): Effect.Effect<void, CallError> {
    return Effect.suspend(() => {
      checkReason(reason)
      const request = new SystemRequest((loop, pending) => {
        // The exit itself answers, so that the caller finds the server dead and its name free.
        pending.unwatch()
        onExit(loop.proc, (actual) =>
          actual === reason ? pending.settle(Effect.void) : pending.onExit(actual),
        )
        return loop.terminate(reason)
      })
      return call<void>(server, request, timeoutOf("A stop", options, Infinity), this.checkTarget, true)
    })
  }
}
