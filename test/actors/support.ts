import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Queue from "effect/Queue"
import { Process } from "boam"
import { test as processTest } from "../process/support.ts"

/** Guests keep real time, so these tests do too. */
export const test = (name, body) => processTest(name, body, { live: true })

/** A process that traps exits, and the messages that it gets. */
export const inbox = Effect.gen(function* () {
  const queue = yield* Queue.unbounded<any>()
  const pid = yield* Process.spawn((self: Process.Self<any>) =>
    Effect.andThen(
      Process.trapExit(),
      Effect.forever(Effect.flatMap(self.receive(), (message) => Queue.offer(queue, message))),
    ),
  )
  return { pid, next: Queue.take(queue), take: (count) => Queue.takeN(queue, count) }
})

/** A process that never reads its mailbox. */
export const idler = (options?) => Process.spawn(Effect.never, options)

/** Guest code: `caught(fn)` gives the class, code and message of what `fn` throws or rejects with. */
export const CAUGHT = `async function caught(fn) {
  try { await fn() } catch ({ name, code, message, reason }) { return { name, code, message, reason } }
  return "nothing was thrown"
}`

export const crashOf = (reason): any => Cause.squash(reason.cause)

export const range = (count) => Array.from({ length: count }, (_, index) => index)

/** `Process.info` with pids as text, which a matcher does not search for a common subset. */
export const infoOf = (pid) => Effect.map(Process.info(pid), (info) => JSON.parse(JSON.stringify(info)))
