// Checks what the callbacks of a state machine return.
import type { ExitReason } from "../../process/ExitReason.ts"
import { checkReason } from "../../process/reasons.ts"
import { checkRecord, isRecord, misuse } from "../../shared/check.ts"
import type { PendingCall } from "../genServer/call.ts"
import {
  eventTimeout,
  stateTimeout,
  type TimeoutChange,
  type TimeoutKey,
  toTimeoutChange,
} from "./timeouts.ts"

/** What a `Reply` is at run time. */
export class ReplyAction {
  readonly to: PendingCall
  readonly value: unknown

  constructor(to: PendingCall, value: unknown) {
    this.to = to
    this.value = value
  }
}

export interface Result {
  readonly state?: unknown
  readonly data?: unknown
  readonly reply?: unknown
  readonly eventTimeout?: unknown
  readonly stateTimeout?: unknown
  readonly namedTimeouts?: object | undefined
  readonly repeat?: boolean | undefined
  readonly stop?: ExitReason | undefined
  readonly postpone?: boolean | undefined
  readonly insert?: ReadonlyArray<object> | undefined
}

const common = ["data", "reply", "eventTimeout", "stateTimeout", "namedTimeouts", "stop"]

const keysOf = {
  init: ["state", ...common, "insert"],
  handleEvent: ["state", ...common, "insert", "postpone", "repeat"],
  enter: [...common, "repeat"],
}

const eventTags: ReadonlyArray<unknown> = [
  "Call",
  "Cast",
  "Info",
  "Internal",
  "EventTimeout",
  "StateTimeout",
  "NamedTimeout",
]

const isEvent = (value: unknown): boolean =>
  isRecord(value) && "_tag" in value && eventTags.includes(value._tag)

export const checkResult = (callback: keyof typeof keysOf, value: unknown): Result => {
  if (value === undefined && callback !== "init") return {}
  const keys = keysOf[callback]
  if (!isRecord(value) || !Object.keys(value).every((key) => keys.includes(key))) {
    const hint = value instanceof Promise ? " (wrap a Promise in Effect.promise)" : ""
    throw misuse(
      `The result of ${callback}`,
      `an object with some of { ${keys.join(", ")} }, or an Effect of that${hint}`,
      value,
    )
  }
  const result: Result = value
  if (result.stop !== undefined) checkReason(result.stop)
  else if (callback === "init" && !("state" in result))
    throw misuse("The result of init", '{ state }, { stop } or "ignore"', value)
  const { insert } = result
  if (insert !== undefined && !(Array.isArray(insert) && insert.every(isEvent)))
    throw misuse("insert", 'an array of events, such as [{ _tag: "Internal", message }]', insert)
  return result
}

export const repliesOf = ({ reply }: Result): ReadonlyArray<ReplyAction> => {
  const all: ReadonlyArray<unknown> = Array.isArray(reply) ? reply : reply === undefined ? [] : [reply]
  if (all.every((each) => each instanceof ReplyAction)) return all
  throw misuse("reply", "what StateMachine.reply(event.from, value) gives, or an array of those", reply)
}

/** Adds the timeouts of a result to those of its transition. The last word on each counts, in its place. */
export const collectTimeouts = (result: Result, into: Map<TimeoutKey, TimeoutChange>): void => {
  const add = (key: TimeoutKey, what: string, given: unknown): void => {
    if (given === undefined) return
    into.delete(key)
    into.set(key, toTimeoutChange(what, given))
  }
  add(eventTimeout, "eventTimeout", result.eventTimeout)
  add(stateTimeout, "stateTimeout", result.stateTimeout)
  if (result.namedTimeouts === undefined) return
  checkRecord("namedTimeouts", result.namedTimeouts)
  for (const [name, given] of Object.entries(result.namedTimeouts)) add(name, `namedTimeouts.${name}`, given)
}
