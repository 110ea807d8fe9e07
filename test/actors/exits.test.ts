import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { describe, expect } from "vitest"
import { ExitReason, GenServer, Process, Runtime, Supervisor } from "boam"
import { isolations } from "../support/runtimes.ts"
import { CAUGHT, crashOf, idler, inbox, infoOf, range, test } from "./support.ts"

describe.each(isolations)("%s isolation", (isolation) => {
  const start = (options = {}) => Runtime.make({ isolation, prelude: CAUGHT, ...options })

  test("two guests and a GenServer talk, and a kill arrives after all that was sent", function* () {
    const host = yield* inbox
    const broker = yield* GenServer.make(
      GenServer.define<any, any>()({
        init: () => ({ state: undefined }),
        handleCall: {
          join: ({ pid }) => Effect.as(Process.monitor(pid), { reply: "joined", state: pid }),
          find: (_, pid) => ({ reply: pid }),
        },
        handleInfo: (message) => Process.send(host.pid, message),
      }),
      { name: "broker" },
    )
    const [a, b] = [yield* start({ peers: ["broker"] }), yield* start({ peers: ["broker"] })]
    yield* a.exec(`await beam.request("broker", { _tag: "join", pid: beam.self })
      beam.onMessage(({ from }) => {
        for (let n = 0; n < 50; n++) beam.send(from, n), beam.send("broker", n)
        for (;;);
      })`)
    const monitor = yield* b.eval(`const a = await beam.request("broker", { _tag: "find" })
      beam.trapExit(); beam.link(a)
      const monitor = beam.monitor(a)
      beam.send(a, { from: beam.self })
      monitor`)
    expect(yield* host.take(50)).toEqual(range(50))
    yield* Process.exit(a.pid, "kill")
    const reason = { _tag: "killed" }
    expect(yield* host.next).toEqual({ _tag: "Down", monitor: expect.anything(), pid: a.pid, reason })
    expect(yield* b.eval("Promise.all(Array.from({ length: 52 }, () => beam.receive()))")).toEqual([
      ...range(50),
      { _tag: "Down", monitor, pid: a.pid, reason },
      { _tag: "Exit", pid: a.pid, reason },
    ])
    expect(yield* Process.isAlive(broker)).toBe(true)
  })

  test("a guest that does not trap exits dies with its link, unless that ends normally", function* () {
    const [quitter, victim] = [yield* start(), yield* idler()]
    const js = yield* start({ globals: { quitter: quitter.pid, victim } })
    yield* js.exec("beam.link(quitter); beam.link(victim)")
    expect(yield* Effect.flip(quitter.eval("beam.exit()"))).toMatchObject({
      _tag: "RuntimeExited",
      reason: { _tag: "normal" },
    })
    expect(yield* js.eval("1")).toBe(1)
    yield* Process.exit(victim, ExitReason.shutdown("moving"))
    expect(yield* Process.awaitExit(js.pid)).toEqual(ExitReason.shutdown("moving"))
  })

  test("beam.exit ends the guest with its reason, and nothing runs after it", function* () {
    const host = yield* inbox
    const js = yield* start({ globals: { to: host.pid } })
    expect(yield* js.eval("caught(() => beam.exit('oops'))")).toMatchObject({
      name: "TypeError",
      code: "invalid_args",
    })
    yield* Effect.flip(
      js.eval(
        "beam.link(to); try { beam.exit({ _tag: 'crash', message: 'no stock' }) } finally { beam.send(to, 'after') }",
      ),
    )
    const { _tag, pid, reason } = yield* host.next
    expect([_tag, pid]).toEqual(["Exit", js.pid])
    expect(crashOf(reason)).toMatchObject({ _tag: "GuestError", message: "no stock" })
    yield* js.stop()
    yield* Process.send(host.pid, "end")
    expect(yield* host.next).toBe("end")
  })

  test("a guest signals and kills the pids that it holds", function* () {
    const [host, plain] = [yield* inbox, yield* idler()]
    const js = yield* start({ globals: { trapping: host.pid, plain } })
    yield* js.exec(
      "for (const pid of [trapping, plain]) beam.exit(pid, { _tag: 'shutdown', detail: { code: 4 } })",
    )
    const reason = ExitReason.shutdown({ code: 4 })
    expect(yield* host.next).toEqual({ _tag: "Exit", pid: js.pid, reason })
    expect(yield* Process.awaitExit(plain)).toEqual(reason)
    yield* js.exec("beam.exit(trapping, 'kill')")
    expect(yield* Process.awaitExit(host.pid)).toEqual(ExitReason.killed)
  })

  test("reasons reach the guest as data, without stacks or further pids", function* () {
    const js = yield* start({ limits: { valueSize: 4000 } })
    yield* js.exec("const watch = (pid) => beam.monitor(pid)")
    const cycle: any = {}
    cycle.self = cycle
    const cases = [
      [ExitReason.crash(Cause.die(new TypeError("broken"))), { _tag: "crash", message: "TypeError: broken" }],
      [ExitReason.crash({ code: 4 }), { _tag: "crash", message: '{"code":4}' }],
      [ExitReason.crash({ inner: new Error("secret") }), { _tag: "crash", message: "an object" }],
      [ExitReason.shutdown({ code: [4] }), { _tag: "shutdown", detail: { code: [4] } }],
      [ExitReason.shutdown(new Error("moved")), { _tag: "shutdown", detail: "Error: moved" }],
      [ExitReason.shutdown({ pid: js.pid }), { _tag: "shutdown", detail: "an object" }],
      [ExitReason.shutdown(cycle), { _tag: "shutdown", detail: "an object" }],
      [ExitReason.shutdown("x".repeat(5000)), { _tag: "shutdown", detail: `${"x".repeat(2000)}…` }],
    ]
    for (const [given, reason] of cases) {
      const pid = yield* idler()
      const monitor = yield* js.call("watch", [pid])
      yield* Process.exit(pid, given)
      expect(yield* js.eval("beam.receive()")).toEqual({ _tag: "Down", monitor, pid, reason })
    }
  })

  test("no Down comes after demonitor, wherever it had got to", function* () {
    const [live, dead] = [yield* idler(), yield* idler()]
    yield* Process.exit(dead, "kill")
    const js = yield* start({ globals: { live, dead }, peers: ["absent"], exports: { turn: async () => {} } })
    const left = yield* js.eval(`
      beam.demonitor(beam.monitor(dead))
      const passed = beam.monitor(dead)
      await caught(() => beam.receive({ match: () => false, timeout: 0 }))
      beam.demonitor(passed)
      const first = beam.receive(), onItsWay = beam.monitor(dead)
      beam.call("turn")
      beam.demonitor(onItsWay)
      beam.demonitor(beam.monitor(live)); beam.exit(live, "kill")
      const kept = beam.monitor("absent")
      const { monitor, reason } = await first
      ;[monitor === kept, reason, (await caught(() => beam.receive({ timeout: 0 }))).code]`)
    expect(left).toEqual([true, { _tag: "noproc" }, "timeout"])
  })

  test("a guest that traps exits still stops at once for its scope or supervisor", function* () {
    const prelude = "beam.trapExit(); beam.onMessage(() => { for (;;); })"
    const scope = yield* Scope.make()
    const js = yield* Scope.provide(start({ prelude }), scope)
    yield* Process.send(js.pid, "spin")
    yield* Scope.close(scope, Exit.void)
    expect(yield* Process.awaitExit(js.pid)).toEqual(ExitReason.shutdown())

    const child = Runtime.childSpec({
      isolation,
      name: "js",
      prelude: "beam.trapExit()",
      peers: ["boss"],
      shutdown: "infinity",
    })
    const supervisor = yield* Supervisor.make({ name: "boss", children: [child] })
    const pid = yield* Process.resolve("js")
    yield* Runtime.named("js").exec("beam.link('boss'); beam.unlink('boss')")
    expect((yield* Process.info(pid)).links).toEqual([supervisor])
    yield* Supervisor.terminateChild(supervisor, "js")
    expect(yield* Process.awaitExit(pid)).toEqual(ExitReason.shutdown())
  })

  test("reset drops the guest's trapExit, links, monitors and messages, and keeps the host's link", function* () {
    const other = yield* idler()
    const js = yield* start({ globals: { other } })
    const linked = yield* Process.spawn(Effect.andThen(Process.link(js.pid), Effect.never))
    yield* js.exec(
      "beam.trapExit(); beam.link(other); beam.monitor(other); beam.send(beam.self, 1); await beam.receive()",
    )
    yield* js.exec(
      "beam.onMessage(() => new Promise(() => {})); beam.send(beam.self, 2); beam.send(beam.self, 3)",
    )
    expect(yield* infoOf(js.pid)).toMatchObject({
      trapExit: true,
      links: [String(linked), String(other)],
      monitors: [String(other)],
    })
    yield* js.reset()
    expect(yield* infoOf(js.pid)).toMatchObject({
      trapExit: false,
      links: [String(linked)],
      monitors: [],
      mailboxLength: 0,
    })
    expect(yield* js.eval("caught(() => beam.receive({ timeout: 0 }))")).toMatchObject({ code: "timeout" })
    yield* Process.send(js.pid, "new")
    expect(yield* js.eval("beam.receive()")).toBe("new")
  })
})
