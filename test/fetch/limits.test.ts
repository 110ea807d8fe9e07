import { once } from "node:events"
import { gzipSync } from "node:zlib"
import { Boam } from "boam"
import { describe, expect, onTestFinished, test } from "vitest"
import { runNode } from "../support/programs.ts"
import { failure, gate, isolations, start } from "../support/runtimes.ts"
import { outcomeOf, routes, serve } from "./support.ts"

const limited = (option: string) => ({
  name: "TypeError",
  code: "ERR_FETCH_LIMIT",
  message: expect.stringContaining(option),
})

/** A server that begins one response and never ends it. */
const endless = async () => {
  const closed = gate()
  const server = await serve((request, response) => {
    response.write("first")
    void once(request.socket, "close").then(closed.open, closed.open)
  })
  return Object.assign(server, { fetch: { allow: [server.origin] }, closed: closed.opened })
}

describe.each(isolations)("in %s isolation", (isolation) => {
  test("a body may reach limits.fetchSize, in either direction and after decompression, and no more", async () => {
    const { origin } = await serve((request, response) => {
      const size = Number(request.url!.slice(1))
      request
        .resume()
        .on("end", () =>
          response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("a".repeat(size))),
        )
    })
    const js = await start({ isolation, fetch: { allow: [origin] }, limits: { fetchSize: 100_000 } })
    const post = (body: string) =>
      js.eval(outcomeOf(`${origin}/1`, `{ method: "POST", duplex: "half", body: ${body} }`))
    expect(await js.eval(outcomeOf(`${origin}/100000`))).toHaveLength(100_000)
    expect([
      await post("new Uint8Array(1e5)"),
      await post("new Blob([new Uint8Array(1e5)]).stream()"),
    ]).toEqual(["a", "a"])
    const over = [
      js.eval(outcomeOf(`${origin}/100001`)),
      post("new Uint8Array(1e5 + 1)"),
      post("new ReadableStream({ pull: (c) => c.enqueue(new Uint8Array(999)) })"),
    ]
    expect(await Promise.all(over)).toEqual(Array(3).fill(limited("limits.fetchSize")))
    expect(await js.eval(outcomeOf(origin, `{ headers: { a: "a".repeat(2e5) } }`))).toEqual(
      limited("headers"),
    )
  })

  test("requests past limits.fetchRequests wait their turn, though no body is read until all have answered", async () => {
    let [open, most] = [0, 0]
    const fetch = (request, call) => {
      most = Math.max(most, ++open)
      call.signal.addEventListener("abort", () => open--)
      return new Response(request.url.slice(-2).repeat(200_000))
    }
    const js = await start({ isolation, fetch, limits: { fetchRequests: 3 } })
    const source = `const aborter = new AbortController(), ids = Array.from({ length: 12 }, (_, i) => i + 10)
      const all = Promise.all(ids.map((id) => fetch("https://a.example/" + id))), waiting = fetch("https://a.example/no", aborter).catch((e) => e.name); aborter.abort();
      [await waiting, await Promise.all((await all).map(async (r, i) => (await r.text()) === String(ids[i]).repeat(200000)))]`
    expect(await js.eval(source)).toEqual(["AbortError", Array(12).fill(true)])
    expect([most, open]).toEqual([3, 0])
  })

  test.each(["stop", "reset", "a kill"])("%s ends the runtime's requests", async (how) => {
    const server = await endless()
    const js = await start({ isolation, fetch: server.fetch })
    await js.exec(`await fetch("${server.origin}")`)
    if (how === "a kill") await failure(js.eval("for (;;);", { timeout: 20 }))
    else await js[how]()
    await server.closed
    expect(server.connections).toBe(1)
  })
})

test.each([undefined, { maxUses: 10 }])(
  "a request ends with its job, in a pool with reuse %j",
  async (reuse) => {
    const server = await endless()
    const pool = await Boam.pool({ size: 1, reuse, fetch: server.fetch })
    onTestFinished(() => pool.stop())
    expect(await pool.eval(`(await fetch("${server.origin}")).status`)).toBe(200)
    await server.closed
    expect(await pool.eval(`(await fetch("${server.origin}")).status`)).toBe(200)
  },
)

test("a run on a shared runtime ends its own requests, and no others", async () => {
  const [own, other] = [await endless(), await endless()]
  const js = await start({ fetch: { allow: [own.origin, other.origin] } })
  await js.exec(`var kept = await fetch("${other.origin}")`)
  expect((await js.run(`return (await fetch("${own.origin}")).status`)).value).toBe(200)
  await own.closed
  expect(await js.eval("(await kept.body.getReader().read()).value.length")).toBe("first".length)
})

test("a server that stalls is cut off at dispatchTimeout, before its headers or after", async () => {
  const { origin } = await serve((request, response) => request.url === "/late" && response.write("first"))
  const js = await start({ fetch: { allow: [origin] }, dispatchTimeout: 100 })
  for (const path of ["/", "/late"])
    expect(await js.eval(outcomeOf(origin + path))).toEqual(limited("dispatchTimeout"))
})

test("a server that switches protocols does not leave the request waiting", async () => {
  const { origin } = await serve((request) =>
    request.socket.write("HTTP/1.1 101 Switching\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n"),
  )
  const js = await start({ fetch: { allow: [origin] } })
  expect(await js.eval(outcomeOf(origin))).toMatchObject({ message: "fetch failed" })
})

test("a response is taken from its source only as fast as the guest reads", async () => {
  let pulls = 0
  const body = new ReadableStream(
    { pull: (controller) => controller.enqueue(Uint8Array.of(++pulls)) },
    { highWaterMark: 0 },
  )
  const js = await start({ fetch: () => new Response(body) })
  await js.exec(
    `const reader = (await fetch("https://a.example")).body.getReader(); await reader.read(); await reader.read()`,
  )
  await js.eval("0")
  expect(pulls).toBe(2)
})

test("one runtime's requests share a connection, which no other runtime uses", async () => {
  const server = await serve(routes)
  for (const expected of [1, 2]) {
    const js = await start({ fetch: { allow: [server.origin] } })
    for (const path of ["/", "/status?code=204", "/coded?with=gzip", "/"])
      await js.eval(outcomeOf(server.origin + path))
    expect(server.connections).toBe(expected)
  }
})

test("a response that is never read does not keep Node alive", async () => {
  const server = await endless()
  const program = `const js = await Boam.start({ fetch: ${JSON.stringify(server.fetch)} }); console.log(await js.eval('(await fetch("${server.origin}")).status'))`
  expect(await runNode(program)).toMatchObject({ status: 0, stdout: "200" })
})
