// The host's side of `beam.send` and its kin. Every rule is enforced here, since the guest's side may be hostile.
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { describeValue } from "#dispatcher"
import { PendingCall } from "../../otp/genServer/call.ts"
import { CastMessage } from "../../otp/genServer/behaviourLoop.ts"
import { ProcessExited } from "../../process/errors.ts"
import { deliver } from "../../process/kernel/mailbox.ts"
import { labelOf, nobody, Proc } from "../../process/kernel/proc.ts"
import { exitNow, signal } from "../../process/kernel/signals.ts"
import { waitFor } from "../../process/scheduler/wait.ts"
import type { Actor } from "./actor.ts"
import { ActorError, fieldsOf, reasonForGuest, reasonFromGuest } from "./guestValues.ts"
import { admit } from "./mailboxLimit.ts"

/** Receivers know the kernel's messages by these tags. */
const RESERVED_TAGS: ReadonlyArray<unknown> = ["Exit", "Down", "Timeout"]

type Act = (args: ReadonlyArray<unknown>, actor: Actor) => unknown

const noproc = (target: unknown): ActorError =>
  new ActorError("noproc", `No live process is known as ${String(target)}`)

const checkServer = (to: Proc): void => {
  if (to.alive && to.kind !== "genServer")
    throw new ActorError("invalid_args", `${labelOf(to)} is a ${to.kind}, not a GenServer; use beam.send`)
}

const attempt = (act: () => void): Effect.Effect<void, unknown> => {
  try {
    act()
    return Effect.void
  } catch (error) {
    return Effect.fail(error)
  }
}

/** Runs `act` on the recipient: now, or in an Effect that waits through the restart of a name. */
const withRecipient = (
  actor: Actor,
  target: unknown,
  act: (to: Proc | undefined) => void,
): Effect.Effect<void, unknown> | void => {
  const { peers } = actor
  const to = peers.recipient(peers.check(target))
  if (typeof to !== "function") return act(to)
  return waitFor<void, unknown>((wait) => {
    wait.cleanUp = to((found) => wait.settle(attempt(() => act(found))))
    const late = `${String(target)} was not restarted within dispatchTimeout`
    wait.after(actor.settings.dispatchTimeout, () =>
      wait.settle(Effect.fail(new ActorError("timeout", late))),
    )
  })
}

const send: Act = ([target, message], actor) => {
  const { _tag } = fieldsOf(message)
  if (RESERVED_TAGS.includes(_tag))
    throw new ActorError(
      "not_allowed",
      `Only boam sends messages tagged ${String(_tag)}; to pass one on, put it inside another`,
    )
  return withRecipient(actor, target, (to) => {
    if (to === undefined) throw noproc(target)
    admit(to, message, actor.settings.limits, () => deliver(to, message))
  })
}

const cast: Act = ([target, message], actor) =>
  withRecipient(actor, target, (to) => {
    if (to === undefined) throw noproc(target)
    checkServer(to)
    admit(to, message, actor.settings.limits, () => deliver(to, new CastMessage(message)))
  })

const requestFailure = (error: unknown, target: unknown): ActorError => {
  if (error instanceof ActorError) return error
  if (error instanceof ProcessExited) {
    if (error.reason._tag === "noproc") return noproc(target)
    return new ActorError(
      "exited",
      `${String(target)} exited before it replied`,
      reasonForGuest(error.reason),
    )
  }
  // Besides a timeout there is only a call to itself, or a request that a guest server's schema refused.
  return new ActorError(
    Cause.isTimeoutError(error) ? "timeout" : "invalid_args",
    String(fieldsOf(error).message),
  )
}

const request: Act = ([target, content, millis], actor) => {
  const { proc, settings } = actor
  const checked = actor.peers.check(target)
  if (typeof fieldsOf(content)._tag !== "string")
    throw new ActorError(
      "invalid_args",
      `A request must be an object with a string _tag, but got ${describeValue(content)}`,
    )
  if (typeof millis !== "number" || !(millis >= 0))
    throw new ActorError(
      "invalid_args",
      `timeout must be a number of milliseconds, but got ${describeValue(millis)}`,
    )
  return Effect.callback<unknown, unknown>((resume) => {
    // Errors show the guest its own alias of the name, never the host's name behind it.
    const shown = checked instanceof Proc ? checked.pid : String(target)
    const call = new PendingCall(proc.scheduler, resume, shown, content, proc, millis)
    const go = (to: Proc | undefined): void => {
      try {
        if (to === undefined) throw noproc(target)
        checkServer(to)
        admit(to, content, settings.limits, () => call.sendTo(to, () => undefined, true))
      } catch (error) {
        call.settle(Effect.fail(error))
      }
    }
    proc.scheduler.startTimer(call, millis)
    const to = actor.peers.recipient(checked)
    if (typeof to === "function") call.stopResolving = to(go)
    else go(to)
    return Effect.sync(() => call.close())
  }).pipe(Effect.catchCause((cause) => Effect.fail(requestFailure(Cause.squash(cause), target))))
}

const holderOf = (actor: Actor, target: unknown): Proc => {
  const found = actor.peers.find(target)
  if (found === undefined) throw noproc(target)
  return found
}

const sendSignal: Act = ([target, given], actor) => {
  const to = holderOf(actor, target)
  const reason = given === "kill" ? given : reasonFromGuest(given)
  const go = (): void => signal(actor.proc, to, reason)
  if (to.trapsExits && reason !== "kill") admit(to, given, actor.settings.limits, go)
  else go()
}

const acts: Readonly<Record<string, Act>> = {
  "beam.self": (_, actor) => actor.proc.pid,
  "beam.isServer": (_, { proc }) => proc.kind === "genServer",
  "beam.whereis": ([name], actor) => actor.peers.find(name)?.pid,
  "beam.send": send,
  "beam.cast": cast,
  "beam.request": request,
  "beam.reply": ([call, value], { server }) => server?.reply(call, value),
  "beam.want": (_, actor) => actor.proc.kind !== "genServer" && actor.delivery.want(),
  "beam.turn": (_, actor) => actor.delivery.giveTurn(),
  "beam.horizon": (_, actor) => actor.delivery.lastSequence,
  "beam.monitor": ([target], actor) => actor.links.monitor(actor.peers.find(target) ?? nobody),
  "beam.demonitor": ([monitor], actor) => {
    if (typeof monitor === "number") return actor.links.demonitor(monitor)
    throw new ActorError(
      "invalid_args",
      `A monitor must be a number that beam.monitor gave, but got ${describeValue(monitor)}`,
    )
  },
  "beam.link": ([target], actor) => actor.links.link(holderOf(actor, target)),
  "beam.unlink": ([target], actor) => actor.links.unlink(actor.peers.find(target) ?? nobody),
  "beam.trapExit": ([trap], actor) => {
    if (typeof trap === "boolean") return actor.links.trapExit(trap)
    throw new ActorError("invalid_args", `trapExit takes true or false, but got ${describeValue(trap)}`)
  },
  "beam.exit": ([reason], { proc }) => exitNow(proc, reasonFromGuest(reason)),
  "beam.signal": sendSignal,
}

/** A failed system call keeps only its class and message, so an `ActorError` is sent as a value. */
const errorAsValue = (error: unknown): object => {
  if (error instanceof ActorError) return { code: error.code, message: error.message, reason: error.reason }
  throw error
}

export const isActorCall = (name: string): boolean => Object.hasOwn(acts, name)

/** Gives `{ value }` or the fields of an `ActorError`, or else an Effect of those. */
export const actorCall = (name: string, args: ReadonlyArray<unknown>, actor: Actor): unknown => {
  try {
    const result = acts[name]!(args, actor)
    if (!Effect.isEffect(result)) return { value: result }
    return Effect.match(result, { onSuccess: (value) => ({ value }), onFailure: errorAsValue })
  } catch (error) {
    return errorAsValue(error)
  }
}
