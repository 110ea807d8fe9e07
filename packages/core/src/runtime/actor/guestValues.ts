// Exit reasons and errors as a guest sees and gives them: plain data, with no Cause and so no stack of the host's.
import * as Cause from "effect/Cause"
import { abridge, describeValue } from "#dispatcher"
import * as ExitReason from "../../process/ExitReason.ts"
import { GuestError } from "../errors.ts"
import { printableSize } from "../wire/size.ts"

export type GuestReason =
  | { readonly _tag: "normal" | "killed" | "noproc" }
  | { readonly _tag: "shutdown"; readonly detail?: unknown }
  | { readonly _tag: "crash"; readonly message: string }

type ActorErrorCode =
  | "invalid_args"
  | "not_allowed"
  | "noproc"
  | "exited"
  | "mailbox_full"
  | "too_many"
  | "timeout"

/** Why a guest cannot have what it asked for. It gets an error with these fields, and lives on. */
export class ActorError extends Error {
  readonly code: ActorErrorCode
  readonly reason: GuestReason | undefined

  constructor(code: ActorErrorCode, message: string, reason?: GuestReason) {
    super(message)
    this.code = code
    this.reason = reason
  }
}

/** The fields of a value from the guest, which has none unless it is an object. */
export const fieldsOf = (value: unknown): Readonly<Record<string, unknown>> =>
  typeof value === "object" ? Object(value) : {}

/** The size of a value that the host may come to log. Throws `ActorError` if it could not. */
export const sizeFromGuest = (subject: string, value: unknown): number => {
  const size = printableSize(value)
  if (size !== undefined) return size
  throw new ActorError("invalid_args", `${subject} reaches the same objects by too many paths`)
}

const TEXT_LIMIT = 2000
/** The values in a detail that is passed on as it is. It also ends the search of a cycle. */
const DETAIL_LIMIT = 1000

/** Pids are not plain, so a reason never hands one over. */
const isPlainData = (root: unknown): boolean => {
  const values = [root]
  for (const value of values) {
    if (typeof value === "function" || typeof value === "symbol" || typeof value === "bigint") return false
    if (typeof value !== "object" || value === null) continue
    if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return false
    for (const part of Object.values(value)) if (values.push(part) > DETAIL_LIMIT) return false
  }
  return true
}

const describe = (value: unknown): string => {
  if (typeof value === "string") return abridge(value, TEXT_LIMIT)
  if (!(value instanceof Error)) {
    const isData = typeof value === "object" && isPlainData(value)
    return isData ? abridge(JSON.stringify(value), TEXT_LIMIT) : describeValue(value)
  }
  const kind = value instanceof GuestError ? value.kind : value.name
  return abridge(value.message ? `${kind}: ${value.message}` : kind, TEXT_LIMIT)
}

/** `brief` gives a detail as a short text even if it is plain data. */
export const reasonForGuest = (reason: ExitReason.ExitReason, brief = false): GuestReason => {
  if (reason._tag === "crash") return { _tag: "crash", message: describe(Cause.squash(reason.cause)) }
  if (reason._tag !== "shutdown" || reason.detail === undefined) return { _tag: reason._tag }
  return {
    _tag: "shutdown",
    detail: !brief && isPlainData(reason.detail) ? reason.detail : describe(reason.detail),
  }
}

/** Throws `ActorError`. */
export const reasonFromGuest = (value: unknown): ExitReason.ExitReason => {
  const { _tag, detail, message } = fieldsOf(value)
  if (_tag === "normal") return ExitReason.normal
  if (_tag === "killed") return ExitReason.killed
  if (_tag === "noproc") return ExitReason.noproc
  if (_tag === "shutdown") {
    sizeFromGuest("The reason's detail", detail)
    return ExitReason.shutdown(detail)
  }
  if (_tag === "crash" && typeof message === "string")
    return ExitReason.crash(new GuestError({ kind: "Error", message, guestStack: "" }))
  throw new ActorError(
    "invalid_args",
    `An exit reason must be { _tag: "normal" }, { _tag: "shutdown", detail } or { _tag: "crash", message }, but got ${describeValue(value)}`,
  )
}
