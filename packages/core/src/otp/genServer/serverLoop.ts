// The loop of a GenServer. It is untyped: the types in callbacks.ts have checked both its callbacks and its callers.
import * as Effect from "effect/Effect"
import * as Formatter from "effect/Formatter"
import type * as ExitReason from "../../process/ExitReason.ts"
import { labelOf, type Proc } from "../../process/kernel/proc.ts"
import { isParentExit } from "../../process/kernel/signals.ts"
import { checkReason } from "../../process/reasons.ts"
import { misuse, onlyKeys, toMillis } from "../../shared/check.ts"
import { asEffect, BehaviourLoop, CastMessage, type Step, SystemRequest } from "./behaviourLoop.ts"
import { PendingCall } from "./call.ts"
import { runCallback } from "./callbackRun.ts"
import type { DurationInput } from "../../shared/units.ts"

type Callback = (message: unknown, state: unknown, from?: PendingCall) => unknown

export interface Behaviour {
  readonly init: () => unknown
  readonly handleCall?: Callback | Readonly<Record<string, Callback>> | undefined
  readonly handleCast?: Callback | undefined
  readonly handleInfo?: Callback | undefined
  readonly handleContinue?: Callback | undefined
  readonly terminate?: Callback | undefined
}

const callbackNames = [
  "init",
  "handleCall",
  "handleCast",
  "handleInfo",
  "handleContinue",
  "terminate",
] as const
type CallbackName = (typeof callbackNames)[number]

export const checkBehaviour = (behaviour: Behaviour): Behaviour => {
  if (typeof behaviour?.init !== "function")
    throw misuse("A GenServer", "defined with an init function", behaviour)
  onlyKeys("A GenServer", behaviour, callbackNames)
  return behaviour
}

interface Result {
  readonly state?: unknown
  readonly reply?: unknown
  readonly noreply?: true
  readonly continue?: unknown
  readonly timeout?: DurationInput
  readonly stop?: ExitReason.ExitReason
}

const timeoutMessage = Object.freeze({ _tag: "Timeout" })

const badResult = (callback: CallbackName, result: unknown): TypeError => {
  const forms =
    callback === "init"
      ? '{ state }, { stop } or "ignore"'
      : callback === "handleCall"
        ? "{ reply }, { noreply: true } or { stop }, with an optional state"
        : "nothing, { state } or { stop }"
  const hint = result instanceof Promise ? " (wrap a Promise in Effect.promise)" : ""
  return misuse(`The result of ${callback}`, `${forms}, or an Effect of that${hint}`, result)
}

const checkResult = (callback: CallbackName, value: unknown): Result => {
  if (typeof value !== "object" || value === null || value instanceof Promise)
    throw badResult(callback, value)
  const isCall = callback === "handleCall"
  for (const key in value) {
    if (key === "state" || key === "continue" || key === "timeout" || key === "stop") continue
    if (!isCall || (key !== "reply" && key !== "noreply")) throw badResult(callback, value)
  }
  const result: Result = value
  if (result.stop !== undefined) checkReason(result.stop)
  else if (isCall ? !("reply" in result || result.noreply) : callback === "init" && !("state" in result)) {
    throw badResult(callback, value)
  }
  return result
}

export class Loop extends BehaviourLoop {
  private state: unknown = undefined
  private readonly behaviour: Behaviour

  constructor(proc: Proc, behaviour: Behaviour) {
    super(proc)
    this.behaviour = behaviour
  }

  protected callInit(): unknown {
    return this.behaviour.init()
  }

  protected initialized(value: unknown): ExitReason.ExitReason | (() => Step) {
    const result = checkResult("init", value)
    return result.stop ?? (() => this.apply(result, undefined))
  }

  handle(message: unknown): Step {
    if (message instanceof PendingCall) {
      const request: unknown = message.request
      if (request instanceof SystemRequest) return request.run(this, message)
      return this.finish("handleCall", this.callHandler(request)(request, this.state, message), message)
    }
    if (message instanceof CastMessage) return this.invoke("handleCast", message.message)
    if (isParentExit(this.proc, message)) return this.terminate(message.reason)
    if (this.behaviour.handleInfo !== undefined) return this.invoke("handleInfo", message)
    this.idleMillis = Infinity
    return Effect.logWarning(`${labelOf(this.proc)} has no handleInfo, and dropped a message`, message)
  }

  idle(): Step {
    return this.handle(timeoutMessage)
  }

  inspect(): unknown {
    return this.state
  }

  protected callTerminate(reason: ExitReason.ExitReason): unknown {
    return this.behaviour.terminate?.(reason, this.state)
  }

  private callHandler(request: unknown): Callback {
    const handlers = this.behaviour.handleCall
    if (typeof handlers === "function") return handlers
    const tag = (request as { readonly _tag?: string } | undefined)?._tag ?? ""
    if (handlers !== undefined && Object.hasOwn(handlers, tag)) return handlers[tag]!
    const known = Object.keys(handlers ?? {}).join(", ") || "none"
    throw new TypeError(`handleCall has no handler for ${Formatter.format(request)}; its tags are: ${known}`)
  }

  private invoke(name: "handleCast" | "handleInfo" | "handleContinue", message: unknown): Step {
    const callback = this.behaviour[name]
    if (callback === undefined)
      throw new TypeError(`The server has no ${name} for ${Formatter.format(message)}`)
    return this.finish(name, callback(message, this.state), undefined)
  }

  private finish(callback: CallbackName, value: unknown, call: PendingCall | undefined): Step {
    const effect = asEffect(value)
    if (effect !== undefined) {
      return runCallback(this.proc, effect, (result) => this.finish(callback, result, call) ?? Effect.void)
    }
    return this.apply(value === undefined && call === undefined ? {} : checkResult(callback, value), call)
  }

  private apply(result: Result, call: PendingCall | undefined): Step {
    if ("state" in result) this.state = result.state
    const replyTo = "reply" in result ? call : undefined
    if (result.stop !== undefined) {
      return this.terminate(result.stop, () => replyTo?.settle(Effect.succeed(result.reply)))
    }
    this.idleMillis = result.timeout === undefined ? Infinity : toMillis("timeout", result.timeout)
    replyTo?.settle(Effect.succeed(result.reply))
    if (result.continue === undefined) return undefined
    // On the fiber, so that a long chain neither overflows the stack nor holds the event loop.
    return Effect.suspend(() => this.invoke("handleContinue", result.continue) ?? Effect.void)
  }
}
