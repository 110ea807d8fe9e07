import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import { start } from "../support/runtimes.ts"
import { comparedWithNode, evaluate, json, textOf } from "./compare.ts"

const { cases, casesFromNode, property } = comparedWithNode()

describe("Blob and File", () => {
  cases({
    "join their parts": `const raw = Uint8Array.of(1, 2, 3), b = new Blob(["é", raw.subarray(1), raw.buffer, new Blob(["x"]), 5, new DataView(raw.buffer, 2)], { type: "Text/Plain" }); raw.fill(0)
      return [b.size, b.type, hex(await b.arrayBuffer()), hex(await b.bytes()), String(b), new Blob().size, new Blob([], { type: "é" }).type]`,
    slice: `const b = new Blob(["abcdef"], { type: "a/b" }); return Promise.all([[], [2], [-2], [1, -1, "X/y"], [4, 2], [9]].map(async (args) => [await b.slice(...args).text(), b.slice(...args).type]))`,
    "can be read again, as a stream": `const b = new Blob(["ab", "c"]); return [await new Response(b.stream()).text(), await new Response(b.stream()).text(), [...(await b.stream().getReader({ mode: "byob" }).read(new Uint8Array(1))).value]]`,
    "a file has a name and a time": `const f = new File(["a"], "a.txt", { type: "text/plain", lastModified: 5 }); return [f.name, f.lastModified, f.size, f instanceof Blob, f.slice() instanceof File, String(f), new File([], 1).lastModified > 1e12]`,
    "are cloned": `const b = structuredClone({ b: new Blob(["a"], { type: "a/b" }) }).b; return [b instanceof Blob, b.type, await b.text()]`,
    "refuse bad arguments": `return outcomes(() => new Blob(1), () => new Blob("text"), () => new Blob([], 1), () => new Blob([], { endings: "x" }), () => new File([]))`,
  })
})

describe("Headers", () => {
  cases({
    "combine, sort and trim": `const h = new Headers([["B", " 1\\t"], ["a", "2"], ["b", "3"], ["Set-Cookie", "x=1"], ["set-cookie", "y=2"], ["Cookie", "a"], ["cookie", "b"]]), seen = []
      h.forEach((v, k, all) => seen.push([k, v, all === h])); return [[...h], [...h.keys()], [...h.values()], seen, h.get("B"), h.get("set-cookie"), h.getSetCookie(), h.get("z"), h.has("A"), String(h), String(h.keys())]`,
    "are copied, and edited": `const a = new Headers({ x: 1, y: null }), b = new Headers(a); b.append("x", 2); b.set("z", ""); b.delete("Y"); return [[...a], [...b], [...new Headers(new Map([["m", "é"]]))]]`,
    "iterate live": `const h = new Headers({ a: 1, b: 2, c: 3 }), seen = []; for (const [k] of h) { seen.push(k); h.delete("b"); h.set("d", 4) } return seen`,
    "refuse what could split a message": String.raw`return outcomes(...[[["a b", "1"]], [["", "1"]], { a: "x\r\ny: z" }, { a: "\0" }, { a: "я" }, [["a"]], ["ab"], null, 5].map((init) => () => new Headers(init)), () => new Headers().get(), () => new Headers().set("a"), () => new Headers().has("é"), () => new Headers().forEach())`,
    print: `console.log(new Headers({ "Content-Type": "a/b", x: "1" }))`,
  })
})

describe("FormData", () => {
  const SHOW = `const show = (form) => Promise.all([...form].map(async ([k, v]) => typeof v === "string" ? [k, v] : [k, v.name, v.type, hex(await v.arrayBuffer())]));`
  cases({
    edits: `${SHOW} const f = new FormData(), file = new File(["x"], "x.txt"); f.append("a", 1); f.append("b", new Blob(["z"], { type: "a/b" })); f.append("a", file); f.append("c", file, "renamed"); f.append("d", "")
      const log = [await show(f), f.getAll("a").length, f.get("z"), f.has("b"), f.getAll("a")[1] === file]; f.set("a", "one"); f.delete("b"); f.set("new", null)
      return [log, await show(f), String(f), await outcomes(() => f.append("a"), () => f.append("a", "b", "name"), () => f.get(), () => new FormData({}))]`,
    "is read from bodies": String.raw`${SHOW} const read = (body, type) => async () => show(await new Response(body, { headers: { "content-type": type } }).formData())
      const part = '--B\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n--B\r\ncontent-disposition: form-data; name="f"; filename="é.bin"\r\n\r\n\r\n\r\n--B--\r\n'
      return outcomes(read("a=1&b=%C3%A9+x", "application/x-www-form-urlencoded"), read(part, 'multipart/form-data; boundary="B"'), read(part, "multipart/form-data"), read(part.slice(0, 50), "multipart/form-data; boundary=B"), read("a=1", "text/plain"))`,
  })
  const text = textOf(["a", "é", '"', "\r", "\n", "-", ";", " "], 5)
  property(
    "is written as multipart, and read back",
    fc.array(fc.tuple(text, text, fc.boolean()), { minLength: 1, maxLength: 3 }),
    (entries) => `${SHOW} const f = new FormData()
      for (const [k, v, isFile] of ${json(entries)}) f.append("k" + k, isFile ? new File([v], "n" + k) : v)
      const r = new Response(f), boundary = r.headers.get("content-type").split("=")[1]
      return [(await r.clone().text()).replaceAll(boundary, "B").trimEnd(), await show(await r.formData())]`,
    40,
  )
})

describe("Request", () => {
  const SHOW = `const show = (r) => ["method", "url", "redirect", "credentials", "mode", "cache", "integrity", "keepalive", "referrer", "referrerPolicy", "destination", "duplex", "bodyUsed"].map((key) => r[key]).concat([[...r.headers]], r.body === null);`
  cases({
    "has defaults and options": `${SHOW} return [show(new Request("HTTP://a.example/a/../b#c")), show(new Request(new URL("https://a.example"), { method: "post", body: "x", redirect: "manual", credentials: "omit", mode: "same-origin", cache: "no-store", keepalive: 1, referrer: "", referrerPolicy: "origin", headers: { a: 1 } })), new Request("a:b", { method: "custom" }).method]`,
    "takes over another's body": `${SHOW} const a = new Request("https://a.example", { method: "PUT", body: "x", headers: { a: 1 } }), b = new Request(a, { headers: { b: 2 } })
      return [show(b), a.bodyUsed, await b.text(), await outcomes(() => new Request(a), () => a.text(), () => a.clone(), () => new Request(a, { body: "y" }).text())]`,
    "takes over a stream": `const chunk = Uint8Array.of(65), a = new Request("https://a.example", { method: "PUT", body: ReadableStream.from([chunk]), duplex: "half" }), b = new Request(a), c = b.clone(); return [await b.text(), await c.text(), chunk.length]`,
    "follows a signal": `const c = new AbortController(), a = new Request("https://a.example", { signal: c.signal }), all = [a, a.clone(), new Request(a), new Request(a, { signal: null })]; let heard = 0; a.signal.onabort = () => heard++; c.abort("why")
      return [all.map((r) => r.signal.reason ?? null), a.signal === c.signal, a.signal === a.signal, heard]`,
    "refuses bad arguments": `const make = (init) => () => new Request("https://a.example", init)
      return outcomes(() => new Request(), () => new Request("/path"), () => new Request("https://u:p@a.example"), make({ body: "x" }), make({ method: "HEAD", body: "" }), make({ method: "a b" }), make({ method: "connect" }), make({ mode: "navigate" }), make({ redirect: "x" }),
        make({ signal: {} }), make({ cache: "only-if-cached" }), make({ method: "POST", body: new ReadableStream() }), make({ duplex: "full" }), make(5))`,
  })
})

describe("Response", () => {
  const SHOW = `const show = async (r) => [r.status, r.statusText, r.ok, r.type, r.url, r.redirected, [...r.headers], r.body === null, await r.text(), r.bodyUsed];`
  cases({
    "takes every kind of body": `${SHOW} async function* parts() { yield "a"; yield Uint8Array.of(98) }
      return Promise.all([undefined, "", "é", 5, {}, Uint8Array.of(0, 65, 66).subarray(1), new ArrayBuffer(1), new Blob(["b"], { type: "a/b" }), new URLSearchParams("a=1 2"), new Blob(["s"]).stream(), parts()].map((body) => show(new Response(body))))`,
    "has static makers": `${SHOW} return Promise.all([Response.json({ a: 1 }, { status: 201, statusText: "Made" }), Response.json(null, { headers: { "content-type": "x/y" } }), Response.redirect("https://a.example", 307), Response.error(), new Response(null, new Response("x", { status: 404 }))].map(show))`,
    "is read in each form": String.raw`const r = () => new Response('\ufeff{"a":1}', { headers: { "content-type": "Application/JSON; charset=utf-8" } }), blob = await r().blob()
      return [await r().json(), await r().text(), hex(await r().arrayBuffer()), hex(await r().bytes()), blob.type, blob.size]`,
    "is read once": `const a = new Response("x"), b = new Response("x"), c = new Response("x"), d = new Response("xy"), empty = new Response(); await a.text(); b.body.getReader(); await c.body.cancel(); d.body
      return [a.bodyUsed, b.bodyUsed, c.bodyUsed, d.bodyUsed, a.body.locked, await outcomes(() => a.text(), () => b.text(), () => c.text(), () => d.text(), () => a.clone(), () => new Response(b.body), () => empty.text(), () => empty.text()), d.body.locked]`,
    "clones its stream and headers": `const a = new Response(ReadableStream.from([Uint8Array.of(65), Uint8Array.of(66)])), b = a.clone(); b.headers.set("x", 1); return [await b.text(), await a.text(), a.headers.has("x")]`,
    "keeps the bytes that it was given": `const raw = Uint8Array.of(65), r = new Response(raw), copy = r.clone(); raw[0] = 66; new Uint8Array(await r.arrayBuffer()).fill(0); return copy.text()`,
    "can be extended": `class Mine extends Response { get twice() { return this.status * 2 } } const r = new Mine("x", { status: 201 }); return [r.twice, r instanceof Response, await r.text(), String(r), Object.keys(r)]`,
    "refuses bad arguments": String.raw`return outcomes(...[{ status: 199 }, { status: 600 }, { status: 204 }, { statusText: "a\nb" }, 5].map((init) => () => new Response("x", init)), () => Response.json(), () => Response.json(undefined), () => Response.redirect("/"), () => Response.redirect("https://a.example", 200),
      () => Response.error().headers.set("a", "b"), () => Response.redirect("https://a.example").clone().headers.delete("location"), () => new Response("{").json(), () => new Response(ReadableStream.from(["text"])).text(), () => new Response(new ReadableStream({ pull() { throw new URIError() } })).text())`,
  })
})

describe("URLPattern", () => {
  casesFromNode(24, {
    matches: String.raw`return [[{ pathname: "/books/:id(\\d+)/:rest*" }], ["https://*.example.com/:a?"], ["/x/:y", "https://a.example"], [{ pathname: "/BOOKS/*" }, { ignoreCase: true }]].map((args) => {
      const p = new URLPattern(...args)
      return [p.protocol, p.hostname, p.pathname, p.hasRegExpGroups, String(p), ["https://a.example.com/books/12/a/b", "https://b.example.com/é", "https://a.example/x/1?q#h", "nope"].map((url) => [p.test(url), JSON.parse(JSON.stringify(p.exec(url)))])] })`,
    "refuses bad patterns": `return [["/relative"], [{ pathname: "(" }], [{ pathname: "/:a/:a" }]].map((args) => attempt(() => new URLPattern(...args)).threw)`,
  })

  test("works for a guest that has its own URL", async () => {
    const source = `const URL = "https://a.example/books/7"; new URLPattern({ pathname: "/books/:id" }).exec(URL).pathname.groups`
    expect(await evaluate(source)).toEqual({ id: "7" })
  })
})

// Not compared, since Node 20 and 24 have none of these.
describe("errors as events", () => {
  test("the events carry what they are given", async () => {
    const source = `const promise = Promise.resolve(), e = new ErrorEvent("error", { message: 5, lineno: "3", error: 1, cancelable: true }), r = new PromiseRejectionEvent("x", { promise, reason: 2 })
      let refusal; try { new PromiseRejectionEvent("x", {}) } catch (error) { refusal = error.name }
      [e instanceof Event, e.message, e.filename, e.lineno, e.colno, e.error, e.cancelable, r.promise === promise, r.reason, refusal]`
    expect(await evaluate(source)).toEqual([true, "5", "", 3, 0, 1, true, true, 2, "TypeError"])
  })

  test("reportError reaches onUncaught, and the guest goes on", async () => {
    const heard: string[] = []
    const js = await start({ onUncaught: (error, origin) => heard.push(`${origin} ${error.kind}`) })
    expect(await js.eval("reportError(new URIError()); 1")).toBe(1)
    expect(heard).toEqual(["exception URIError"])
  })
})
