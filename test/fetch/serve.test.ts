import { Readable } from "node:stream"
import { Boam, Runtime, RuntimePool } from "boam"
import { Cause, Effect, Exit, Fiber } from "effect"
import { describe, expect, onTestFinished, test } from "vitest"
import { failure, gate, isolations, start } from "../support/runtimes.ts"
import { serve } from "./support.ts"

const WORKER = `
  const encode = (text) => new TextEncoder().encode(text)
  const routes = {
    async echo(request) { return Response.json([request.method, request.url, [...request.headers], await request.text(), request instanceof Request], { status: 201, statusText: "Made", headers: [["set-cookie", "a=1"], ["set-cookie", "b=2"]] }) },
    mirror: (request) => new Response(request.body),
    empty: () => new Response(null, { status: 204 }),
    large: () => new Response(new Uint8Array(300_000).fill(7)),
    short: () => new Response(ReadableStream.from([encode("a"), encode("b")])),
    endless: () => new Response(new ReadableStream({ pull: (c) => c.enqueue(new Uint8Array(30_000)), cancel: () => beam.call("note", "cancelled") })),
    stalled: (request) => new Promise(() => { request.signal.onabort = () => beam.call("note", request.signal.reason.name); beam.call("started") }),
    later(request, env, { waitUntil }) { waitUntil(beam.callAsync("pause").then(() => beam.call("note", "written"))); if (request.method === "PUT") throw new Error("after"); return new Response("now") },
    context: async () => new Response(await beam.callAsync("whose")),
    throws() { throw new URIError("no route") },
    breaks: () => new Response(new ReadableStream({ start: (c) => c.enqueue(encode("a")), pull() { throw new URIError("midway") } })),
    text: () => new Response(ReadableStream.from(["text"])),
    bloated: () => new Response("", { headers: { a: "a".repeat(200_000) } }),
    wrong: () => ({ status: 200 }),
    spins() { for (;;); },
  }
  export default { routes, fetch(request, ...rest) { return this.routes[new URL(request.url).pathname.slice(1)](request, ...rest) } }
  export const other = () => new Response("other")`

const to = (path: string, init?) => new Request(`https://app.example/${path}`, { duplex: "half", ...init })

const worker = () => {
  const [noted, started, paused] = [gate(), gate(), gate()]
  const exports = { note: noted.open, started: started.open, pause: () => paused.opened }
  return {
    options: { prelude: WORKER, exports },
    noted: noted.opened,
    started: started.opened,
    resume: paused.open,
  }
}

const startPool = async (options) => {
  const pool = await Boam.pool({ size: 1, ...options })
  onTestFinished(() => pool.stop())
  return pool
}

const kinds = isolations.flatMap((isolation) => [
  { kind: "runtime", begin: start, isolation, values: isolation === "thread" ? "json" : "structured" },
  { kind: "pool", begin: startPool, isolation, values: isolation === "thread" ? "structured" : "json" },
])

describe.each(kinds)(
  "a $kind in $isolation isolation with $values values",
  ({ begin, isolation, values }) => {
    const open = async (extra = {}) => {
      const host = worker()
      return { ...host, js: await begin({ ...host.options, isolation, values, ...extra }) }
    }

    test("gives the request to default.fetch, or to the handler named", async () => {
      const { js } = await open({ limits: { valueSize: 100_000 } })
      const response = await js.fetch(to("echo?q=é", { method: "POST", body: "é", headers: { "x-a": "1" } }))
      expect([
        response instanceof Response,
        response.status,
        response.statusText,
        response.headers.getSetCookie(),
      ]).toEqual([true, 201, "Made", ["a=1", "b=2"]])
      expect(await response.json()).toEqual([
        "POST",
        "https://app.example/echo?q=%C3%A9",
        [
          ["content-type", "text/plain;charset=UTF-8"],
          ["x-a", "1"],
        ],
        "é",
        true,
      ])
      expect(await js.fetch(to("empty"))).toMatchObject({ status: 204, body: null })
      expect(
        Buffer.from(await (await js.fetch(to("large"))).arrayBuffer()).equals(Buffer.alloc(300_000, 7)),
      ).toBe(true)
      expect(await (await js.fetch(to(""), { handler: "other" })).text()).toBe("other")
    })

    test("streams both bodies at once", async () => {
      const { js } = await open()
      const { readable, writable } = new TransformStream()
      const [writer, reader] = [
        writable.getWriter(),
        (await js.fetch(to("mirror", { method: "POST", body: readable }))).body!.getReader(),
      ]
      for (const byte of [0, 255]) {
        void writer.write(Uint8Array.of(byte))
        expect((await reader.read()).value).toEqual(Uint8Array.of(byte))
      }
      void writer.close()
      expect((await reader.read()).done).toBe(true)
    })

    test("an endless body waits for its reader, and is cancelled with it", async () => {
      const { js, noted } = await open({ limits: { memory: 16 << 20 } })
      const reader = (await js.fetch(to("endless"))).body!.getReader()
      for (let size = 0; size < 20 << 20;) size += (await reader.read()).value!.length
      await reader.cancel()
      expect(await noted).toBe("cancelled")
      expect((await js.fetch(to("empty"))).status).toBe(204)
    })

    test.each(["request", "option"])(
      "the %s's signal rejects the call, and aborts the guest's request",
      async (which) => {
        const { js, started, noted } = await open()
        const aborter = new AbortController()
        const { signal } = aborter
        const pending = failure(
          which === "request" ? js.fetch(to("stalled", { signal })) : js.fetch(to("stalled"), { signal }),
        )
        await started
        aborter.abort(new RangeError("gone"))
        expect([await pending, await noted]).toEqual([signal.reason, "AbortError"])
        expect(await failure(js.fetch(to("empty", { signal })))).toBe(signal.reason)
        expect((await js.fetch(to("empty"))).status).toBe(204)
      },
    )

    test("work given to waitUntil is finished after the response, or before a failure", async () => {
      const [first, second] = [await open(), await open()]
      const aborter = new AbortController()
      expect(await (await first.js.fetch(to("later", { signal: aborter.signal }))).text()).toBe("now")
      aborter.abort()
      first.resume()
      second.resume()
      expect(await failure(second.js.fetch(to("later", { method: "PUT" })))).toMatchObject({
        _tag: "GuestError",
      })
      expect([await first.noted, await second.noted]).toEqual(["written", "written"])
    })

    test("a failure is the call's before the headers, and the body's after them", async () => {
      const { js } = await open()
      const failing = (path: string, options?) =>
        failure(js.fetch(to(path), options).then((response) => response.text()))
      expect(await failing("throws")).toMatchObject({
        _tag: "GuestError",
        kind: "URIError",
        location: { filename: "<prelude>" },
      })
      expect(await failing("breaks")).toMatchObject({ _tag: "GuestError", kind: "URIError" })
      expect(await failing("text")).toMatchObject({
        kind: "TypeError",
        message: expect.stringContaining("non-Uint8Array"),
      })
      expect(await failing("wrong")).toMatchObject({
        message: expect.stringContaining("default.fetch must give a Response, but gave object"),
      })
      expect(await failing("bloated")).toMatchObject({
        _tag: "ValueError",
        message: expect.stringContaining("headers"),
      })
      expect(await failing("", { handler: "nothing" })).toMatchObject({ kind: "ReferenceError" })
      expect(await failing("spins", { timeout: 200 })).toMatchObject({ limit: "time" })
      expect((await js.fetch(to("empty"))).status).toBe(204)
    })
  },
)

test("a short body that is never read does not hold a pool's worker", async () => {
  const pool = await startPool(worker().options)
  const responses = [
    await pool.fetch(to("short")),
    await pool.fetch(to("large")),
    await pool.lease((js) => js.fetch(to("empty"))),
  ]
  expect(await responses[0].text()).toBe("ab")
})

test("a pool takes a request's tenant, which a runtime refuses", async () => {
  const [pool, js] = [await startPool(worker().options), await start(worker().options)]
  expect((await pool.fetch(to("empty"), { tenant: "acme", cpu: "5 seconds" })).status).toBe(204)
  expect(await failure(js.fetch(to("empty"), { tenant: "acme" } as never))).toBeInstanceOf(TypeError)
})

test("each request's handlers get its own context", async () => {
  const js = await start({ prelude: WORKER, fallback: (_name, _args, call) => call.context })
  const texts = ["a", "b"].map(async (context) => (await js.fetch(to("context"), { context })).text())
  expect(await Promise.all(texts)).toEqual(["a", "b"])
})

test("a reset fails a body that is streaming, and leaves a request made after it alone", async () => {
  const js = await start(worker().options)
  const endless = await js.fetch(to("endless"))
  const [, later] = await Promise.all([js.reset(), js.fetch(to("mirror", { method: "POST", body: "kept" }))])
  expect(await later.text()).toBe("kept")
  expect(await failure(endless.arrayBuffer())).toMatchObject({ _tag: "RuntimeExited" })
})

test("a Node server can answer though the guest ignores the request's body", async () => {
  const js = await start(worker().options)
  const { origin } = await serve(async (incoming, outgoing) => {
    const response = await js.fetch(to("short", { method: "POST", body: Readable.toWeb(incoming) }))
    outgoing.end(await response.text())
  })
  expect(await (await fetch(origin, { method: "POST", body: "ignored" })).text()).toBe("ab")
})

test("a guest can pass a request on with its own fetch", async () => {
  const js = await start({
    prelude: "export default { fetch: (request) => fetch(request) }",
    fetch: (request) => new Response(request.body),
  })
  expect(await (await js.fetch(to("", { method: "POST", body: "é".repeat(200_000) }))).text()).toBe(
    "é".repeat(200_000),
  )
})

test("misuse is a TypeError", async () => {
  const js = await start(worker().options)
  const used = to("echo", { method: "POST", body: "x" })
  await used.text()
  const calls = [
    ["https://app.example"],
    [used],
    [to(""), { handler: 1 }],
    [to(""), { schema: {} }],
    [to(""), { signal: {} }],
    [to(""), { timeout: -1 }],
    [to(""), null],
  ]
  for (const args of calls) expect(await failure((js.fetch as any)(...args))).toBeInstanceOf(TypeError)
})

test("the Effect API gives responses and typed failures, and an interruption aborts the request", async () => {
  const { options, started, noted } = worker()
  const program = Effect.gen(function* () {
    const [js, pool] = [yield* Runtime.make(options), yield* RuntimePool.make({ ...options, size: 1 })]
    const response = yield* pool.fetch(to("short"))
    expect(yield* Effect.promise(() => response.text())).toBe("ab")
    expect(yield* Effect.flip(js.fetch(to("throws")))).toMatchObject({ _tag: "GuestError" })
    const misused = yield* Effect.exit(js.fetch("/" as never))
    expect(Exit.isFailure(misused) && Cause.hasDies(misused.cause)).toBe(true)
    const fiber = yield* Effect.forkChild(js.fetch(to("stalled")))
    yield* Effect.promise(() => started)
    yield* Fiber.interrupt(fiber)
    expect(yield* Effect.promise(() => noted)).toBe("AbortError")
  })
  await Effect.runPromise(Effect.scoped(program))
})
