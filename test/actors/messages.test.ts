import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { describe, expect } from "vitest"
import { GenServer, Process, Registry, Runtime, Supervisor } from "boam"
import { gate, isolations } from "../support/runtimes.ts"
import { CAUGHT, crashOf, idler, inbox, range, test } from "./support.ts"

const echo = GenServer.define<any, Array<unknown>>()({
  init: () => ({ state: [] }),
  handleCall: {
    echo: ({ value }) => ({ reply: value }),
    seen: (_, seen) => ({ reply: seen }),
    never: () => ({ noreply: true }),
    map: () => ({ reply: new Map() }),
    fail: () => Effect.die(new RangeError("out of stock")),
  },
  handleCast: (message, seen) => ({ state: [...seen, ["cast", message]] }),
  handleInfo: (message, seen) => ({ state: [...seen, ["info", message]] }),
})

describe.each(isolations)("%s isolation", (isolation) => {
  const start = (options = {}) => Runtime.make({ isolation, prelude: CAUGHT, ...options })

  test("beam.self is the runtime's pid, and a pid is the same object each time", function* () {
    const js = yield* start()
    expect(yield* js.eval("beam.self")).toBe(js.pid)
    yield* js.exec("const same = (pid) => pid === beam.self")
    expect(yield* js.call("same", [js.pid])).toBe(true)
  })

  test("messages wait in the mailbox until the guest listens, and keep their order", function* () {
    const [js, host] = [yield* start(), yield* inbox]
    for (const n of range(100)) yield* Process.send(js.pid, { n, to: host.pid })
    yield* js.eval("1")
    expect((yield* Process.info(js.pid)).mailboxLength).toBe(100)
    yield* js.exec("beam.onMessage(({ n, to }) => beam.send(to, n))")
    for (const n of range(100)) yield* Process.send(js.pid, { n: 100 + n, to: host.pid })
    expect(yield* host.take(200)).toEqual(range(200))
  })

  test("a selective receive leaves the other messages in order", function* () {
    const js = yield* start()
    for (const message of [1, 2, "a", 3, undefined, "b"]) yield* Process.send(js.pid, message)
    const taken = yield* js.eval(`
      const match = (message) => typeof message === "string", taken = []
      for (const options of [{ match }, {}, { match }, {}, {}, {}]) taken.push(String(await beam.receive(options)))
      taken`)
    expect(taken).toEqual(["a", "1", "b", "2", "3", "undefined"])
  })

  test("a timeout of 0 sees all that has come, and a timeout loses nothing", function* () {
    const js = yield* start()
    for (const n of range(20)) yield* Process.send(js.pid, n)
    expect(yield* js.eval("beam.receive({ match: (n) => n === 19, timeout: 0 })")).toBe(19)
    for (const timeout of [0, 5]) {
      const error = yield* js.eval(
        `caught(() => beam.receive({ match: (n) => n === 20, timeout: ${timeout} }))`,
      )
      expect(error).toMatchObject({
        code: "timeout",
        message: `No matching message came within ${timeout} ms`,
      })
    }
    yield* Process.send(js.pid, 20)
    expect(yield* js.eval("Promise.all(Array.from({ length: 20 }, () => beam.receive()))")).toEqual([
      ...range(19),
      20,
    ])
  })

  test("a match that throws rejects its receive and leaves the message", function* () {
    const js = yield* start()
    yield* Process.send(js.pid, null)
    expect(yield* js.eval("caught(() => beam.receive({ match: (m) => m.tag }))")).toMatchObject({
      name: "TypeError",
    })
    expect(yield* js.eval("beam.receive()")).toBe(null)
  })

  test("onMessage awaits each message, survives a throw, and yields to receive", function* () {
    const [host, uncaught] = [yield* inbox, []]
    const js = yield* start({
      globals: { to: host.pid },
      onUncaught: (error) => uncaught.push(error.message),
    })
    yield* js.exec(`beam.onMessage(async (message) => {
      if (message === "throw") throw new Error("bad message")
      if (message === "wait") message = await beam.receive({ match: (m) => m === "go" })
      if (message === "last") beam.onMessage(undefined)
      beam.send(to, message)
    })`)
    for (const message of ["throw", "wait", "a", "b", "c", "go", "last", "kept"])
      yield* Process.send(js.pid, message)
    expect(yield* host.take(5)).toEqual(["go", "a", "b", "c", "last"])
    expect(uncaught).toEqual(["bad message"])
    expect(yield* js.eval("beam.receive()")).toBe("kept")
  })

  test("a loop that a prelude starts gets messages, and its wait in the prelude times out", function* () {
    const host = yield* inbox
    const prelude = `beam.send(beam.self, "early")
      beam.send(to, await beam.receive({ timeout: 1 }).catch((error) => error.code))
      void (async () => { for (;;) beam.send(to, await beam.receive()) })()`
    const js = yield* start({ globals: { to: host.pid }, prelude })
    yield* Process.send(js.pid, "late")
    expect(yield* host.take(3)).toEqual(["timeout", "early", "late"])
  })

  test("a backlog is not one stretch of work, and lets calls in", function* () {
    const js = yield* start()
    yield* js.exec(
      "let seen = 0; var loop = async () => { for (;;) beam.send(beam.self, await beam.receive()), seen++ }",
    )
    yield* js.exec("beam.send(beam.self, 1); void loop()")
    const script =
      "new Promise((resolve) => { const t = setInterval(() => seen > 20 && resolve(clearInterval(t) ?? true), 1) })"
    expect(yield* js.eval(script)).toBe(true)
  })

  test("a handler that spins is killed, and that is logged", function* (logs) {
    const js = yield* start({ limits: { timeout: 1000 } })
    yield* js.exec("beam.onMessage(() => { for (;;); })", { timeout: 30_000 })
    yield* Process.send(js.pid, 1)
    expect(crashOf(yield* Process.awaitExit(js.pid))).toMatchObject({ _tag: "LimitExceeded", limit: "time" })
    yield* js.stop()
    expect(logs.map(({ text }) => text)).toEqual([`${String(js.pid)} crashed`])
  })

  test("a handler that never ends passes its time limit, for an earlier message too", function* () {
    const js = yield* start({ limits: { timeout: 1000 } })
    yield* js.exec(
      `beam.send(beam.self, 1); await caught(() => beam.receive({ match: () => false, timeout: 0 }))
      beam.onMessage(() => new Promise(() => {}))`,
      { timeout: 30_000 },
    )
    expect(crashOf(yield* Process.awaitExit(js.pid))).toMatchObject({ _tag: "LimitExceeded", limit: "time" })
  })

  test("a message that cannot cross is logged with its path, and the next one arrives", function* (logs) {
    const js = yield* start()
    yield* Process.send(js.pid, { rows: [new Map()] })
    expect(yield* js.eval("caught(() => beam.receive({ timeout: 0 }))")).toMatchObject({ code: "timeout" })
    yield* Process.send(js.pid, "next")
    expect(yield* js.eval("beam.receive()")).toBe("next")
    expect(logs).toMatchObject([
      {
        level: "Error",
        text: `${String(js.pid)} dropped a message. The message cannot cross: an object of type Map at .rows[0] (it needs values: "structured")`,
      },
    ])
  })

  test("send, cast and request reach a host GenServer in order", function* () {
    yield* GenServer.make(echo, { name: "echo" })
    const js = yield* start({ peers: ["echo"] })
    const [first, seen]: any = yield* js.eval(`
      beam.send("echo", 1); beam.cast("echo", 2)
      const first = beam.request("echo", { _tag: "seen" })
      beam.send(beam.whereis("echo"), 3)
      Promise.all([first, beam.request("echo", { _tag: "seen" })])`)
    expect(first).toEqual([
      ["info", 1],
      ["cast", 2],
    ])
    expect(seen).toEqual([...first, ["info", 3]])
  })

  test("each way in which a request fails has a code", function* () {
    const globals = { server: yield* GenServer.make(echo), plain: yield* idler() }
    const js = yield* start({ globals, peers: ["absent"] })
    const fails = (args) => js.eval(`caught(() => beam.request(${args}))`)
    expect(yield* fails("server, { _tag: 'never' }, { timeout: 5 }")).toMatchObject({ code: "timeout" })
    expect(yield* fails("server, { _tag: 'map' }")).toMatchObject({ code: "invalid_result" })
    for (const args of [
      "server, 'echo'",
      "server, { _tag: 'echo', value() {} }",
      "plain, { _tag: 'echo' }",
      "server, { _tag: 'echo' }, { timeout: -1 }",
      "server, { _tag: 'echo' }, 100",
    ])
      expect(yield* fails(args), args).toMatchObject({ name: "TypeError", code: "invalid_args" })
    expect(yield* fails("'absent', { _tag: 'echo' }")).toMatchObject({ code: "noproc" })
    expect(yield* fails("server, { _tag: 'fail' }")).toEqual({
      name: "Error",
      code: "exited",
      message: `${String(globals.server)} exited before it replied`,
      reason: { _tag: "crash", message: "RangeError: out of stock" },
    })
    expect(yield* fails("server, { _tag: 'echo' }")).toMatchObject({ code: "noproc" })
  })

  test("what is sent to a name during its restart waits, and stays in order", function* () {
    const supervisor = yield* Supervisor.make({ children: [GenServer.childSpec(echo, { name: "echo" })] })
    const [blocked, release] = [gate(), gate()]
    const slow = GenServer.childSpec(echo, { name: "slow" })
    let starts = 0
    const wait = Effect.promise(async () => starts++ > 0 && (blocked.open(), release.opened))
    const first = yield* Supervisor.startChild(supervisor, {
      ...slow,
      start: Effect.andThen(wait, slow.start),
    })
    const asked = gate()
    const js = yield* start({ peers: ["slow"], exports: { asked: () => asked.open() } })
    yield* Process.exit(first, "kill")
    yield* Effect.promise(() => blocked.opened)
    const result = yield* Effect.forkChild(
      js.eval(`const before = beam.request("slow", { _tag: "seen" })
        beam.call("asked"); beam.send("slow", 1)
        Promise.all([before, beam.request("slow", { _tag: "seen" })])`),
    )
    yield* Effect.promise(() => asked.opened)
    release.open()
    expect(yield* Fiber.join(result)).toEqual([[], [["info", 1]]])
  })

  test("peers can give a registry's key an alias", function* () {
    const key = Registry.via(Registry.unique<number>("tenants"), 7)
    yield* GenServer.make(echo, { name: key })
    const js = yield* start({ peers: { mine: key } })
    expect(yield* js.eval("beam.request('mine', { _tag: 'echo', value: [1] })")).toEqual([1])
    expect((yield* Effect.flip(start({ peers: "mine" }))).message).toContain(
      "peers must be a list of string names",
    )
  })
})
