import { AsyncLocalStorage } from "node:async_hooks"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as TestClock from "effect/testing/TestClock"
import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { Process } from "boam"
import { defectOf, run, settle, test } from "./support.ts"

const inProcess = (body: (self: Process.Self<any>) => Generator<any, any, any>, options?) =>
  Process.run((self: Process.Self<any>) => Effect.gen(() => body(self)), options)

describe("receive", () => {
  it("takes the oldest match and keeps the rest in order", () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.boolean(), fc.integer({ min: 1, max: 4 })), { size: "medium" }),
        (ops) =>
          run(function* () {
            yield* inProcess(function* (self) {
              const model: Array<number> = []
              for (const [index, [isSend, divisor]] of ops.entries()) {
                if (isSend) {
                  model.push(index)
                  yield* Process.send(self.pid, index)
                  continue
                }
                const match = (n) => n % divisor === 0
                const at = model.findIndex(match)
                const got = yield* Effect.orElseSucceed(self.receive({ match, timeout: 0 }), () => undefined)
                expect(got).toBe(at < 0 ? undefined : model.splice(at, 1)[0])
              }
              expect((yield* Process.info(self.pid))?.mailboxLength).toBe(model.length)
            })
          }),
      ),
      { seed: 1, numRuns: 50 },
    ))

  test("times out by the Clock, and not before", function* () {
    const waiting = yield* Effect.forkChild(
      Effect.flip(Process.run((self) => self.receive({ timeout: "1 second" }))),
    )
    yield* TestClock.adjust(999)
    expect(waiting.pollUnsafe()).toBeUndefined()
    yield* TestClock.adjust(1)
    expect((yield* Fiber.join(waiting))._tag).toBe("TimeoutError")
  })

  test("looks at each waiting message a bounded number of times", function* () {
    let looks = 0
    const pid = yield* Process.spawn((self: Process.Self<number>) =>
      self.receive({ match: (n) => (looks++, n < 0) }),
    )
    for (let n = 0; n < 200; n++) yield* Effect.andThen(settle, Process.send(pid, n))
    yield* Process.send(pid, -1)
    yield* Process.awaitExit(pid)
    expect(looks).toBe(201)
  })

  test("loses no message when it is interrupted", function* () {
    yield* inProcess(function* (self) {
      const receiver = yield* Effect.forkChild(self.receive(), { startImmediately: true })
      yield* Process.send(self.pid, "kept")
      yield* Fiber.interrupt(receiver)
      expect(yield* self.receive()).toBe("kept")
    })
  })

  test("serves several fibers of one process, each message once", function* () {
    yield* inProcess(function* (self) {
      const take = (wanted) =>
        Effect.forkChild(self.receive({ match: (m) => m === wanted }), { startImmediately: true })
      const fibers = [yield* take("c"), yield* take("a"), yield* take("b")]
      for (const message of ["a", "x", "b", "c"])
        yield* Effect.andThen(Process.send(self.pid, message), settle)
      expect(yield* Fiber.joinAll(fibers)).toEqual(["c", "a", "b"])
      expect(yield* self.receive()).toBe("x")
    })
  })

  test("crashes the receiver, not the sender, when match throws", function* () {
    const pid = yield* Process.spawn((self: Process.Self<any>) =>
      self.receive({ match: (m) => m.missing.field }),
    )
    yield* settle
    yield* Process.send(pid, {})
    expect((yield* Process.awaitExit(pid))._tag).toBe("crash")
  })
})

describe("sendAfter", () => {
  it("fires in order of deadline, ties in order of creation, and not once cancelled", () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(fc.nat(20), fc.boolean()), { size: "medium" }), (timers) =>
        run(function* () {
          const got: Array<number> = []
          const pid = yield* Process.spawn((self: Process.Self<number>) =>
            Effect.forever(
              Effect.map(self.receive(), (n) => got.push(n)),
              { disableYield: true },
            ),
          )
          const made = yield* Effect.forEach(timers, ([delay], n) => Process.sendAfter(pid, n, delay + 1))
          for (const [n, [delay, cancel]] of timers.entries()) {
            if (cancel) expect(Duration.toMillis(yield* made[n].cancel)).toBe(delay + 1)
          }
          yield* TestClock.adjust(21)
          const kept = [...timers.keys()].filter((n) => !timers[n][1])
          expect(got).toEqual(kept.toSorted((a, b) => timers[a][0] - timers[b][0]))
        }),
      ),
      { seed: 1, numRuns: 40 },
    ))

  test("ends with its pid, but looks a name up when it fires", function* () {
    const first = yield* Process.spawn((self: Process.Self<string>) => self.receive())
    const timer = yield* Process.sendAfter(first, "never", "1 second")
    yield* Process.sendAfter("later", "hello", "1 second")
    yield* Process.exit(first, "kill")
    expect(yield* timer.cancel).toBeUndefined()
    const second = yield* Process.spawn((self: Process.Self<string>) => self.receive())
    yield* Process.register(second, "later")
    yield* TestClock.adjust("1 second")
    expect(yield* Process.isAlive(second)).toBe(false)
  })
})

describe("a bounded mailbox", () => {
  const slowReader = (got: Array<unknown>) =>
    Process.spawn(
      (self: Process.Self<any>) =>
        Effect.andThen(
          Process.trapExit(),
          Effect.forever(Effect.map(Effect.delay(self.receive(), "1 second"), (m) => got.push(m._tag ?? m))),
        ),
      { mailboxCapacity: 2 },
    )

  test("makes senders wait their turn, refuses trySend, and lets signals through", function* () {
    const got: Array<unknown> = []
    const pid = yield* slowReader(got)
    const senders = yield* Effect.forEach([1, 2, 3, 4, 5], (n) => Effect.forkChild(Process.send(pid, n)))
    yield* settle
    expect(senders.map((sender) => sender.pollUnsafe() !== undefined)).toEqual([
      true,
      true,
      false,
      false,
      false,
    ])
    expect(yield* Effect.flip(Process.trySend(pid, 6))).toMatchObject({ _tag: "MailboxFull", capacity: 2 })
    yield* Process.exit(pid, { _tag: "shutdown" })
    yield* Fiber.interrupt(senders[3])
    yield* TestClock.adjust("10 seconds")
    expect(got).toEqual([1, 2, "Exit", 3, 5])
  })

  test("frees its senders when it dies", function* () {
    const pid = yield* slowReader([])
    const sender = yield* Effect.forkChild(Effect.forEach([1, 2, 3], (n) => Process.send(pid, n)))
    yield* settle
    expect(sender.pollUnsafe()).toBeUndefined()
    yield* Process.exit(pid, "kill")
    expect(yield* Fiber.join(sender)).toHaveLength(3)
  })

  test("never blocks its own process", function* () {
    const body = function* (self) {
      for (const n of [1, 2, 3]) yield* Process.send(self.pid, n)
      return (yield* Process.info(self.pid))?.mailboxLength
    }
    expect(yield* inProcess(body, { mailboxCapacity: 1 })).toBe(3)
  })
})

describe("names", () => {
  test("belong to one live process at a time", function* () {
    const [a, b] = [yield* Process.spawn(Effect.never), yield* Process.spawn(Effect.never)]
    yield* Process.register(a, "__proto__")
    expect(yield* Effect.flip(Process.register(b, "__proto__"))).toMatchObject({ _tag: "NameTaken", pid: a })
    expect(yield* Process.registered).toEqual(["__proto__"])
    yield* Process.exit(a, "kill")
    expect(yield* Process.whereis("__proto__")).toBeUndefined()
    expect((yield* Effect.flip(Process.register(a, "late"))).reason._tag).toBe("noproc")
    yield* Process.register(b, "__proto__")
    expect([yield* Process.unregister("__proto__"), yield* Process.unregister("__proto__")]).toEqual([
      true,
      false,
    ])
    expect((yield* Process.info(b))?.name).toBeUndefined()
  })

  test("that nobody has fail a send, and give a monitor noproc", function* () {
    expect((yield* Effect.flip(Process.send("nobody", 1))).message).toBe("No live process is known as nobody")
    const down = yield* inProcess(function* (self) {
      yield* Process.monitor("nobody")
      return yield* self.receive()
    })
    expect([down.reason._tag, down.monitor.target]).toEqual(["noproc", "nobody"])
  })

  test("are separate under layerIsolated, which kills what is left", function* () {
    yield* Process.register(yield* Process.spawn(Effect.never), "shared")
    const inner = yield* Effect.provide(
      Effect.tap(Process.spawn(Effect.never), (pid) => Process.register(pid, "shared")),
      Process.layerIsolated,
    )
    expect((yield* Process.awaitExit(inner))._tag).toBe("killed")
    expect(yield* Process.whereis("shared")).toBeDefined()
  })
})

test("misuse names what came and what is accepted", function* () {
  const pid = yield* Process.spawn(Effect.never)
  const bad = (value): any => value
  expect(yield* defectOf(Process.spawn(bad(42)))).toMatch(/an Effect, or a function .* got 42/)
  expect(yield* defectOf(Process.spawn(Effect.never, bad({ capacity: 1 })))).toMatch(
    /"capacity".*mailboxCapacity/,
  )
  expect(yield* defectOf(Process.spawn(Effect.never, { mailboxCapacity: 0 }))).toMatch(/at least 1.* got 0/)
  expect(yield* defectOf(Process.exit(pid, bad("boom")))).toMatch(/ExitReason.* got "boom"/)
  expect(yield* defectOf(Process.sendAfter(pid, bad(1), bad("soon")))).toMatch(/"5 seconds".* got "soon"/)
  expect(yield* defectOf(Process.sendAfter(pid, bad(1), NaN))).toMatch(/got NaN/)
  expect(yield* defectOf(Process.send(bad({ id: 1 }), 1))).toMatch(/A name must be a string/)
  expect(yield* defectOf(Process.link(pid))).toMatch(/inside a process/)
  expect(yield* defectOf(Process.spawnLink(Effect.never))).toMatch(/Only a process/)
  expect(yield* Process.list).toEqual([pid])
})

it("starts a process outside the AsyncLocalStorage of whoever woke the run queue", async () => {
  const storage = new AsyncLocalStorage()
  const seen = await storage.run("tenant", () =>
    Effect.runPromise(Process.run(Effect.sync(() => storage.getStore()))),
  )
  expect(seen).toBeUndefined()
})

test("a timer can be read without stopping it", function* () {
  const pid = yield* Process.spawn((self: Process.Self<string>) => self.receive())
  const timer = yield* Process.sendAfter(pid, "now", "1 second")
  yield* TestClock.adjust(400)
  expect(Duration.toMillis((yield* timer.read)!)).toBe(600)
  yield* TestClock.adjust(600)
  expect([yield* timer.read, yield* Process.isAlive(pid)]).toEqual([undefined, false])
})

test("whereis takes a pid as well as a name", function* () {
  const pid = yield* Process.spawn(Effect.never)
  expect(yield* Process.whereis(pid)).toBe(pid)
})
