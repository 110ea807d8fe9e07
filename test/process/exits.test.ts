import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { expect } from "vitest"
import { ExitReason, Process } from "boam"
import { settle, test } from "./support.ts"

test("the outcome of the body is the exit reason, and only a crash is logged, once", function* (logs) {
  const reasonOf = (body) =>
    Effect.map(Effect.flatMap(Process.spawn(body), Process.awaitExit), ExitReason.format)
  expect(yield* reasonOf(Effect.succeed(1))).toBe("normal")
  expect(yield* reasonOf(Effect.interrupt)).toBe("shutdown")
  expect(yield* reasonOf(Process.exitSelf(ExitReason.shutdown("idle")))).toBe("shutdown (idle)")
  expect(logs).toEqual([])
  expect(yield* reasonOf(Effect.fail("typed"))).toBe("crash (typed)")
  expect(yield* reasonOf(() => JSON.parse("{"))).toMatch(/^crash \(SyntaxError/)
  expect(yield* reasonOf(() => 42)).toMatch(/Not a valid effect/)
  expect(logs.map(({ level }) => level)).toEqual(["Error", "Error", "Error"])
  expect(logs[1].cause).toContain("SyntaxError")
})

test("a killed process is dead at once, and its resources are still released", function* () {
  const [gate, wake, released] = [Deferred.makeUnsafe(), Deferred.makeUnsafe(), Deferred.makeUnsafe()]
  let ranOn = false
  const pid = yield* Process.spawn(
    Effect.gen(function* () {
      yield* Effect.addFinalizer(() =>
        Effect.andThen(Deferred.await(gate), Deferred.succeed(released, "released")),
      )
      yield* Deferred.await(wake)
      ranOn = true
    }),
  )
  yield* Process.register(pid, "victim")
  yield* settle
  yield* Process.exit(pid, "kill")
  yield* Deferred.succeed(wake, undefined)
  expect([yield* Process.isAlive(pid), yield* Process.whereis("victim"), ranOn]).toEqual([
    false,
    undefined,
    false,
  ])
  yield* Deferred.succeed(gate, undefined)
  expect(yield* Deferred.await(released)).toBe("released")
})

test("a process that ends by itself runs its finalizers and stops its fibers first", function* () {
  const order: Array<string> = []
  const note = (text) =>
    Effect.andThen(
      Effect.yieldNow,
      Effect.sync(() => order.push(text)),
    )
  const pid = yield* Process.spawn(
    Effect.gen(function* () {
      yield* Effect.addFinalizer(() => note("scope"))
      yield* Effect.forkChild(Effect.ensuring(Effect.never, note("fiber")), { startImmediately: true })
      yield* Effect.timeout(Process.exitSelf(ExitReason.shutdown("why")), "1 hour")
    }),
  )
  expect(yield* Process.awaitExit(pid)).toEqual(ExitReason.shutdown("why"))
  expect(order).toEqual(["fiber", "scope"])
})

test("a failing finalizer crashes a live process, and is logged for a dead one", function* (logs) {
  const withBadFinalizer = (rest) =>
    Process.spawn(
      Effect.andThen(
        Effect.addFinalizer(() => Effect.die("leak")),
        rest,
      ),
    )
  expect(ExitReason.format(yield* Process.awaitExit(yield* withBadFinalizer(Effect.void)))).toBe(
    "crash (leak)",
  )
  const pid = yield* withBadFinalizer(Effect.never)
  yield* settle
  yield* Process.exit(pid, "kill")
  expect(logs.map(({ text }) => text.replace(/\d+/, ""))).toEqual([
    "#PID<> crashed",
    "A finalizer of #PID<> failed",
  ])
})

test("a dead process cannot wait on its mailbox, or leave a linked child behind", function* () {
  const done = Deferred.makeUnsafe<any>()
  const pid = yield* Process.spawn((self) =>
    Effect.ensuring(
      Effect.never,
      Effect.flatMap(Effect.all([Effect.exit(self.receive()), Process.spawnLink(Effect.never)]), (both) =>
        Deferred.succeed(done, both),
      ),
    ),
  )
  yield* settle
  yield* Process.exit(pid, "kill")
  const [received, child] = yield* Deferred.await(done)
  expect([received._tag, (yield* Process.awaitExit(child))._tag]).toEqual(["Failure", "killed"])
})

test("run gives the result, the typed failure, or the signal that ended it", function* (logs) {
  expect(yield* Process.run(Effect.succeed(1))).toBe(1)
  expect(yield* Effect.flip(Process.run(Effect.fail("no")))).toBe("no")
  expect(logs).toEqual([])
  const linked = Process.run(Effect.andThen(Process.spawnLink(Effect.fail("child")), Effect.never))
  expect((yield* Effect.flip(linked)).message).toMatch(/exited: crash \(child\)/)
})

test("interrupting run waits for the finalizers, and takes linked processes along", function* () {
  let released = false
  const release = Effect.andThen(
    Effect.yieldNow,
    Effect.sync(() => (released = true)),
  )
  const fiber = yield* Effect.forkChild(
    Process.run(Effect.andThen(Process.spawnLink(Effect.never), Effect.ensuring(Effect.never, release))),
  )
  yield* settle
  expect(yield* Process.list).toHaveLength(2)
  yield* Fiber.interrupt(fiber)
  expect([released, yield* Process.list]).toEqual([true, []])
})

test("info shows links and monitors, and demonitor can flush a Down", function* () {
  yield* Process.run(
    Effect.fnUntraced(function* (self: Process.Self<Process.Down>) {
      const linked = yield* Process.spawnLink(Effect.never)
      const [watched, ref] = yield* Process.spawnMonitor(Effect.never)
      expect(yield* Process.info(self.pid)).toMatchObject({
        links: [linked],
        monitors: [watched],
        trapExit: false,
      })
      expect((yield* Process.info(watched))?.monitoredBy).toEqual([yield* Process.self])
      yield* Process.exit(watched, "kill")
      expect((yield* Process.info(self.pid))?.mailboxLength).toBe(1)
      expect(yield* Process.demonitor(ref, { flush: true })).toBe(false)
      expect(yield* Process.info(self.pid)).toMatchObject({ mailboxLength: 0, monitors: [] })
      expect(yield* Process.info(watched)).toBeUndefined()
    }),
  )
})
