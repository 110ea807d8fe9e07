import { readFile } from "node:fs/promises"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import { expect } from "vitest"
import { GenServer, Process } from "boam"
import { test } from "./support.ts"

test("a chain of 100,000 linked processes dies, and releases everything", function* () {
  const last = Deferred.makeUnsafe<Process.Pid>()
  let released = 0
  const release = Effect.sync(() => released++)
  const chain = (left: number) =>
    Effect.ensuring(
      Effect.andThen(
        Effect.suspend((): Effect.Effect<unknown, never, any> =>
          left === 1 ? Deferred.complete(last, Process.self as any) : Process.spawnLink(chain(left - 1)),
        ),
        Effect.never,
      ),
      release,
    )
  const first = yield* Process.spawn(chain(100_000))
  yield* Process.exit(yield* Deferred.await(last), "kill")
  expect((yield* Process.awaitExit(first))._tag).toBe("killed")
  yield* Effect.yieldNow
  expect([released, yield* Process.list]).toEqual([100_000, []])
})

test("a message crosses 20,000 forwarders", function* () {
  const hops = yield* Process.run(
    Effect.fnUntraced(function* (self: Process.Self<number>) {
      let head = self.pid
      for (let n = 0; n < 20_000; n++) {
        const next = head
        head = yield* Process.spawn((hop: Process.Self<number>) =>
          Effect.flatMap(hop.receive(), (count) => Process.send(next, count + 1)),
        )
      }
      yield* Process.send(head, 0)
      return yield* self.receive()
    }),
  )
  expect(hops).toBe(20_000)
})

for (const live of [true, false]) {
  test(
    `endless traffic starves neither timers nor I/O, on the ${live ? "real" : "test"} clock`,
    function* () {
      let hits = 0
      const player = Process.spawn((self: Process.Self<any>) =>
        Effect.forever(
          Effect.flatMap(self.receive(), (other) => (hits++, Process.send(other, self.pid))),
          { disableYield: true },
        ),
      )
      yield* Process.send(yield* player, yield* player)
      // This one comes back to the run queue through promises, which never turn the event loop either.
      const server = yield* GenServer.make(
        GenServer.define<any>()({ init: () => ({ state: undefined }), handleCall: () => ({ reply: 1 }) }),
      )
      const call = Effect.andThen(
        GenServer.call<any, any>(server, {}),
        Effect.promise(() => Promise.resolve()),
      )
      yield* Effect.forkScoped(Effect.forever(call, { disableYield: true }))

      yield* Effect.promise(() => new Promise((resolve) => setTimeout(resolve, 5)))
      const before = hits
      expect(yield* Effect.promise(() => readFile(import.meta.filename, "utf8"))).toContain("endless traffic")
      expect(hits).toBeGreaterThan(before)
    },
    { live },
  )
}

test("a call never looks at the caller's 100,000 unread messages", function* () {
  const server = yield* GenServer.make(
    GenServer.define<any>()({ init: () => ({ state: undefined }), handleCall: () => ({ reply: "pong" }) }),
  )
  let looks = 0
  const count = (target, ...rest) => (looks++, Reflect.get(target, rest[0]))
  const tripwire = new Proxy({}, { get: count, getPrototypeOf: () => (looks++, null) })
  yield* Process.run(
    Effect.fnUntraced(function* (self: Process.Self<object>) {
      for (let n = 0; n < 100_000; n++) yield* Process.send(self.pid, tripwire)
      expect(yield* GenServer.call<any, any>(server, {})).toBe("pong")
      expect([looks, (yield* Process.info(self.pid))?.mailboxLength]).toEqual([0, 100_000])
    }),
  )
})
