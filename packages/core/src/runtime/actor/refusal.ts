import type { GuestReason } from "./guestValues.ts"

export type Code =
  | "invalid_args"
  | "not_allowed"
  | "noproc"
  | "exited"
  | "mailbox_full"
  | "too_many"
  | "timeout"

/** Why a guest cannot have what it asked for. It gets an error with these fields, and lives on. */
export class ActorError extends Error {
  readonly code: Code
  readonly reason: GuestReason | undefined

  constructor(code: Code, message: string, reason?: GuestReason) {
    super(message)
    this.code = code
    this.reason = reason
  }
}

/** The fields of a value from the guest, which has none unless it is an object. */
export const fieldsOf = (value: unknown): Readonly<Record<string, unknown>> =>
  typeof value === "object" ? Object(value) : {}
