// Bounds what guests can pile up in a mailbox, which is the host's memory and may have no bound of its own.
import { type Envelope, labelOf, type Proc } from "../../process/kernel/proc.ts"
import type { CheckedLimits } from "../options.ts"
import { ActorError, sizeFromGuest } from "./guestValues.ts"

/** The size of each envelope that came from a guest. */
const sizes = new WeakMap<Envelope, number>()
/** At least the size of all such letters in a mailbox. Reading one is not seen until they are counted again. */
const estimates = new WeakMap<Proc, number>()

const recount = (proc: Proc): number => {
  let total = 0
  for (let envelope = proc.firstEnvelope; envelope !== undefined; envelope = envelope.next)
    total += sizes.get(envelope) ?? 0
  estimates.set(proc, total)
  return total
}

/** Runs `post`, which puts `content` in the mailbox of `to`, if there is room for it. Throws `ActorError`. */
export const admit = (to: Proc, content: unknown, limits: CheckedLimits, post: () => void): void => {
  const full = (what: string): ActorError =>
    new ActorError("mailbox_full", `The mailbox of ${labelOf(to)} is full: it ${what}`)
  if (to.mailboxLength >= to.capacity) throw full(`takes ${to.capacity} messages`)
  if (to.mailboxLength >= limits.mailbox)
    throw full(`has ${to.mailboxLength} unread messages (limits.mailbox)`)
  const size = sizeFromGuest("The message", content)
  let held = estimates.get(to) ?? 0
  if (held + size > limits.memory) held = recount(to)
  if (held > 0 && held + size > limits.memory)
    throw full(`would hold over ${limits.memory} bytes from guests (limits.memory)`)
  const last = to.lastEnvelope
  post()
  if (to.lastEnvelope === undefined || to.lastEnvelope === last) return
  sizes.set(to.lastEnvelope, size)
  estimates.set(to, held + size)
}
