import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as TestClock from "effect/testing/TestClock"
import { it } from "vitest"
import { Process } from "boam"

export interface LogLine {
  level: string
  text: string
  cause: string
}

/** Runs a generator with its own names, a test clock, a Scope, and a logger that it can read. */
export const run = (body: (logs: Array<LogLine>) => Generator<any, any, any>, { live = false } = {}) => {
  const logs: Array<LogLine> = []
  const logger = Logger.make(({ logLevel, message, cause }) => {
    logs.push({ level: logLevel, text: [message].flat().join(" "), cause: Cause.pretty(cause) })
  })
  const clock = live ? Layer.empty : TestClock.layer({ warningDelay: "1 hour" })
  // A failure is reported before the Scope closes, since that may wait on a test clock that nobody moves.
  return new Promise<any>(
    (resolve, reject) =>
      void Effect.runPromise(
        Effect.gen(() => body(logs)).pipe(
          Effect.tapCause((cause) => Effect.sync(() => reject(Cause.squash(cause)))),
          Effect.scoped,
          Effect.provide(Process.layerIsolated),
          Effect.provide(Layer.merge(clock, Logger.layer([logger]))),
        ) as Effect.Effect<any>,
      ).then(resolve, reject),
  )
}

export const test = (name: string, body: Parameters<typeof run>[0], options?: Parameters<typeof run>[1]) =>
  it(name, () => run(body, options))

/** Lets every process run until it waits, without moving the test clock. */
export const settle = TestClock.adjust(0)

/** The result of an Effect that needs no time, or else "hangs". */
export const promptly = Effect.fnUntraced(function* (effect: Effect.Effect<any, any, any>) {
  const fiber = yield* Effect.forkDetach(effect, { startImmediately: true })
  yield* settle
  return yield* fiber.pollUnsafe() ?? Effect.succeed("hangs")
})

/** The message of the defect that an Effect dies with. */
export const defectOf = (effect: Effect.Effect<unknown, unknown, any>) =>
  Effect.map(Effect.exit(effect), (exit) =>
    exit._tag === "Failure" && Cause.hasDies(exit.cause) ? (Cause.squash(exit.cause) as Error).message : exit,
  )
