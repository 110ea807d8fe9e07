import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Scope from "effect/Scope"
import { describe, expect } from "vitest"
import { z } from "zod"
import { ExitReason, GenServer, GuestServer, Process, Runtime, Supervisor } from "boam"
import { defectOf } from "../process/support.ts"
import { isolations } from "../support/runtimes.ts"
import { CAUGHT, crashOf, idler, inbox, range, test } from "./support.ts"

const COUNTER = `
export const init = (start = 0) => ({ state: start })
export const handleCall = {
  add: async ({ by }, count) => ({ reply: count + by, state: count + by }),
  give: ({ result }) => result,
  map: () => ({ reply: new Map() }),
  fail() { throw new RangeError("no more") },
  spin() { for (;;); },
}
export const handleCast = (by, count) => ({ state: count + by })`

const schemas = {
  call: { add: { request: z.object({ by: z.int().default(1) }), reply: z.number().max(100) } },
  cast: z.number(),
}

const add = (server, by = 0) => GenServer.call<any, any>(server, { _tag: "add", by }, { timeout: "1 minute" })
const ask = (server, _tag, fields = {}) =>
  GenServer.call<any, any>(server, { _tag, ...fields }, { timeout: "1 minute" })

describe.each(isolations)("%s isolation", (isolation) => {
  const start = (source, options = {}): any => GuestServer.make({ isolation, source, ...options })

  test("calls, casts and messages are handled one at a time, in order", function* () {
    const server = yield* start(
      `
      const note = async (what, seen) => { await new Promise((r) => setImmediate(r)); return { state: [...seen, what] } }
      export const init = (first) => ({ state: [first] })
      export const handleCall = (request, seen) => ({ reply: [...seen, request._tag] })
      export { note as handleCast, note as handleInfo };`,
      { args: "init" },
    )
    for (const n of range(30)) yield* n % 2 ? GenServer.cast(server, n) : Process.send(server, n)
    expect(yield* ask(server, "done")).toEqual(["init", ...range(30), "done"])
    expect(yield* GuestServer.getState(server)).toEqual(["init", ...range(30)])
    expect(yield* Process.list).toEqual([server])
  })

  test("TypeScript can import modules and call the host, and its errors point at its lines", function* () {
    const source = `import { twice } from "./lib.js"
      enum Unit { One = 1 }
      export const init = (): { state: number } => ({ state: twice(beam.call("seed")) * Unit.One })
      export function handleCall(): never { throw new Error("here") }`
    const options = {
      modules: { "lib.js": "export const twice = (n) => 2 * n" },
      exports: { seed: () => 21 },
    }
    const server = yield* start({ source, filename: "server.ts" }, options)
    expect(yield* GuestServer.getState(server, { schema: z.number() })).toBe(42)
    const { reason } = yield* Effect.flip(ask(server, "any"))
    expect(crashOf(reason).location).toMatchObject({ filename: "server.ts", line: 4 })
  })

  test("a message that fails its schema or cannot cross never reaches the guest", function* (logs) {
    const server = yield* start(COUNTER, { schemas })
    expect(yield* GenServer.call(server, { _tag: "add" })).toBe(1)
    const refused = (request) => Effect.flip(GuestServer.call<any, any>(server, request))
    expect(yield* refused({ _tag: "add", by: 0.5 })).toMatchObject({ _tag: "ValueError", path: ["by"] })
    expect((yield* refused({ _tag: "spin" })).message).toBe(
      'The server takes no request "spin"; its tags are: add',
    )
    expect(yield* refused(undefined)).toMatchObject({ _tag: "ValueError", path: ["_tag"] })
    expect(yield* defectOf(add(server, 0.5))).toContain("The request add at .by")
    yield* GenServer.cast(server, "two")
    yield* Process.send(server, new Set())
    yield* Process.send(server, "unexpected")
    expect(yield* add(server)).toBe(1)
    expect(logs.map(({ text }) => text)).toEqual([
      `${String(server)} dropped a message. The message: Invalid input: expected number, received string`,
      `${String(server)} dropped a message. The message cannot cross: an object of type Set (it needs values: "structured")`,
      `${String(server)} has no handleInfo, and dropped a message unexpected`,
    ])
    const js = yield* Runtime.make({ isolation, prelude: CAUGHT, globals: { server } })
    expect(yield* js.eval("caught(() => beam.request(server, { _tag: 'add', by: 'x' }))")).toMatchObject({
      code: "invalid_args",
    })
    expect(yield* js.eval("beam.request(server, { _tag: 'add', by: 2 })")).toBe(3)
    const loose = yield* start(COUNTER)
    expect(yield* Effect.flip(GuestServer.call<any, any>(loose, { _tag: "add", by: 1n }))).toMatchObject({
      _tag: "ValueError",
      path: ["by"],
    })
  })

  test("a throw or a bad result crashes it, with the cause", function* () {
    const cases: any = [
      [{ _tag: "fail" }, { _tag: "GuestError", kind: "RangeError", message: "no more" }],
      [{ _tag: "toString" }, { message: expect.stringContaining("its tags are: add, give") }],
      [
        { _tag: "give", result: 5 },
        { message: expect.stringMatching(/must be \{ reply \}.* but got number/) },
      ],
      [{ _tag: "give", result: { state: 1 } }, { message: expect.stringContaining("but got { state }") }],
      [
        { _tag: "give", result: { reply: 1, stop: "now" } },
        { message: expect.stringContaining("An exit reason must be") },
      ],
      [{ _tag: "map" }, { _tag: "ValueError", path: ["reply"] }],
      [
        { _tag: "add", by: 101 },
        { _tag: "ValueError", message: expect.stringContaining("The reply to add") },
        { schemas },
      ],
    ]
    for (const [request, cause, options] of cases) {
      const error = yield* Effect.flip(GenServer.call<any, any>(yield* start(COUNTER, options), request))
      expect(error._tag).toBe("ProcessExited")
      expect(crashOf(error.reason)).toMatchObject(cause)
    }
  })

  test("a supervisor restarts it after a throw or a runaway loop, with the latest code", function* (logs) {
    const child = GuestServer.childSpec({
      isolation,
      name: "counter",
      source: COUNTER,
      args: 10,
      limits: { timeout: 1500 },
    })
    yield* Supervisor.make({ children: [child] })
    const server = GenServer.named<any>("counter")
    expect(yield* add(server, 1)).toBe(11)
    yield* Effect.flip(ask(server, "fail"))
    expect(yield* add(server)).toBe(10)
    yield* GuestServer.replaceCode(server, COUNTER.replace("state: start", "state: 2 * start"))
    yield* Effect.flip(GuestServer.replaceCode(server, `${COUNTER}; export function migrate() { throw 1 }`))
    expect(yield* add(server)).toBe(10)
    expect(crashOf((yield* Effect.flip(ask(server, "spin"))).reason)).toMatchObject({
      _tag: "LimitExceeded",
      limit: "time",
    })
    expect(yield* add(server)).toBe(20)
    expect(logs.filter(({ level }) => level === "Error")).toHaveLength(2)
  })

  test("a start that fails says why, and leaves no process", function* () {
    const cases: any = [
      ["export const init = (", {}, "The server's code failed to load: SyntaxError"],
      ["export default {}", {}, "must export a function named init"],
      [`${COUNTER}; export const terminate = 1`, {}, "The export terminate must be a function"],
      [
        "export const init = () => { throw new Error('no config') }",
        {},
        "The server's init failed: Error: no config",
      ],
      ["export const init = () => 0", {}, "The result of init must be { state } or { stop }, but got number"],
      [
        "export const init = () => ({ stop: { _tag: 'shutdown', detail: 'closed' } })",
        {},
        "shutdown (closed)",
      ],
      ["export const init = () => beam.receive()", {}, "gets its messages in handleInfo"],
      [COUNTER, { args: { f() {} } }, "args cannot cross: a function at .f"],
      [undefined, {}, "source must be a module"],
      [COUNTER, { schemas: { call: { add: z.number() } } }, "schemas.call.add must be { request, reply }"],
      [COUNTER, { shutdown: "soon" }, "shutdown"],
      [COUNTER, { sauce: 1 }, 'no option "sauce"'],
    ]
    for (const [source, options, message] of cases)
      expect(yield* Effect.flip(start(source, options))).toMatchObject({
        _tag: "StartError",
        message: expect.stringContaining(message),
      })
    expect(yield* Process.list).toEqual([])
  })

  test("a call can be answered later, among many that gave up", function* () {
    const source = `export const init = () => ({ state: [] })
      export const handleCall = (_, waiting, from) => ({ noreply: true, state: [...waiting, from] })
      export function handleCast(value, [first]) {
        try { first.reply("text") } catch (error) { first.reply(error.code === "invalid_args" ? value : 0) }
      }`
    const server = yield* start(source, { schemas: { call: { wait: { reply: z.number() } } } })
    const waiting = yield* Effect.forkChild(ask(server, "wait"), { startImmediately: true })
    yield* Effect.forEach(range(70), () =>
      Effect.ignore(GenServer.call<any, any>(server, { _tag: "wait" }, { timeout: 0 })),
    )
    yield* GenServer.cast(server, 7)
    expect(yield* Fiber.join(waiting)).toBe(7)
  })

  test("continue, timeout, monitors and stop work as on the host", function* () {
    const [host, watched] = [yield* inbox, yield* idler()]
    const source = `export const init = () => ({ state: "ready", continue: () => "a step that cannot cross" })
      export const handleContinue = (step) => (beam.send(to, step()), beam.monitor(watched), { timeout: 1 })
      export function handleInfo(message) {
        beam.send(to, [message])
        if (message._tag === "Down") return { stop: { _tag: "shutdown", detail: "alone" }, state: "last" }
      }
      export const terminate = (reason, state) => beam.send(to, { reason, state })`
    const server = yield* start(source, { globals: { to: host.pid, watched }, schemas: { info: z.string() } })
    expect(yield* host.take(2)).toEqual(["a step that cannot cross", [{ _tag: "Timeout" }]])
    yield* Process.exit(watched, "kill")
    const reason = ExitReason.shutdown("alone")
    expect(yield* host.take(2)).toEqual([
      [{ _tag: "Down", monitor: 1, pid: watched, reason: { _tag: "killed" } }],
      { reason, state: "last" },
    ])
    expect(yield* Process.awaitExit(server)).toEqual(reason)
  })

  test("terminate runs on a stop, a throw and a trapped shutdown, and cannot hold that up", function* () {
    const host = yield* inbox
    const source = `${COUNTER}
      beam.trapExit()
      export function terminate(reason, count) { beam.send(to, [reason, count]); while (count < 0); }`
    const options = { globals: { to: host.pid } }
    yield* GenServer.stop(yield* start(source, options))
    expect(yield* host.next).toEqual([{ _tag: "normal" }, 0])
    yield* Effect.flip(ask(yield* start(source, options), "fail"))
    expect(yield* host.next).toEqual([{ _tag: "crash", message: "RangeError: no more" }, 0])
    yield* Effect.scoped(start(source, options))
    expect(yield* host.next).toEqual([{ _tag: "shutdown" }, 0])
    const scope = yield* Scope.make()
    const slow = yield* Scope.provide(start(source, { ...options, args: -1, shutdown: 20 }), scope)
    yield* Scope.close(scope, Exit.void)
    expect(yield* Process.awaitExit(slow)).toEqual(ExitReason.killed)
  })

  test("startLink ties it to its parent, and start to nothing", function* () {
    const options = { isolation, source: COUNTER }
    const host = yield* inbox
    const parent = yield* Process.spawn(
      Effect.all([GuestServer.startLink(options), GuestServer.start(options)]).pipe(
        Effect.flatMap((pids) => Process.send(host.pid, pids)),
        Effect.andThen(Effect.never),
      ),
    )
    const [linked, free] = yield* host.next
    yield* Process.exit(parent, "kill")
    expect(yield* Process.awaitExit(linked)).toEqual(ExitReason.killed)
    expect(yield* add(free, 1)).toBe(1)
  })

  test("new code takes over between two messages, with the state migrated", function* () {
    const server = yield* start(COUNTER, { args: 5 })
    const next = `export const init = () => ({ state: { total: 0 } })
      export const migrate = async (count, factor) => ({ total: count * factor })
      export const handleCall = ({ by }, { total }) => ({ reply: "total " + (total + by) })`
    const replace = GuestServer.replaceCode(server, next, { extra: 10 })
    expect(yield* Effect.all([add(server, 1), replace, add(server, 1)], { concurrency: 3 })).toEqual([
      6,
      undefined,
      "total 61",
    ])
    const typed =
      "export const init = () => {}, handleCall = (_: unknown, state: object) => ({ reply: state })"
    yield* GuestServer.replaceCode(server, { source: typed, language: "typescript" })
    expect(yield* add(server)).toEqual({ total: 60 })
  })

  test("if new code fails, the old serves on with its state as it was", function* () {
    const server = yield* start(`
      class Cart { items = ["a", "b"]; get size() { return this.items.length } }
      const cart = new Cart()
      export const init = () => {
        const state = { cart, map: new Map([[1, { n: 1 }]]), set: new Set([1]), date: new Date(5), bytes: Uint8Array.of(1), pid: beam.self }
        return { state: (state.cycle = state) }
      }
      export const handleCall = (_, s) => ({
        reply: [Object.keys(s).join(), s.cart === cart, cart.size, cart.items, [...s.map], [...s.set], +s.date, s.bytes[0], s.pid === beam.self],
      })`)
    const before = yield* ask(server, "show")
    const damage = `s.cart.items.splice(0, 1, "x", "y"); Object.setPrototypeOf(s.cart, null); delete s.cart; s.extra = 1
      s.map.get(1).n++; s.map.set(2, 2); s.set.clear(); s.date.setTime(0); s.bytes[0]++; s.pid = null`
    const cases: any = [
      ["export const init = (", { _tag: "GuestError", kind: "SyntaxError" }],
      [
        { source: "let x: = 1", language: "typescript" },
        { _tag: "GuestError", kind: "SyntaxError" },
      ],
      [{ file: "no/such/file.js" }, { _tag: "SourceError" }],
      [`${COUNTER}; import "missing"`, { message: expect.stringContaining("Cannot find module") }],
      [`${COUNTER}; throw new Error("at load")`, { message: "at load" }],
      ["export const handleCall = () => ({ reply: 0 })", { message: expect.stringContaining("named init") }],
      [
        `${COUNTER}; export async function migrate(s) { ${damage}; throw new Error("half way") }`,
        { message: "half way" },
      ],
      [
        `${COUNTER}; export function migrate(s) { ${damage} }`,
        { message: "migrate must return the new state" },
      ],
    ]
    for (const [source, error] of cases) {
      expect(yield* Effect.flip(GuestServer.replaceCode(server, source))).toMatchObject(error)
      expect(yield* ask(server, "show")).toEqual(before)
    }
    expect(yield* Effect.flip(GuestServer.getState(server))).toMatchObject({ _tag: "ValueError" })
    expect(yield* ask(server, "show")).toEqual(before)
  })

  test("a reset of its runtime crashes it, and a host server has no code to replace", function* () {
    const server = yield* start(COUNTER)
    yield* Effect.ignore(Runtime.fromPid(server).reset())
    expect(crashOf(yield* Process.awaitExit(server)).message).toContain("its state is lost")
    const plain = yield* GenServer.make(GenServer.define<any>()({ init: () => ({ state: undefined }) }))
    expect(yield* defectOf(GuestServer.replaceCode(plain, COUNTER))).toContain("not a GuestServer")
  })
})
