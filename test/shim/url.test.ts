import * as fc from "fast-check"
import { describe } from "vitest"
import { comparedWithNode, json, textOf } from "./compare.ts"

const { cases, property } = comparedWithNode()

const PARTS = `const parts = (u) => ["href", "origin", "protocol", "username", "password", "host", "hostname", "port", "pathname", "search", "hash"].map((key) => u[key]);`

describe("URL", () => {
  cases({
    parses: String.raw`${PARTS} return ["HTTPS://u:p@Example.COM:443/a/../b c?q=é#h h", "http://bücher.example/", "http://[::1]:80/", "http://0x7f.1/", "file:///a/b", "mailto:a@b.example", "data:text/plain,hi", "blob:https://a.example/id", " http://a.example\\b\t", "http://a.example/?#", "http://a.example/\ud800", "nope", "http://", "http://a:99999"].map((s) => attempt(() => parts(new URL(s))))`,
    "resolves against a base": `return ["", "..", "//other.example", "?q", "#h", "/x", "c:d"].map((s) => new URL(s, new URL("https://a.example/b/c?d#e")).href).concat(attempt(() => new URL("a", "b")), attempt(() => new URL("http://a.example", "b")), attempt(() => new URL()))`,
    setters: `${PARTS} return Object.entries({ protocol: ["http", "x:", "1"], username: ["a b"], password: [""], host: ["b.example:1", "b.example", "a b"], hostname: ["c.example"], port: ["443", "", "12x", "x", 70000], pathname: ["a b/../c", "?"], search: ["", "?a b", "#"], hash: ["", "#x"], href: ["ws://z.example", "bad"] })
      .flatMap(([key, values]) => values.map((value) => attempt(() => { const u = new URL("https://u:p@a.example:8/p?q#h"); u[key] = value; return [key, value, parts(u)] })))`,
    "searchParams is live both ways": `const u = new URL("https://a.example/?a=b%20c~#h"), p = u.searchParams, log = [u.href]
      p.append("x", "1 2"); log.push(u.href); u.search = "?n=1"; log.push([...p]); p.set("k", "v"); u.hash = ""; log.push(u.href)
      p.append("lost", ""); u.href = "https://b.example/??z=9"; log.push([...p], p === u.searchParams); p.delete("?z"); return [...log, u.search, u.href]`,
    "converts and describes itself": `const u = new URL("https://a.example"); let error; try { new URL("x", "y") } catch (e) { error = e }
      return [u + "", JSON.stringify({ u }), Object.prototype.toString.call(u), Object.keys(u), URL.name, URL.canParse("a"), URL.canParse("a", u), URL.parse("a"), URL.parse("a", u).href, error.input, error.base]`,
  })
})

describe("URLSearchParams", () => {
  cases({
    "takes text, pairs and records": `return [undefined, "?a=1&&b&=c&d==", { a: 1, b: [2, 3] }, [["a", 1], new Set(["b", 2])], new Map([["m", null]]), new URLSearchParams("c=1"), 5, [["a"]], ["ab"]].map((init) => attempt(() => [...new URLSearchParams(init)]))`,
    edits: `const p = new URLSearchParams("b=1&a=2&b=3&c=4&a=1&c=5"), log = [p.get("b"), p.get("z"), p.getAll("a"), p.has("a", 1), p.has("a", 3), p.size]
      p.set("b", 0); log.push(p + ""); p.delete("c", 4); log.push(p + ""); p.sort(); log.push(p + ""); p.delete("a"); return [...log, p + "", attempt(() => p.append("a")), attempt(() => p.get())]`,
    "iterates live": `const p = new URLSearchParams("a=1&b=2&c=3"), seen = []
      for (const [k] of p) { seen.push(k); p.delete("b") } p.forEach(function (v, k, all) { seen.push([v, k, all === p, this.x]) }, { x: 1 })
      return [seen, [...p.keys()], [...p.values()], String(p.keys()), p[Symbol.iterator] === p.entries]`,
  })
  property(
    "parses any query",
    textOf(["a", "=", "&", "+", "%", "%20", "%C3", "%A9", "%ff", "%2B", "%z", "?"]),
    (s) => `return [...new URLSearchParams(${json(s)})]`,
  )
  property(
    "writes any text",
    fc.oneof(fc.string(), textOf(["é", "😀", "\ud800", " ", "%20"])),
    (s) => `return String(new URLSearchParams([[${json(s)}, "v"]]))`,
  )
})
