import { Boam, Dispatcher, Introspection, RuntimePool } from "boam"
import { Effect, Fiber, Metric } from "effect"
import { describe, expect, onTestFinished, test } from "vitest"
import { test as effectTest } from "../process/support.ts"
import { failure, gate, isolations } from "../support/runtimes.ts"

/** A handler that holds each call until `release`, and a wait for a number of calls. */
const holding = () => {
  const [seen, release] = [[] as Array<unknown>, gate()]
  let wake = () => {}
  const hold = (name) => {
    seen.push(name)
    wake()
    return release.opened
  }
  const until = async (count) => {
    while (seen.length < count) await new Promise<void>((resolve) => (wake = resolve))
  }
  return { seen, hold, until, release: () => release.open(1) }
}

const startPool = async (options) => {
  const pool = await Boam.pool({ size: 1, ...options })
  onTestFinished(() => pool.stop())
  return pool
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))

test.each([
  [{ size: 2, maxSize: 1 }, /maxSize must be.*at least size/],
  [{ maxSize: Infinity }, /maxSize must be/],
  [{ perTenant: { concurrency: 0 } }, /perTenant.concurrency must be/],
  [{ perTenant: { jobs: 1 } }, /no option "jobs"/],
])("%j fails at start", async (options: any, message) => {
  expect(await failure(Boam.pool(options))).toMatchObject({
    _tag: "StartError",
    message: expect.stringMatching(message),
  })
})

test("only a pool's jobs take a tenant, which is a string", async () => {
  const pool = await startPool({})
  expect(await failure(pool.eval("1", { tenant: 5 as any }))).toBeInstanceOf(TypeError)
  expect(await failure(pool.lease((js) => js.eval("1", { tenant: "a" } as any)))).toBeInstanceOf(TypeError)
  expect(await pool.lease((js) => js.eval("1"), { tenant: "a" })).toBe(1)
})

test("a quiet tenant's job goes before a flood that came first, and each tenant's jobs keep their order", async () => {
  const order: Array<string> = []
  const pool = await startPool({ expose: { note: (name) => void order.push(name) } })
  const job = (tenant, n) => pool.eval(`note("${tenant}${n}")`, { tenant })
  await Promise.all([...times(30, (n) => job("noisy", n)), job("quiet", 0)])
  expect(order.indexOf("quiet0")).toBe(1)
  expect(order.filter((name) => name !== "quiet0")).toEqual(times(30, (n) => `noisy${n}`))
})

test("tenants share time, and not a number of jobs", async () => {
  const order: Array<string> = []
  const note = (name, millis) => new Promise((resolve) => setTimeout(resolve, millis, order.push(name)))
  const pool = await startPool({ reuse: true, expose: { note } })
  const long = times(2, () => pool.call("note", ["long", 1000], { tenant: "long" }))
  await Promise.all([...long, ...times(5, () => pool.call("note", ["short", 0], { tenant: "short" }))])
  expect(order).toEqual(["long", ...times(5, () => "short"), "long"])
})

test("one tenant's flood fills only its own queue", async () => {
  const { hold, until, release } = holding()
  const pool = await startPool({ expose: { hold }, perTenant: { queue: 2 } })
  const jobs = times(3, () => pool.eval("hold()", { tenant: "noisy" }))
  expect(await failure(pool.eval("1", { tenant: "noisy" }))).toMatchObject({
    limit: "queue",
    message: expect.stringMatching(/"noisy".*perTenant.queue/),
  })
  jobs.push(pool.eval("1", { tenant: "quiet" }), ...times(3, () => pool.eval("1")))
  await until(1)
  release()
  expect(await Promise.all(jobs)).toEqual(times(7, () => 1))
})

test("a flood that fills limits.queue leaves others their share of it", async () => {
  const { hold, release } = holding()
  const pool = await startPool({ expose: { hold }, limits: { queue: 4 } })
  const jobs = [
    ...times(5, () => pool.eval("hold()", { tenant: "noisy" })),
    ...times(2, () => pool.eval("1", { tenant: "quiet" })),
  ]
  for (const tenant of ["noisy", "quiet"])
    expect(await failure(pool.eval("1", { tenant }))).toMatchObject({ limit: "queue" })
  release()
  expect(await Promise.all(jobs)).toEqual(times(7, () => 1))
})

test("perTenant.concurrency leaves the other workers to other tenants", async () => {
  const { seen, hold, until, release } = holding()
  const pool = await startPool({ size: 3, expose: { hold }, perTenant: { concurrency: 2 } })
  const jobs = times(4, () => pool.eval("hold('noisy')", { tenant: "noisy" }))
  await until(2)
  expect([await pool.eval("2", { tenant: "quiet" }), seen]).toEqual([2, ["noisy", "noisy"]])
  release()
  expect(await Promise.all(jobs)).toEqual([1, 1, 1, 1])
})

describe.each(isolations)("in %s isolation", (isolation) => {
  test.each([
    ["a blocking call", "beam.call('hold', 0)"],
    ["an asynchronous call", "await beam.callAsync('hold', 0)"],
    [
      "a timer",
      "let done; beam.callAsync('hold', 0).then((x) => (done = x)); while (!done) await new Promise((r) => setTimeout(r, 20)); done",
    ],
  ])("jobs that wait for %s give up their turn, up to maxSize", async (_, source) => {
    const { seen, hold, until, release } = holding()
    const pool = await startPool({ isolation, maxSize: 6, exports: { hold } })
    const jobs = times(8, () => pool.eval(source))
    await until(6)
    expect(await failure(pool.eval("1", { signal: AbortSignal.timeout(100) }))).toMatchObject({
      name: "TimeoutError",
    })
    expect(seen).toHaveLength(6)
    release()
    expect(await Promise.all(jobs)).toEqual(times(8, () => 1))
  })

  test("no more than size compute at once, after their waits too", async () => {
    const { hold, until, release } = holding()
    const pool = await startPool({ isolation, maxSize: 4, exports: { hold } })
    const busy = "const from = Date.now(); while (Date.now() < from + 30); [from, Date.now()]"
    const waits = ["beam.call('hold', 0)", "await beam.callAsync('hold', 0)"]
    const jobs = times(4, (n) => pool.eval(`${waits[n % 2]}; ${busy}`))
    await until(4)
    release()
    const spans = (await Promise.all(jobs)).toSorted(([a], [b]) => a - b)
    expect(spans.filter(([from], index) => index > 0 && from < spans[index - 1][1])).toEqual([])
  })

  test("a job that is killed or cancelled while it waits for a turn frees its place", async () => {
    const { hold, until, release } = holding()
    const pool = await startPool({ isolation, maxSize: 3, exports: { hold } })
    const [cancel, stopSpin] = [new AbortController(), new AbortController()]
    const cancelled = failure(pool.eval("beam.call('hold', 0)", { signal: cancel.signal }))
    const killed = failure(pool.eval("beam.call('hold', 0)", { timeout: 2000 }))
    await until(2)
    const spinning = failure(pool.eval("beam.callAsync('hold', 0); for (;;);", { signal: stopSpin.signal }))
    await until(3)
    release()
    expect(await killed).toMatchObject({ limit: "time" })
    cancel.abort()
    stopSpin.abort()
    await Promise.all([cancelled, spinning])
    expect(await Promise.all(times(5, () => pool.eval("1")))).toEqual(times(5, () => 1))
  })

  test("an idle lease gives up its turn, and a handler can give its own pool a job", async () => {
    const inner = Dispatcher.handler({}, () => pool.eval("20"))
    const pool = await startPool({ isolation, maxSize: 3, expose: { inner } })
    expect(await pool.lease(async (js) => (await pool.eval("inner() + 1")) + (await js.eval("21")))).toBe(42)
  })
})

effectTest("the snapshot and the metrics show queued, computing and waiting jobs", function* () {
  const { hold, until, release } = holding()
  const pool = yield* RuntimePool.make({ size: 1, maxSize: 3, exports: { hold } })
  const sources = [
    "beam.call('hold', 0)",
    "beam.call('hold', 0)",
    "beam.callAsync('hold', 0); for (;;);",
    "1",
  ]
  const jobs = yield* Effect.forEach(sources, (source) =>
    Effect.forkChild(pool.eval(source), { startImmediately: true }),
  )
  const gauges = Effect.map(Metric.snapshot, (all) =>
    ["queue", "computing", "waiting"].map(
      (name) => (all.find(({ id }) => id === `boam_pool_${name}`) as any).state.value,
    ),
  )
  yield* Effect.promise(() => until(3))
  const node = (yield* Introspection.snapshot).find(({ kind }) => kind === "pool")
  expect(node?.stats).toEqual({ size: 1, running: 3, queue: 1, computing: 1, waiting: 2 })
  expect(yield* gauges).toEqual([1, 1, 2])
  yield* Fiber.interruptAll(jobs)
  release()
  expect(yield* gauges).toEqual([0, 0, 0])
})
