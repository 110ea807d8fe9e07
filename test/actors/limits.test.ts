import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { describe, expect } from "vitest"
import { GenServer, Process, Runtime } from "boam"
import { isolations } from "../support/runtimes.ts"
import { CAUGHT, idler, inbox, infoOf, range, test } from "./support.ts"

const stuck = GenServer.define<any>()({
  init: () => ({ state: undefined, continue: true }),
  handleContinue: () => Effect.never,
})

const mailboxOf = (pid) => Effect.map(Process.info(pid), (info) => info.mailboxLength)

describe.each(isolations)("%s isolation", (isolation) => {
  const start = (options = {}) => Runtime.make({ isolation, prelude: CAUGHT, ...options })

  test("a name outside peers and a made-up pid reach nothing", function* () {
    const secret = yield* idler()
    yield* Process.register(secret, "secret")
    const js = yield* start({ peers: ["other"] })
    const uses =
      "[beam.send, beam.cast, beam.request, beam.monitor, beam.link, beam.unlink, beam.whereis, beam.exit]"
    const targets = {
      "'secret'": "not_allowed",
      "'constructor'": "not_allowed",
      [`'${String(secret)}'`]: "not_allowed",
      [secret.id]: "invalid_args",
      [`{ id: ${secret.id} }`]: "invalid_args",
      "Object.create(beam.self)": "invalid_args",
    }
    for (const [target, code] of Object.entries(targets)) {
      const errors: any = yield* js.eval(
        `Promise.all(${uses}.map((use) => caught(() => use(${target}, { _tag: "killed" }))))`,
      )
      expect(
        errors.map((error) => error.code),
        target,
      ).toEqual(Array(8).fill(code))
    }
    expect(yield* infoOf(secret)).toMatchObject({ mailboxLength: 0, links: [], monitoredBy: [] })
    expect(yield* js.eval("caught(() => beam.send('other', 1))")).toMatchObject({ code: "noproc" })
    expect(yield* Effect.flip(js.eval("beam.call('beam.send', 'other', 1)"))).toMatchObject({
      data: { code: "not_found" },
    })
  })

  test("a guest cannot send what looks like an Exit, a Down or a Timeout", function* () {
    const host = yield* inbox
    const js = yield* start({ globals: { to: host.pid } })
    for (const message of ["{ _tag: 'Exit' }", "{ _tag: 'Down' }", "{ toJSON: () => ({ _tag: 'Timeout' }) }"])
      expect(yield* js.eval(`caught(() => beam.send(to, ${message}))`)).toMatchObject({ code: "not_allowed" })
    yield* js.exec("beam.send(to, { saw: { _tag: 'Down' } })")
    expect(yield* host.next).toEqual({ saw: { _tag: "Down" } })
  })

  test("a runtime's full mailbox holds senders back until the guest reads", function* () {
    const js = yield* start({ limits: { mailbox: 3 } })
    for (const n of range(3)) yield* Process.trySend(js.pid, n)
    expect(yield* Effect.flip(Process.trySend(js.pid, 3))).toMatchObject({ _tag: "MailboxFull", capacity: 3 })
    const sender = yield* Effect.forkChild(Effect.forEach(range(7), (n) => Process.send(js.pid, n + 3)))
    yield* js.eval("1")
    expect(yield* mailboxOf(js.pid)).toBe(3)
    expect(yield* js.eval("Promise.all(Array.from({ length: 10 }, () => beam.receive()))")).toEqual(range(10))
    yield* Fiber.join(sender)
  })

  test("every way to fill a mailbox ends in mailbox_full", function* () {
    const floods = {
      "beam.send(to, 1)": idler(),
      "beam.cast(to, 1)": GenServer.start(stuck),
      "await beam.request(to, { _tag: 'x' }, { timeout: 0 }).catch((e) => { if (e.code !== 'timeout') throw e })":
        GenServer.start(stuck),
      "beam.exit(to, { _tag: 'normal' })": Process.spawn(Effect.andThen(Process.trapExit(), Effect.never)),
    }
    for (const [flood, spawn] of Object.entries(floods)) {
      const to = yield* spawn
      const js = yield* start({ globals: { to }, limits: { mailbox: 20 } })
      const error = yield* js.eval(`caught(async () => { for (;;) ${flood} })`)
      expect(error, flood).toMatchObject({ name: "RangeError", code: "mailbox_full" })
      expect(yield* mailboxOf(to)).toBe(20)
    }
    const small = yield* idler({ mailboxCapacity: 2 })
    const js = yield* start({ globals: { small } })
    expect(yield* js.eval("caught(() => { for (;;) beam.send(small, 1) })")).toMatchObject({
      code: "mailbox_full",
    })
    expect(yield* mailboxOf(small)).toBe(2)
  })

  test("unread bytes are bounded, across guests and whatever else is read", function* () {
    const picky = yield* Process.spawn((self: Process.Self<any>) =>
      Effect.forever(self.receive({ match: (message) => message === "small" })),
    )
    const options = { globals: { picky, reader: (yield* inbox).pid }, limits: { memory: 16 * 2 ** 20 } }
    const flood = `const big = { text: "x".repeat(2 ** 20) }
      for (let n = 0; n < 40; n++) beam.send(reader, big)
      caught(() => { for (;;) beam.send(picky, big), beam.send(picky, "small") })`
    for (const js of [yield* start(options), yield* start(options)]) {
      expect(yield* js.eval(flood)).toMatchObject({
        code: "mailbox_full",
        message: expect.stringContaining("limits.memory"),
      })
      expect(yield* mailboxOf(picky)).toBe(15)
    }
  })

  test("monitors and links are bounded, and so are the messages that they make", function* () {
    const [live, dead] = [yield* idler(), yield* idler()]
    yield* Process.exit(dead, "kill")
    const js = yield* start({ globals: { live, dead }, limits: { monitors: 5, mailbox: 10 } })
    const floods = {
      "beam.monitor(live)": { monitors: Array(5).fill(String(live)), mailboxLength: 0 },
      "beam.demonitor(beam.monitor(dead))": { monitors: [], mailboxLength: 15 },
      "beam.link(dead)": { links: [], mailboxLength: 15 },
    }
    for (const [flood, info] of Object.entries(floods)) {
      const error = yield* js.eval(`beam.trapExit(); caught(() => { for (;;) ${flood} })`)
      expect(error, flood).toMatchObject({ name: "RangeError", code: "too_many" })
      expect(yield* infoOf(js.pid)).toMatchObject(info)
      yield* js.reset()
    }
  })
})
