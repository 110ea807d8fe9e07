// Reads the answers of the host's actor services, which give a value or else a refusal.
import { coded } from "./errors.ts"

interface Answer {
  readonly value?: unknown
  readonly code?: string
  readonly message: string
  readonly reason?: unknown
}

export function unwrap(answer: unknown): unknown {
  // The host answers in no other shape. Own fields only, since the guest can add to `Object.prototype`.
  const { value, code, message, reason }: Answer = Object.setPrototypeOf(answer, null)
  if (code === undefined) return value
  const isLimit = code === "mailbox_full" || code === "too_many"
  const error = coded(code === "invalid_args" ? TypeError : isLimit ? RangeError : Error, code, message)
  throw reason === undefined ? error : Object.assign(error, { reason })
}

export const invalid = (message: string): Error => coded(TypeError, "invalid_args", message)
