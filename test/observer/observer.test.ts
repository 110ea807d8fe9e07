import { once } from "node:events"
import { request } from "node:http"
import { connect } from "node:net"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import * as Tracer from "effect/Tracer"
import { describe, expect, test, vi } from "vitest"
import { Process, Runtime, Supervisor } from "boam"
import { Observer, ObserverError } from "boam/observer"
import { fragile, idle, observe } from "./support.ts"

/** fetch will not send a Host of our choice, and tidies a path. */
const ask = (url: string, { method = "GET", headers = {}, path = new URL(url).pathname } = {}) =>
  new Promise<number | undefined>((resolve, reject) => {
    request(url, { method, headers, path, agent: false }, (response) => resolve(response.resume().statusCode))
      .on("error", reject)
      .end()
  })

const stateOf = async (url: string, after = 0): Promise<any> =>
  (await fetch(`${url}state?after=${after}`)).json()
const rowOf = async (url: string, name: string) => (await stateOf(url)).rows.find((row) => row.name === name)
const eventually = <A>(check: () => Promise<A>) => vi.waitFor(check, { timeout: 30_000 })

describe("access", () => {
  test("it listens on loopback, and logs its address", async () => {
    const { url, logs } = await observe([])
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[\w-]{32}\/$/)
    expect(logs).toEqual([`The observer is at ${url}`])
    expect((await observe([])).url.slice(-33)).not.toBe(url.slice(-33))
  })

  test("nothing is served without the token", async () => {
    const { url } = await observe([], { allowKill: true })
    const token = new URL(url).pathname.slice(1, -1)
    const paths = [
      "/",
      "/state",
      "/main.js",
      "/kill/1",
      "//state",
      `/${token.slice(1)}/`,
      `/${token}x/state`,
      "/%zz/",
    ]
    for (const path of paths) expect(await ask(url, { path }), path).toBe(401)
    expect(await ask(url)).toBe(200)
    expect((await fetch(url.slice(0, -1))).url).toBe(url)
  })

  test("a token that was given reaches neither the log nor a span", async () => {
    const token = "a-token-of-our-own-choice"
    const spans: Array<string> = []
    const tracer = Tracer.make({
      span: (options) => (spans.push(options.name), new Tracer.NativeSpan(options)),
    })
    const { url, logs, run } = await observe(
      [],
      { token: Redacted.make(token) },
      Layer.succeed(Tracer.Tracer, tracer),
    )
    expect(url).toContain(token)
    expect(await ask(url)).toBe(200)
    await run(Effect.withSpan(Effect.void, "ours"))
    expect(spans).toEqual(["ours"])
    expect(logs.join()).not.toContain(token)
  })

  test("only loopback names are answered, on any port", async () => {
    const { url } = await observe([])
    for (const host of ["localhost:8000", "127.0.0.1", "[::1]:9"])
      expect(await ask(url, { headers: { host } }), host).toBe(200)
    for (const host of [
      "other.example",
      "localhost.other.example",
      "127.0.0.1.other.example:80",
      "a@localhost",
    ])
      expect(await ask(url, { headers: { host } }), host).toBe(403)
  })

  test("only the page's own files are served, under a strict policy", async () => {
    const { url } = await observe([])
    const page = await fetch(url)
    expect(page.headers.get("content-security-policy")).toMatch(
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    )
    const links = Array.from((await page.text()).matchAll(/(?:src|href)="([^"]+)"/g), ([, link]) => link)
    expect(links).toContain("main.js")
    for (const link of links) {
      expect(link).toMatch(/^\w+\.\w+$/)
      expect(await ask(url + link), link).toBe(200)
    }
    for (const name of ["main.ts", "tsconfig.json", "../routes.js", "%2e%2e/routes.js", "__proto__"])
      expect(await ask(url, { path: new URL(url).pathname + name }), name).toBe(404)
  })
})

describe("killing", () => {
  test("is off by default", async () => {
    const { url } = await observe([idle("worker")])
    const { pid } = await rowOf(url, "worker")
    expect(await ask(`${url}kill/${pid}`, { method: "POST", headers: { origin: new URL(url).origin } })).toBe(
      403,
    )
    expect(await rowOf(url, "worker")).toMatchObject({ pid, restarts: 0 })
  })

  test("takes a POST from the page's own origin, and nothing else", async () => {
    const { url } = await observe([idle("worker")], { allowKill: true })
    const { origin } = new URL(url)
    const { pid } = await rowOf(url, "worker")
    const post = (headers) => ask(`${url}kill/${pid}`, { method: "POST", headers })
    const foreign = [
      {},
      { origin: "null" },
      { origin: "http://other.example" },
      { origin: "http://127.0.0.1:1" },
      { origin, "sec-fetch-site": "same-site" },
    ]
    for (const headers of foreign) expect(await post(headers), JSON.stringify(headers)).toBe(403)
    expect(await ask(`${url}kill/${pid}`, { headers: { origin } })).toBe(405)
    expect(await rowOf(url, "worker")).toMatchObject({ pid, restarts: 0 })

    expect(await post({ origin })).toBe(204)
    await eventually(async () =>
      expect(await rowOf(url, "worker")).toMatchObject({
        status: "running",
        restarts: 1,
        lastExit: "killed",
      }),
    )
    expect(await post({ origin })).toBe(404)
  })
})

describe("state", () => {
  test("lists the tree in order, with each runtime's figures", async () => {
    const inner = Supervisor.childSpec({ name: "inner", children: [Runtime.childSpec({ name: "js" })] })
    const { url, run } = await observe([inner, idle("worker")])
    const before = await rowOf(url, "js")
    await run(Effect.all([Runtime.named("js").eval("1"), Runtime.named("js").eval("2")]))
    const { rows } = await stateOf(url)
    expect(rows.map(({ depth, name }) => `${depth} ${name}`)).toEqual([
      "0 root",
      "1 inner",
      "2 js",
      "1 worker",
    ])
    expect(rows[2].stats.memory).toBeGreaterThan(0)
    expect(rows[2].stats.calls - before.stats.calls).toBe(2)
  })

  test("has a guest's own stack, and sends each entry once", async () => {
    const { url, run } = await observe([Runtime.childSpec({ name: "js" }), fragile("caller")])
    const error = await run(
      Effect.flip(
        Runtime.named("js").eval("function f() { throw new RangeError('no') }\nf()", { filename: "rule.js" }),
      ),
    )
    await run(Process.send("caller", error))
    await eventually(async () => expect((await stateOf(url)).totals).toEqual({ crashes: 1, restarts: 1 }))
    const { crashes, restarts, serial } = await stateOf(url)
    expect(crashes).toMatchObject([
      { name: "caller", summary: "RangeError: no", stack: expect.stringContaining("at f (rule.js:1:") },
    ])
    expect(restarts).toMatchObject([{ name: "caller", summary: "restart 1" }])
    expect(await stateOf(url, serial)).toMatchObject({ crashes: [], restarts: [] })
  })

  test("stays small through many crashes with huge messages", async () => {
    const { url, run } = await observe([fragile("noisy")])
    for (let n = 1; n <= 60; n++) {
      const pid = await run(Process.resolve<Error>("noisy"))
      await run(
        Effect.andThen(Process.send(pid, new Error(`${n} ${"x".repeat(100_000)}`)), Process.awaitExit(pid)),
      )
    }
    await eventually(async () => expect((await stateOf(url)).totals.crashes).toBe(60))
    const state = await stateOf(url)
    expect(state.crashes).toHaveLength(50)
    expect(state.crashes.at(-1).summary).toMatch(/^Error: 60 x+…$/)
    expect(JSON.stringify(state).length).toBeLessThan(1_000_000)
  })
})

describe("starting and stopping", () => {
  const failureOf = (options) =>
    Effect.runPromise(Effect.flip(Effect.scoped(Layer.build(Observer.layer(options)))))

  test.each([
    [{ host: "localhost" }, /no option "host"; its options are port, token, allowKill/],
    [{ port: "4370" }, /port must be a whole number/],
    [{ token: "short" }, /^(?!.*short).*token must be 16 to 256/],
    [{ allowKill: "false" }, /allowKill must be true or false/],
  ])("%j is refused", async (options, message) => {
    const error = await failureOf(options)
    expect(error).toBeInstanceOf(ObserverError)
    expect(error.message).toMatch(message)
  })

  test("a port in use is a typed error, and stopping ends open connections", async () => {
    const { url, stop } = await observe([])
    const port = Number(new URL(url).port)
    expect((await failureOf({ port })).message).toMatch(new RegExp(`port ${port}.*EADDRINUSE`))
    const spare = connect(port, "127.0.0.1").resume()
    await once(spare, "connect")
    await ask(url)
    await Promise.all([once(spare, "close"), stop()])
  })
})
