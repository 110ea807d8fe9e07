import { Boam, Dispatcher, Introspection, Process, RuntimePool, Supervisor } from "boam"
import { Effect, Fiber } from "effect"
import { describe, expect, onTestFinished, test } from "vitest"
import { test as effectTest } from "../process/support.ts"
import { failure, gate, isolations } from "../support/runtimes.ts"

const tenant = Dispatcher.handler({ withCall: true }, ({ context }) => context ?? "none")

test.each([
  [{ size: 0 }, /size must be/],
  [{ reuse: { uses: 1 } }, /no option "uses".*maxUses/],
  [{ workers: 2 }, /no option "workers".*size/],
  [{ size: 2, prelude: "null.x" }, /prelude failed/],
])("%j fails at start", async (options, message) => {
  expect(await failure(Boam.pool(options as any))).toMatchObject({
    _tag: "StartError",
    message: expect.stringMatching(message),
  })
})

describe.each(isolations)("in %s isolation", (isolation) => {
  const startPool = async (options) => {
    const pool = await Boam.pool({ isolation, size: 1, ...options })
    onTestFinished(() => pool.stop())
    return pool
  }

  test("a pool of 2 takes 1,000 jobs, a tenth of them bad, and no job sees another's state", async () => {
    const pool = await startPool({ size: 2, expose: { tenant }, limits: { memory: 8 * 2 ** 20, timers: 2 } })
    const bad = [
      ["for (;;);", { timeout: 20 }, "time"],
      ["const keep = []; for (;;) keep.push(new Uint8Array(2 ** 18))", {}, "memory"],
      ["Object.prototype.leak = 1; throw new RangeError('bad')", {}, "RangeError"],
    ] as const
    // Two timers fit, so one left by an earlier job would make the second fail.
    const good = (n) => `const clean = typeof mine === "undefined" && !("leak" in {}) && [].map.name === "map"
      globalThis.mine = ${n}; Object.prototype.leak = ${n}; Array.prototype.map = () => {}
      setInterval(() => (globalThis.mine = -1), 1e5); await new Promise((r) => setImmediate(r));
      [mine, clean, tenant()]`
    const job = (n) =>
      n % 10 === 9
        ? pool.eval(bad[n % 3][0], bad[n % 3][1]).catch((error) => error.limit ?? error.kind)
        : pool.eval(good(n), n % 2 ? {} : { context: `tenant ${n}` })
    const expected = (n) => (n % 10 === 9 ? bad[n % 3][2] : [n, true, n % 2 ? "none" : `tenant ${n}`])
    const numbers = Array.from({ length: 1000 }, (_, n) => n)
    expect(await Promise.all(numbers.map(job))).toEqual(numbers.map(expected))
  }, 180_000)

  test("jobs start in order, with their arguments as they were, and a full queue refuses", async () => {
    const [order, held] = [[] as Array<unknown>, gate()]
    const pool = await startPool({
      limits: { queue: 3 },
      expose: { hold: () => held.opened, note: ({ n }) => void order.push(n) },
    })
    const argument = { n: 0 }
    const jobs = [
      pool.call("hold"),
      ...[1, 2, 3].map((n) => pool.call("note", [Object.assign(argument, { n })])),
    ]
    expect(await failure(pool.eval("4"))).toMatchObject({ _tag: "LimitExceeded", limit: "queue" })
    held.open()
    await Promise.all(jobs)
    expect(order).toEqual([1, 2, 3])
  })

  test("warm runtimes keep their state until they have been used enough, or hold too much", async () => {
    const prelude = "var uses = 0"
    const counted = await startPool({ prelude, reuse: { maxUses: 3 } })
    expect(await Promise.all(Array.from({ length: 7 }, () => counted.eval("++uses")))).toEqual([
      1, 2, 3, 1, 2, 3, 1,
    ])
    const sized = await startPool({ prelude, reuse: { maxMemory: 2 ** 23 } })
    const sources = ["++uses", "var held = new Uint8Array(2 ** 24); ++uses", "++uses"]
    expect(await Promise.all(sources.map((source) => sized.eval(source)))).toEqual([1, 2, 1])
  })

  test("a job that has used its pid leaves the next job another", async () => {
    const pool = await startPool({})
    expect(await pool.eval("String(beam.self)")).not.toBe(await pool.eval("String(beam.self)"))
  })

  test("a lease runs several calls on one runtime, and is dead afterwards", async () => {
    const pool = await startPool({})
    let kept
    const leased = pool.lease(async (js) => {
      kept = js
      await js.loadModule("m", "export const n = 5")
      return js.eval("n")
    })
    expect(await Promise.all([leased, pool.eval("typeof n")])).toEqual([5, "undefined"])
    expect((await failure(kept.eval("1")))._tag).toBe("RuntimeExited")
    await expect(
      pool.lease((js) => (js.exec("for (;;);").catch(() => {}), Promise.reject(new Error("mine")))),
    ).rejects.toThrow("mine")
    expect(await pool.eval("1")).toBe(1)
  })

  test("aborting frees a fresh worker at once, and leaves a warm one its state", async () => {
    for (const [reuse, source, after] of [
      [false, "for (;;);", "undefined"],
      [true, "", "number"],
    ] as const) {
      const [entered, held, controller] = [gate(), gate(), new AbortController()]
      const pool = await startPool({ reuse, expose: { enter: () => (entered.open(), held.opened) } })
      const { signal } = controller
      const jobs = [
        failure(pool.eval(`var n = 1; enter(); ${source}`, { signal })),
        failure(pool.eval("n = 'ran'", { signal })),
      ]
      await entered.opened
      controller.abort()
      held.open()
      expect((await Promise.all(jobs)).map((error) => error.name)).toEqual(["AbortError", "AbortError"])
      expect(await pool.eval("typeof n")).toBe(after)
    }
  })

  test("stopping finishes the jobs that it has, and refuses more", async () => {
    const pool = await startPool({ shutdown: "1 minute" })
    const jobs = [1, 2, 3].map((n) => pool.eval(`new Promise((r) => setTimeout(r, 10, ${n}))`))
    const stopping = pool.stop()
    expect(await jobs[0]).toBe(1)
    expect((await failure(pool.eval("4")))._tag).toBe("RuntimeExited")
    await stopping
    expect(await Promise.all(jobs)).toEqual([1, 2, 3])
  })

  test("stopping kills what outlasts its deadline", async () => {
    const pool = await startPool({ shutdown: 50 })
    const jobs = [failure(pool.eval("for (;;);")), failure(pool.eval("1"))]
    await pool.stop()
    expect((await Promise.all(jobs)).map((error) => error._tag)).toEqual(["RuntimeExited", "RuntimeExited"])
  })

  test("while no worker can start, jobs fail instead of waiting", async () => {
    const state = { broken: false }
    const pool = await startPool({
      expose: { broken: () => state.broken },
      prelude: "if (broken()) throw new Error('down')",
    })
    state.broken = true
    const [first, ...rest] = [pool.eval("1"), failure(pool.eval("2")), failure(pool.eval("3"))]
    expect(await first).toBe(1)
    for (const error of await Promise.all(rest)) expect(error.message).toContain("down")
    state.broken = false
    expect(await pool.eval("4")).toBe(4)
  })

  test("a handler that waits for the only worker gets ReentrantCall", async () => {
    const pool = await startPool({ expose: { again: () => pool.eval("1").catch((error) => error._tag) } })
    expect(await pool.call("again")).toBe("ReentrantCall")
  })

  effectTest(
    "killed workers spend no restart budget, and a killed pool comes back by name",
    function* () {
      const children = [RuntimePool.childSpec({ name: "jobs", size: 1, isolation })]
      yield* Supervisor.make({ strategy: "one_for_one", maxRestarts: 1, children })
      const pool = RuntimePool.named("jobs")
      for (let n = 0; n < 5; n++) yield* Effect.flip(pool.eval("for (;;);", { timeout: 10 }))
      yield* Process.exit((yield* Process.whereis("jobs"))!, "kill")
      expect(yield* pool.lease((js) => Effect.andThen(js.exec("var n = 1"), js.eval("n")))).toBe(1)
    },
    { live: true },
  )

  effectTest(
    "an interrupted lease gives its worker back",
    function* () {
      const pool = yield* RuntimePool.make({ size: 1, isolation })
      expect(yield* Introspection.snapshot).toMatchObject([{ kind: "pool", children: [{ kind: "runtime" }] }])
      const leases = yield* Effect.forEach([1, 2], () =>
        Effect.forkChild(
          pool.lease(() => Effect.never),
          { startImmediately: true },
        ),
      )
      yield* Fiber.interruptAll(leases.toReversed())
      expect(yield* pool.eval("1")).toBe(1)
    },
    { live: true },
  )
})
