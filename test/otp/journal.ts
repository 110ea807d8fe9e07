// The recorder's workers and journal, for the two supervisor suites.
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as TestClock from "effect/testing/TestClock"
import { Process, Supervisor } from "boam"
import { fromReason } from "./recorded.ts"

export class Journal {
  pids = new Map<string, any>()
  started: Array<string> = []
  stopped: Array<[string, unknown]> = []
  /** The test clock's time at each entry of `stopped`. */
  stoppedAt: Array<number> = []
  attempts = new Map<string, number>()
  watcher!: Process.Pid<any>

  static make = Effect.fnUntraced(function* () {
    const journal = new Journal()
    const ids = new Map<Process.Pid, string>()
    journal.watcher = yield* Process.spawn(
      Effect.fnUntraced(function* (self: Process.Self<any>) {
        for (;;) {
          const message = yield* self.receive()
          if (message._tag === "Down") {
            journal.stopped.push([ids.get(message.pid)!, fromReason(message.reason)])
            journal.stoppedAt.push(yield* Effect.clockWith((clock) => clock.currentTimeMillis))
          } else {
            ids.set(message.pid, message.id)
            yield* Process.monitor(message.pid)
            yield* Deferred.succeed(message.watching, undefined)
          }
        }
      }),
    )
    return journal
  })

  /** Notes a start, and returns once the exit that follows is sure to be seen. */
  track = (id: string) => (pid: Process.Pid | undefined) => {
    if (pid === undefined) return Effect.void
    this.pids.set(id, pid)
    this.started.push(id)
    const watching = Deferred.makeUnsafe<void>()
    return Effect.andThen(Process.send(this.watcher, { id, pid, watching }), Deferred.await(watching))
  }

  worker(node): Supervisor.ChildSpec {
    const { id, restart, shutdown, significant, onShutdown } = node
    const spec = Supervisor.child(
      Effect.fnUntraced(function* (self: Process.Self<any>) {
        yield* Process.trapExit(onShutdown !== "die")
        const { reason } = yield* self.receive({ match: (m) => m._tag !== "Exit" || onShutdown === "clean" })
        return yield* Process.exitSelf(reason)
      }),
      { id, restart, shutdown, significant },
    )
    const start = Effect.suspend(() => {
      const attempt = this.attempts.get(id) ?? 0
      this.attempts.set(id, attempt + 1)
      const outcome = node.starts?.[attempt] ?? "ok"
      if (outcome === "ok") return Effect.tap(spec.start, this.track(id))
      return outcome === "ignore" ? Effect.undefined : Effect.fail("refused")
    })
    return { ...spec, start }
  }

  /** Runs a request to its end, however many shutdown timeouts that takes, and names its result. */
  play = Effect.fnUntraced(function* (this: Journal, request: Effect.Effect<unknown, any, any>) {
    this.started = []
    this.stopped = []
    this.stoppedAt = []
    const fiber = yield* Effect.forkDetach(Effect.result(request), { startImmediately: true })
    yield* TestClock.adjust("10 seconds")
    const exit = fiber.pollUnsafe()
    if (exit === undefined) return "hangs"
    const result = yield* exit
    if (result._tag === "Success") return result.success === undefined ? "ignored" : "ok"
    const { _tag, code } = result.failure
    return { ChildStartError: "start_failed", MaxChildren: "max_children", ChildError: code }[_tag] ?? _tag
  })
}
