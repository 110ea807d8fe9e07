import { createServer } from "node:http"
import { text } from "node:stream/consumers"
import { Runtime, RuntimePool, Supervisor } from "boam"
import { Deferred, Effect, Fiber, Layer, Metric, Option, Tracer } from "effect"
import { FetchHttpClient } from "effect/http"
import { Otlp, PrometheusMetrics } from "effect/observability"
import { expect, onTestFinished, test } from "vitest"

const run = (body) =>
  Effect.runPromise(
    Effect.gen(body).pipe(
      Effect.scoped,
      Effect.provideService(Metric.MetricRegistry, new Map()),
    ) as Effect.Effect<any>,
  )

const sample = (page: string, name: string) =>
  Number(
    page
      .split("\n")
      .find((line) => line.startsWith(`${name} `))
      ?.split(" ")
      .at(-1),
  )

test("calls, latency, kills, restarts and memory reach Prometheus", () =>
  run(function* () {
    yield* Supervisor.make({ strategy: "one_for_one", children: [Runtime.childSpec({ name: "metered" })] })
    const js = Runtime.named("metered")
    yield* Effect.flip(js.eval("null.x"))
    yield* Effect.flip(js.eval("for (;;);", { timeout: 20 }))
    yield* js.exec("var held = new Uint8Array(2 ** 23)")
    const page = yield* PrometheusMetrics.format()
    for (const outcome of ["ok", "GuestError", "LimitExceeded"])
      expect(sample(page, `boam_calls_total{outcome="${outcome}"}`)).toBe(1)
    expect(sample(page, "boam_call_duration_seconds_count")).toBe(3)
    expect(sample(page, "boam_call_duration_seconds_sum")).toBeGreaterThan(0.02)
    expect(sample(page, 'boam_kills_total{cause="time"}')).toBe(1)
    expect(sample(page, 'boam_restarts_total{supervisor="unnamed"}')).toBe(1)
    expect(sample(page, "boam_runtimes")).toBe(1)
    expect(sample(page, "boam_memory_bytes")).toBeGreaterThan(2 ** 23)
  }))

test("the pool's gauges follow its queue, and return to zero", () =>
  run(function* () {
    const held = yield* Deferred.make<void>()
    const pool = yield* RuntimePool.make({ size: 1, expose: { hold: () => Deferred.await(held) } })
    const jobs = yield* Effect.forEach([1, 2, 3], () =>
      Effect.forkChild(pool.call("hold"), { startImmediately: true }),
    )
    expect(sample(yield* PrometheusMetrics.format(), "boam_pool_queue")).toBe(2)
    yield* Deferred.succeed(held, undefined)
    yield* Fiber.joinAll(jobs)
    yield* pool.stop()
    const page = yield* PrometheusMetrics.format()
    expect(
      ["boam_pool_queue", "boam_runtimes", "boam_memory_bytes"].map((name) => sample(page, name)),
    ).toEqual([0, 0, 0])
  }))

test("a handler's span is a child of the call that caused it, when calls overlap too", async () => {
  const spans: Array<Tracer.Span> = []
  const tracer = Tracer.make({ span: (options) => spans[spans.push(new Tracer.NativeSpan(options)) - 1]! })
  const lineage = (span): Array<string> =>
    span ? [...lineage(Option.getOrUndefined(span.parent)), span.name] : []
  const program = Effect.gen(function* () {
    const js = yield* Runtime.make({
      exports: { lookUp: (key: string) => Effect.withSpan(Effect.sleep(1), `query ${key}`) },
    })
    const request = (key, delay) =>
      Effect.withSpan(
        js.eval(`await new Promise((r) => setTimeout(r, ${delay})); beam.callAsync("lookUp", "${key}")`),
        `request ${key}`,
      )
    yield* Effect.all([request("a", 30), request("b", 1)], { concurrency: 2 })
  })
  await Effect.runPromise(program.pipe(Effect.scoped, Effect.withTracer(tracer)))
  for (const key of ["a", "b"]) {
    expect(lineage(spans.find(({ name }) => name === `query ${key}`))).toEqual([
      `request ${key}`,
      "boam.eval",
      "boam.dispatch lookUp",
      `query ${key}`,
    ])
  }
})

test("spans and metrics export over OTLP", async () => {
  const received = { "/v1/traces": "", "/v1/metrics": "", "/v1/logs": "" }
  const collector = createServer(async (request, response) => {
    received[request.url!] += await text(request)
    response.end()
  })
  await new Promise<void>((resolve) => collector.listen(0, "127.0.0.1", resolve))
  onTestFinished(() => void collector.close().closeAllConnections())
  const baseUrl = `http://127.0.0.1:${collector.address()!["port"]}`
  const Exporter = Otlp.layerJson({
    baseUrl,
    resource: { serviceName: "test" },
    shutdownTimeout: "20 seconds",
  }).pipe(Layer.provide(FetchHttpClient.layer))
  const program = Effect.flatMap(Runtime.make({ expose: { ping: () => 1 } }), (js) => js.call("ping"))
  await Effect.runPromise(program.pipe(Effect.scoped, Effect.provide(Exporter)))
  expect(received["/v1/traces"]).toContain('"boam.call"')
  expect(received["/v1/traces"]).toContain('"boam.dispatch ping"')
  expect(received["/v1/metrics"]).toContain('"boam_calls_total"')
})
