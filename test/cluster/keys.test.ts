import { execFile } from "node:child_process"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { GuestError, Process, StartError } from "boam"
import { CallLost, Cluster, KeyedRuntime, SaveError, Unreachable } from "boam/cluster"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { describe, expect, test } from "vitest"
import { failure, gate } from "../support/runtimes.ts"
import { counter, keyed, node } from "./support.ts"

const all = (effects) => Effect.all(effects, { concurrency: "unbounded" })
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))

describe("a key", () => {
  test("starts once, on first use, with options chosen from it", async () => {
    const started: Array<string> = []
    const { get, run } = keyed({
      start: (key) => Effect.sync(() => (started.push(key), { globals: { key } })),
    })
    const keys = ["a", "", "\0", "\ud800", "\ud801", "k".repeat(1000)]
    const twice = [...keys, ...keys]
    expect(await run(all(twice.map((key) => get(key).eval("key"))))).toEqual(twice)
    expect(started.toSorted()).toEqual(keys.toSorted())
    expect(await run(Cluster.Cluster.use((cluster) => cluster.activeKeys))).toBe(keys.length)
  })

  test("has the services of its layer, not those of its caller", async () => {
    const Rate = Context.Service<number>("Rate")
    const Tenants = KeyedRuntime.define({
      name: "tenants",
      start: () =>
        Rate.useSync((rate) => ({ globals: { rate }, exports: { rate: () => Rate.useSync((n) => n) } })),
    })
    const { run } = node(Layer.provide(Tenants.layer, Layer.succeed(Rate, 3)))
    const asked = Tenants.get("a").eval("[rate, beam.call('rate')]")
    expect(await run(Effect.provideService(asked, Rate, 99))).toEqual([3, 3])
  })

  test("stops when idle, and comes back with what was saved", async () => {
    const pids: Array<any> = []
    const options = counter(new Map())
    const load = (js, key) => (pids.push(js.pid), options.load(js, key))
    const { get, run } = keyed({ ...options, load, idleTimeout: 10 })
    await run(get("a").eval("var unsaved = add()"))
    await run(Process.awaitExit(pids[0]))
    expect(await run(get("a").eval("[typeof unsaved, add()]"))).toEqual(["undefined", 2])
  })

  test("takes up new code at reset", async () => {
    let version = 0
    const { get, run } = keyed({ start: () => ({ globals: { version: ++version } }) })
    expect(await run(get("a").eval("version"))).toBe(1)
    await run(get("a").reset())
    expect(await run(get("a").eval("version"))).toBe(2)
  })

  test("may crash any number of times without harm to another", async () => {
    const { get, run, fails } = keyed(counter(new Map()))
    await run(get("good").exec("var kept = 'yes'"))
    for (let round = 1; round <= 6; round++) {
      expect(await run(get("bad").call("add"))).toBe(round)
      expect(await fails(get("bad").eval("add(); for (;;);", { timeout: 20 }))).toMatchObject({
        limit: "time",
      })
    }
    expect(await run(get("good").eval("kept"))).toBe("yes")
  })

  test("whose prelude spins delays neither another's start nor the node's stop", async () => {
    const spinning = gate()
    const bad = { prelude: "beam.call('began'); for (;;);", exports: { began: () => spinning.open() } }
    const start = (key) => (key === "bad" ? bad : {})
    const { get, run, stop } = keyed({ start, limits: { timeout: Infinity } }, { drainTimeout: 10 })
    const stuck = failure(run(get("bad").eval("1")))
    await spinning.opened
    expect(await run(get("good").eval("2"))).toBe(2)
    await stop()
    await stuck
  })

  test("lives on when a caller is interrupted", async () => {
    const [began, caller] = [gate(), new AbortController()]
    const { get, run } = keyed({ start: () => ({ exports: { began: () => began.open() } }) })
    const waiting = get("a").eval("var kept = 1; beam.call('began'); new Promise(() => {})")
    const interrupted = failure(run(waiting, { signal: caller.signal }))
    await began.opened
    caller.abort()
    await interrupted
    expect(await run(get("a").eval("kept"))).toBe(1)
  })

  test("is refused when the node has maxKeys", async () => {
    const { get, run, fails } = keyed({}, { maxKeys: 1 })
    await run(get("a").eval("1"))
    expect(await fails(get("b").eval("1"))).toMatchObject({ _tag: "LimitExceeded", limit: "queue" })
  })

  test("keeps the definition's limits beside its own", async () => {
    const { get, fails } = keyed({ limits: { valueSize: 100 }, start: () => ({ limits: { valueDepth: 1 } }) })
    expect((await fails(get("a").eval("[[[1]]]"))).message).toContain("valueDepth")
    expect((await fails(get("a").eval("'x'.repeat(200)"))).message).toContain("valueSize")
  })
})

describe("a start that fails", () => {
  test.for<[string, object, RegExp]>([
    [
      "the start hook fails",
      { start: () => Effect.fail("no such tenant") },
      /start hook of tenants failed: no such tenant/,
    ],
    ["the start hook throws", { start: () => JSON.parse("{") }, /start hook of tenants failed: .*JSON/],
    ["the start hook hangs", { start: () => Effect.never, hookTimeout: 20 }, /over 20 ms \(hookTimeout\)/],
    ["the start hook gives a promise", { start: async () => ({}) }, /must be a plain object/],
    ["an option is unknown", { start: () => ({ prelud: "" }) }, /no option "prelud"/],
    [
      "the load hook fails",
      { load: () => Effect.fail(new Error("no row")) },
      /load hook of tenants failed: no row/,
    ],
    ["the load hook gives no Effect", { load: () => 1 }, /result of load must be an Effect/],
  ])("is a StartError when %s", async ([, definition, message]) => {
    const { get, fails } = keyed(definition)
    const error = await fails(get("a").eval("1"))
    expect(error).toBeInstanceOf(StartError)
    expect(error.message).toMatch(message)
  })

  test("is tried again by the next call", async () => {
    const preludes = ["throw new RangeError('bad rules')", "var fine = true"]
    const { get, run, fails } = keyed({ start: () => ({ prelude: preludes.shift() }) })
    const { cause } = await fails(get("a").eval("1"))
    expect(cause).toBeInstanceOf(GuestError)
    expect(cause.kind).toBe("RangeError")
    expect(await run(get("a").eval("fine"))).toBe(true)
  })
})

describe("saving", () => {
  test("comes before the reply, follows a throw too, and can be skipped", async () => {
    const store = new Map()
    const { get, run, fails } = keyed(counter(store))
    await run(get("a").call("add"))
    expect(store.get("a")).toBe(1)
    await fails(get("a").eval("add(); throw 1"))
    expect(store.get("a")).toBe(2)
    await run(get("a").call("add", [], { save: false }))
    expect(store.get("a")).toBe(2)
  })

  test("is done one at a time, and shared by calls that end together", async () => {
    const [store, allRan] = [new Map(), gate()]
    const options = counter(store, { ran: (count) => count === 20 && allRan.open() })
    let [saves, active, most] = [0, 0, 0]
    const save = Effect.fn(function* (js, key) {
      saves++
      most = Math.max(most, ++active)
      yield* Effect.promise(() => allRan.opened)
      yield* options.save(js, key)
      active--
    })
    const { get, run } = keyed({ ...options, save })
    await run(all(times(20, () => get("a").exec("beam.call('ran', add())"))))
    expect([store.get("a"), most]).toEqual([20, 1])
    expect(saves).toBeLessThanOrEqual(3)
  })

  test("that fails is a SaveError, and the key goes back to what was saved", async () => {
    const options = counter(new Map())
    let down = false
    const save = (js, key) => (down ? Effect.fail(new Error("disk full")) : options.save(js, key))
    const { get, run, fails } = keyed({ ...options, save })
    await run(get("a").call("add"))
    down = true
    const error = await fails(get("a").call("add"))
    expect(error).toBeInstanceOf(SaveError)
    expect(error).toMatchObject({ key: "a", cause: { message: "disk full" } })
    down = false
    expect(await run(get("a").call("add"))).toBe(2)
  })

  test("that is under way when the guest crashes is what the next guest loads", async () => {
    const [store, read, written] = [new Map(), gate(), gate()]
    const save = Effect.fn(function* (js, key) {
      const count = yield* js.eval("count")
      read.open()
      yield* Effect.promise(() => written.opened)
      store.set(key, count)
    })
    const { get, run, fails } = keyed({ ...counter(store), save })
    const first = run(get("a").call("add"))
    await read.opened
    await fails(get("a").eval("for (;;);", { timeout: 20 }))
    const second = run(get("a").call("add"))
    // Another key's whole start takes at least as long as this one's would.
    await run(get("b").eval("1", { save: false }))
    written.open()
    expect([await first, await second]).toEqual([1, 2])
  })
})

describe("delivery", () => {
  test("at least once runs a call and saves", async () => {
    const store = new Map()
    const { get, run, fails } = keyed({ ...counter(store), delivery: "at_least_once" })
    expect(await run(get("a").eval("[add(), -0, '\\ud800']"))).toEqual([1, -0, "\ud800"])
    expect(await fails(get("a").eval("add(); null.x"))).toBeInstanceOf(GuestError)
    expect(store.get("a")).toBe(2)
  })

  test("to a definition that no node has is Unreachable", async () => {
    const Absent = KeyedRuntime.define({ name: "absent", start: () => ({}) })
    const error = await node(Layer.empty, { deliveryTimeout: 200 }).fails(Absent.get("a").eval("1"))
    expect(error).toBeInstanceOf(Unreachable)
    expect(error).toMatchObject({ key: "a", message: expect.stringContaining("the definition's layer") })
  })

  test("has no deadline for a call that its runner has taken", async () => {
    const { get, run } = keyed({}, { deliveryTimeout: 2000 })
    expect(await run(get("a").eval("new Promise((done) => setTimeout(done, 2100, 'late'))"))).toBe("late")
  })

  const stopDuringCall = async (drainTimeout, finish) => {
    const [began, released] = [gate(), gate()]
    const exports = { wait: () => (began.open(), released.opened) }
    const Tenants = KeyedRuntime.define({ name: "tenants", start: () => ({ exports }) })
    const { run } = node(Layer.empty, { drainTimeout })
    const closing = gate()
    const hosted = run(
      Effect.provide(
        Effect.promise(() => closing.opened),
        Tenants.layer,
      ),
    )
    const outcome = run(Effect.result(Tenants.get("a").eval("beam.callAsync('wait')")))
    await began.opened
    closing.open()
    // Other keys are turned away from the moment that the stop begins.
    await run(Effect.eventually(Effect.flip(Tenants.get("b").eval("1"))))
    if (finish) released.open("done")
    await hosted
    return outcome
  }

  test("of a running call is finished by a node that stops", async () => {
    expect((await stopDuringCall("1 minute", true)).success).toBe("done")
  })

  test("of a call that outlasts drainTimeout is CallLost", async () => {
    expect((await stopDuringCall(20, false)).failure).toBeInstanceOf(CallLost)
  })
})

describe("misuse", () => {
  const start = () => ({})

  test.for<[object, RegExp]>([
    [{ start }, /name must be/],
    [{ name: "a b", start }, /name must be/],
    [{ name: "a" }, /start must be a function/],
    [{ name: "a", start, save: 1 }, /save must be a function/],
    [{ name: "a", start, delivery: "exactly_once" }, /"at_most_once", "at_least_once"/],
    [{ name: "a", start, idle: 1 }, /no option "idle"/],
    [{ name: "a", start, limits: { memory: 1 } }, /limits.memory/],
  ])("of define throws: %j", ([options, message]) => {
    expect(() => KeyedRuntime.define(options as any)).toThrow(message)
  })

  test("of a handle is a defect that names it", async () => {
    const { get, run } = keyed()
    expect(() => get(1 as any)).toThrow("A key must be a string")
    await expect(run(get("a").eval("1", { timout: 1 } as any))).rejects.toThrow('no option "timout"')
    await expect(run(get("a").eval("1", { save: "no" } as any))).rejects.toThrow("save must be true or false")
    await expect(run(get("a").call("f", 1 as any))).rejects.toThrow("must be an array")
  })

  test.for<[string, () => any, RegExp]>([
    ["a port on a node without peers", () => Cluster.layer({ port: 1 } as any), /no option "port"/],
    ["an empty host", () => Cluster.layerSql({ listenHost: "" }), /listenHost must be/],
    ["a wildcard for peers", () => Cluster.layerSql({ host: "0.0.0.0" }), /belongs in listenHost/],
    ["a port out of range", () => Cluster.layerSql({ port: 70_000 }), /0 to 65535/],
    ["no url", () => Cluster.layerPostgres({} as any), /url must be/],
  ])("of a layer is a StartError: %s", async ([, layer, message]) => {
    const error = await Effect.runPromise(Effect.flip(Effect.scoped(Layer.build(layer()))) as any)
    expect(error).toBeInstanceOf(StartError)
    expect((error as Error).message).toMatch(message)
  })

  test("of one name for two definitions is a StartError", async () => {
    const [first, second] = times(2, () => KeyedRuntime.define({ name: "same", start }).layer)
    await expect(node(Layer.merge(first, second)).run(Effect.void)).rejects.toThrow('definition named "same"')
  })
})

test(
  "the in-memory node loads no driver and no sockets, and lets Node exit",
  { timeout: 180_000 },
  async () => {
    const program = fileURLToPath(new URL("alone.mjs", import.meta.url))
    const { stdout } = await promisify(execFile)(process.execPath, [program], { timeout: 170_000 })
    expect(stdout).toBe("3\nCluster.layerPostgres needs `npm install @effect/sql-pg`: not installed\n")
  },
)
