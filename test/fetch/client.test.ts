// The guest's fetch gives what Node's gives, against the same server.
import { createHash } from "node:crypto"
import { afterAll, describe } from "vitest"
import { comparedWithNode, json } from "../shim/compare.ts"
import { listen, routes } from "./support.ts"

const [server, other] = await Promise.all([listen(routes), listen(routes)])
afterAll(() => [server, other].forEach(({ stop }) => stop()))

const SETUP = `const base = ${json(server.origin)}, get = (path, init) => fetch(base + path, init), echo = async (init, path = "/") => (await get(path, init)).json()
  const show = async (r) => [r.status, r.statusText, r.ok, r.type, r.url, r.redirected, r.headers.getSetCookie(), r.body === null, await r.text()]
  const why = (promise) => promise.then(() => "succeeded", (e) => [e.name, e.message])
  const stream = (...parts) => ({ duplex: "half", body: ReadableStream.from(parts.map((part) => Buffer.from(part))) });`

const snippets = {
  "statuses and headers": `return outcomes(...[200, 204, 304, 404, 500].map((code) => async () => show(await get("/status?code=" + code + "#h"))), async () => show(await get("/status?code=200", { method: "HEAD" })), async () => (await get("/")).headers.set("a", "b"))`,
  "methods, headers and bodies": `return outcomes(...[{}, { method: "post" }, { method: "DELETE", body: "é" }, { method: "PUT", body: new URLSearchParams("a=1"), headers: [["X-A", "1"], ["x-a", "é"], ["Host", "elsewhere.example"]] },
    { method: "PATCH", body: new Blob(["b"], { type: "a/b" }) }, { method: "POST", ...stream("a", "", "b") }, { method: "DELETE", ...stream("a") }, { method: "POST", ...stream("a", "b"), headers: { "content-length": 2 } }].map((init) => () => echo(init, "/a b?q=é")))`,
  "a Request as input": `const request = new Request(base, { method: "POST", body: "x", headers: { "x-a": 1 } }); return [await (await fetch(request)).json(), request.bodyUsed, await outcomes(() => fetch(request))]`,
  "large binary bodies": `const body = Buffer.alloc(700001, Buffer.from(Array.from({ length: 257 }, (_, i) => i)))
    return outcomes(...[{ body }, stream(body)].map((init) => async () => body.equals(Buffer.from(await (await get("/bytes", { method: "POST", ...init })).arrayBuffer()))))`,
  forms: `const form = new FormData(); form.append("a", "é"); form.append("f", new File(["x"], "f.txt")); const { headers, body } = await echo({ method: "POST", body: form })
    const back = await new Response(body, { headers }).formData(); return [back.get("a"), back.get("f").name]`,
  "content codings": `return outcomes(...["gzip", "deflate", "br", "gzip&with=br", "unknown"].map((coding) => async () => (await (await get("/coded?with=" + coding)).text()) === "é".repeat(100000)))`,
  redirects: `return outcomes(...[301, 302, 303, 307, 308].flatMap((status) => ["POST", "PUT"].map((method) => async () => show(await get("/redirect?to=/there&status=" + status, { method, body: "x", headers: { authorization: "a" } })))))`,
  "a redirect to another origin drops credentials": `return echo({ headers: { authorization: "a", cookie: "c", "x-kept": 1 } }, "/redirect?status=302&to=${other.origin}")`,
  "redirects that are not followed": `return [await show(await get("/redirect?status=302&to=/", { redirect: "manual" })), await why(get("/redirect?status=302&to=/", { redirect: "error" })), await why(get("/redirect?status=302")),
    await why(get("/redirect?status=302&to=http://")), await why(get("/redirect?status=307&to=/", { method: "POST", ...stream("a") }))]`,
  "a body streams before its end, and can be cancelled": `const reader = (await get("/hang")).body.getReader(), { value } = await reader.read(); await reader.cancel(); return [hex(value), (await reader.read()).done]`,
  "a signal aborts at any stage": `const [a, b] = [new AbortController(), new AbortController()], early = get("/hang", { signal: a.signal }); a.abort()
    const results = [await why(early), await why(get("/", { signal: AbortSignal.abort(new URIError("mine")) }))], reader = (await get("/hang", { signal: b.signal })).body.getReader(); await reader.read()
    const reading = reader.read(); b.abort(); return [results, await why(reading), await why(get("/hang", { signal: AbortSignal.timeout(20) }).then((r) => r.text()))]`,
  "network failures": `return [await why(get("/drop")), await why(get("/cut").then((r) => r.text())), await why(fetch("nope")), await why(get("/", { method: "POST", ...stream("abc"), headers: { "content-length": 2 } })),
    await why(get("/", { method: "POST", duplex: "half", body: new ReadableStream({ pull() { throw new Error() } }) }))]`,
  "data URLs": `return outcomes(...["data:,a%20b#c", "data:text/html;base64,w6k=", "data:;base64,*", "data:nothing"].map((url) => async () => { const r = await fetch(url); return [r.headers.get("content-type"), await show(r)] }))`,
  integrity: `const check = (integrity) => why(get("/status?code=200", { integrity }).then((r) => r.text())), digest = ${json(createHash("sha256").update("text").digest("base64"))}
    return [await check("sha256-" + digest), await check("sha256-A" + digest), await check("sha256-" + digest + " sha512-AAAA")]`,
}

describe.each(["json", "structured"] as const)("with %s values", (values) => {
  const { cases } = comparedWithNode({ values, fetch: { allow: [server.origin, other.origin] } })
  cases(Object.fromEntries(Object.entries(snippets).map(([name, body]) => [name, SETUP + body])))
})
