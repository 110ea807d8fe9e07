import { Effect } from "effect"
import { describe, expect, test } from "vitest"
import { gate, isolations, start } from "../support/runtimes.ts"
import { outcomeOf, routes, serve } from "./support.ts"

describe.each(isolations)("the host's own function, in %s isolation", (isolation) => {
  test("gets a Request and the call, and its Response reaches the guest", async () => {
    const fetch = async (request: Request, { name, context, runtime }) =>
      Response.json(
        [
          request.method,
          request.url,
          [...request.headers],
          await request.text(),
          name,
          context,
          runtime.name,
        ],
        { status: 201, headers: { "x-b": "2" } },
      )
    const js = await start({ isolation, fetch, name: `fetcher-${isolation}` })
    await js.exec(`async function ask(body) {
      const r = await fetch("https://a.example/p?q#h", { method: "PUT", headers: { "x-a": 1 }, duplex: "half", body: body ?? new Blob(["streamed"]).stream() })
      return [r.status, r.url, r.headers.get("x-b"), await r.json()] }`)
    const expected = (headers, body, context) => [
      201,
      "https://a.example/p?q",
      "2",
      [
        "PUT",
        "https://a.example/p?q",
        [...headers, ["x-a", "1"]],
        body,
        "fetch",
        context,
        `fetcher-${isolation}`,
      ],
    ]
    expect(
      await Promise.all([js.call("ask", ["é"], { context: "one" }), js.call("ask", [], { context: "two" })]),
    ).toEqual([
      expected([["content-type", "text/plain;charset=UTF-8"]], "é", "one"),
      expected([], "streamed", "two"),
    ])
  })

  test("can add a secret that the guest never sees, and is asked again at each redirect", async () => {
    const received: unknown[] = []
    const { origin } = await serve(
      (request, response) => (received.push(request.headers.authorization), routes(request, response)),
    )
    const asked: string[] = []
    const addSecret = (request: Request) => {
      asked.push(new URL(request.url).pathname)
      request.headers.set("authorization", "secret")
      return fetch(`${request.url}&key=secret`, request)
    }
    const js = await start({ isolation, fetch: addSecret })
    const seen = await js.eval(
      `const r = await fetch("${origin}/redirect?status=302&to=/status?code=200"); [r.url, r.redirected, [...r.headers], await r.text()]`,
    )
    expect([asked, received]).toEqual([
      ["/redirect", "/status"],
      ["secret", "secret"],
    ])
    expect(seen).toEqual([`${origin}/status?code=200`, true, expect.any(Array), "text"])
    expect(JSON.stringify(seen)).not.toContain("secret")
  })

  test("hears through its signals that the guest has aborted", async () => {
    const [called, aborted] = [gate(), gate()]
    const fetch = (request, call) =>
      new Promise(() =>
        called.open(request.signal.addEventListener("abort", () => aborted.open(call.signal.aborted))),
      )
    const js = await start({ isolation, fetch })
    const result = js.eval(
      `var aborter = new AbortController(); ${outcomeOf("https://a.example", "aborter")}`,
    )
    await called.opened
    await js.exec("aborter.abort()")
    expect([await result, await aborted.opened]).toMatchObject([{ name: "AbortError" }, true])
  })
})

test("it may be an Effect", async () => {
  const js = await start({ fetch: () => Effect.succeed(new Response("ok")), webGlobals: false })
  expect(await js.eval(outcomeOf("https://a.example"))).toBe("ok")
})

test("its failures reach the guest without causes, stacks or a proxy's credentials", async () => {
  const answers = {
    "/throws": () =>
      Promise.reject(
        new Error("no tunnel through http://user:se@cret@proxy.example:3128/", {
          cause: new Error("secret"),
        }),
      ),
    "/fails": () => Effect.fail(new Error("not today")),
    "/wrong": () => ({ token: "secret" }),
    "/error": () => Response.error(),
    "/chunk": () => new Response(new ReadableStream({ start: (controller) => controller.enqueue("text") })),
    "/407": () =>
      new Response(null, {
        status: 407,
        headers: { "proxy-authenticate": "Basic realm=secret", "proxy-authorization": "secret" },
      }),
  }
  const js = await start({ fetch: (request) => answers[new URL(request.url).pathname]() })
  await js.exec(
    `var ask = (path) => fetch("https://a.example" + path).then(async (r) => [await r.text(), ...r.headers]).catch((e) => [e.message, e.cause.message, e.cause.cause ?? /node_modules|\\.test\\./.test(e.cause.stack)])`,
  )
  expect(await Promise.all(Object.keys(answers).map((path) => js.call("ask", [path])))).toEqual([
    ["fetch failed", "no tunnel through http://proxy.example:3128/", false],
    ["fetch failed", "not today", false],
    ["fetch failed", "The fetch option must give a Response, but gave [object Object]", false],
    ["fetch failed", "The fetch option gave a network error", false],
    ["terminated", "A body's stream gave a chunk that is not a Uint8Array", false],
    [""],
  ])
})
