// The loop of a state machine: gen_statem's rules for transitions. It is untyped, as a GenServer's loop is.
import * as Effect from "effect/Effect"
import * as Equal from "effect/Equal"
import type { ExitReason } from "../../process/ExitReason.ts"
import type { Proc } from "../../process/kernel/proc.ts"
import { isParentExit } from "../../process/kernel/signals.ts"
import { isRecord, misuse, onlyKeys } from "../../shared/check.ts"
import { asEffect, BehaviourLoop, CastMessage, type Step, SystemRequest } from "../genServer/behaviourLoop.ts"
import { PendingCall } from "../genServer/call.ts"
import { runCallback } from "../genServer/callbackRun.ts"
import { checkResult, collectTimeouts, repliesOf, type Result } from "./results.ts"
import {
  eventTimeout,
  RunningTimeout,
  stateTimeout,
  type TimeoutChange,
  type TimeoutKey,
  Timeouts,
} from "./timeouts.ts"

type Callback = (subject: unknown, data: unknown, state: unknown) => unknown
type ByState = Callback | Readonly<Record<string, Callback | undefined>>

export interface Machine {
  readonly init: () => unknown
  readonly handleEvent: ByState
  readonly enter?: ByState | undefined
  readonly terminate?: Callback | undefined
}

export const checkMachine = (machine: Machine): Machine => {
  if (typeof machine?.init !== "function")
    throw misuse("A StateMachine", "defined with an init function", machine)
  onlyKeys("A StateMachine", machine, ["init", "handleEvent", "enter", "terminate"])
  for (const name of ["handleEvent", "enter"] as const) {
    const given = machine[name]
    if (typeof given === "function" || (given === undefined && name === "enter")) continue
    if (
      !isRecord(given) ||
      !Object.values(given).every((each) => typeof each === "function" || each === undefined)
    )
      throw misuse(name, "a function, or an object with a function for each state", given)
  }
  return machine
}

const tagOf = (value: unknown): unknown => (value as { readonly _tag?: unknown } | null | undefined)?._tag

const callbackFor = (callbacks: ByState | undefined, state: unknown): Callback | undefined => {
  if (typeof callbacks !== "object") return callbacks
  const name = typeof state === "string" ? state : tagOf(state)
  return typeof name === "string" && Object.hasOwn(callbacks, name) ? callbacks[name] : undefined
}

/** What an event has led to, gathered until the `enter` calls that follow it are over. */
interface Transition {
  readonly previous: unknown
  readonly changed: boolean
  /** The event, if it is to be postponed. */
  readonly postponed: object | undefined
  readonly inserted: ReadonlyArray<object>
  readonly timeouts: Map<TimeoutKey, TimeoutChange>
}

/** After this many events in a row it goes through its fiber, which gives way to the event loop in time. */
const eventsPerRun = 16

export class MachineLoop extends BehaviourLoop {
  private readonly machine: Machine
  private readonly timeouts: Timeouts
  private state: unknown = undefined
  private data: unknown = undefined
  /** During a transition, what it began with. As in OTP, `terminate` gets that if `enter` crashes. */
  private before: { readonly state: unknown; readonly data: unknown } | undefined = undefined
  /** Inserted and retried events, which come before the mailbox. The next one is last. */
  private readonly queue: Array<object> = []
  /** Oldest first. */
  private postponed: Array<object> = []

  constructor(proc: Proc, machine: Machine) {
    super(proc)
    this.machine = machine
    this.timeouts = new Timeouts(proc)
  }

  protected callInit(): unknown {
    return this.machine.init()
  }

  protected initialized(value: unknown): ExitReason | (() => Step) {
    const result = checkResult("init", value)
    this.state = result.state
    this.data = result.data
    return result.stop ?? (() => this.thenDrain(this.handled(undefined, { ...result, repeat: true })))
  }

  handle(message: unknown): Step {
    if (message instanceof PendingCall && message.request instanceof SystemRequest)
      return message.request.run(this, message)
    if (isParentExit(this.proc, message)) return this.terminate(message.reason)
    const event = this.toEvent(message)
    return event && this.thenDrain(this.dispatch(event))
  }

  idle(): undefined {}

  inspect(): unknown {
    return { state: this.state, data: this.data }
  }

  protected callTerminate(reason: ExitReason): unknown {
    const { state, data } = this.before ?? { state: this.state, data: this.data }
    return this.machine.terminate?.(reason, data, state)
  }

  private toEvent(message: unknown): object | undefined {
    if (message instanceof PendingCall) {
      const request: unknown = message.request
      return { _tag: "Call", name: tagOf(request), request, from: message }
    }
    if (message instanceof CastMessage) return { _tag: "Cast", message: message.message }
    return message instanceof RunningTimeout ? this.timeouts.take(message) : { _tag: "Info", message }
  }

  /** After `first`, handles the events that come before the mailbox, until there are none. */
  private thenDrain(first: Step): Step {
    let step = first
    for (let count = 0; step === undefined; count++) {
      if (!this.proc.alive) return Effect.interrupt
      if (count === eventsPerRun) break
      const event = this.queue.pop() ?? this.timeouts.takeImmediate()
      if (event === undefined) return undefined
      step = this.dispatch(event)
    }
    return Effect.flatMap(
      step ?? Effect.suspend(() => Effect.void),
      () => this.thenDrain(undefined) ?? Effect.void,
    )
  }

  private dispatch(event: object): Step {
    this.timeouts.cancel(eventTimeout)
    const callback = callbackFor(this.machine.handleEvent, this.state)
    if (callback === undefined)
      throw misuse(
        "The state",
        `one that handleEvent has (${Object.keys(this.machine.handleEvent).join(", ")})`,
        this.state,
      )
    return this.whenReturned(callback(event, this.data, this.state), (value) =>
      this.handled(event, checkResult("handleEvent", value)),
    )
  }

  private whenReturned(value: unknown, next: (value: unknown) => Step): Step {
    const effect = asEffect(value)
    return effect === undefined
      ? next(value)
      : runCallback(this.proc, effect, (result) => next(result) ?? Effect.void)
  }

  /** Does what every result may ask for. Gives a Step only if that is to stop. */
  private accept(result: Result, timeouts: Transition["timeouts"]): Step {
    const replies = repliesOf(result)
    collectTimeouts(result, timeouts)
    if ("data" in result) this.data = result.data
    for (const { to, value } of replies) to.settle(Effect.succeed(value))
    if (result.stop === undefined) return undefined
    this.before = undefined
    return this.terminate(result.stop)
  }

  private handled(event: object | undefined, result: Result): Step {
    const previous = this.state
    this.before = { state: previous, data: this.data }
    const timeouts = new Map<TimeoutKey, TimeoutChange>()
    const stopping = this.accept(result, timeouts)
    if (stopping !== undefined) return stopping
    if ("state" in result) this.state = result.state
    const transition: Transition = {
      previous,
      changed: !Equal.equals(previous, this.state),
      postponed: result.postpone ? event : undefined,
      inserted: result.insert ?? [],
      timeouts,
    }
    return transition.changed || result.repeat ? this.enter(transition) : this.complete(transition)
  }

  private enter(transition: Transition): Step {
    const callback = callbackFor(this.machine.enter, this.state)
    if (callback === undefined) return this.complete(transition)
    return this.whenReturned(callback(transition.previous, this.data, this.state), (value) => {
      const result = checkResult("enter", value)
      const stopping = this.accept(result, transition.timeouts)
      if (stopping !== undefined) return stopping
      return result.repeat
        ? Effect.suspend(() => this.enter(transition) ?? Effect.void)
        : this.complete(transition)
    })
  }

  private complete({ changed, postponed, inserted, timeouts }: Transition): undefined {
    this.before = undefined
    if (postponed !== undefined) this.postponed.push(postponed)
    if (changed) {
      for (const event of this.postponed.toReversed()) this.queue.push(event)
      this.postponed = []
      this.timeouts.cancel(stateTimeout)
    }
    for (const event of inserted.toReversed()) this.queue.push(event)
    timeouts.forEach((change, key) => this.timeouts.change(key, change))
  }
}
