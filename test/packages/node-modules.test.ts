// Each program runs in a guest and in Node, and must give the same. So do some real packages.
import { createRequire } from "node:module"
import { Boam } from "boam"
import { afterAll, expect, test } from "vitest"

const AsyncFunction = (async () => {}).constructor as FunctionConstructor
const helpers = `const attempt = (f) => { try { f(); return "ok" } catch (e) { return [e.name, e.code ?? null] } };`
const allow = ["lodash", "dayjs", "zod", "react", "react-dom"]
const js = await Boam.start({ packages: { allow, from: new URL(".", import.meta.url) } })
afterAll(() => js.stop())

const programs = {
  path: `const p = require("path"); return [p.join("a", "..", "b/./c.txt"), p.resolve("/a", "b"), p.relative("/a/b", "/a/c"), p.parse("/x/y.tar.gz"), p.format({ name: "a", ext: ".b" }), p.basename("a\\\\b"), p.sep, require("node:path/posix") === p.posix]`,
  querystring: `const q = require("querystring"); return [{ ...q.parse("a=1&a=2&b=%C3%A9+x&c&d=%zz%41") }, q.stringify({ a: [1, "é &"], b: null, c: true }), q.escape("a b/~")]`,
  url: `const u = require("url"), parsed = u.parse("https://me:pw@Example.com:8080/a b?x=1&x=2#h", true)
    return [{ ...parsed, query: { ...parsed.query } }, u.format({ protocol: "http", host: "h", query: { a: 1 } }), u.resolve("/one/two", "../three"), u.URL === URL, u.fileURLToPath("file:///a%20b"), u.pathToFileURL("/a b#").href, u.domainToASCII("Español.com")]`,
  buffer: `const b = require("buffer"); return [b.Buffer === Buffer, b.Blob === Blob, b.isUtf8(Buffer.of(255)), b.isAscii(Buffer.from("a")), b.atob("YQ=="), attempt(() => b.isUtf8("a"))]`,
  "factories called with new": `const c = require("crypto"), one = Buffer.of(1)
    return [[new Buffer.alloc(2, 7), new Buffer.from("a"), new Buffer.concat([one, one]), new Buffer.copyBytesFrom(one)].map((it) => it.toString("hex")),
      new Buffer.allocUnsafe(3).length, new Buffer.allocUnsafeSlow(4).length, new c.createHash("md5").digest("hex"), new c.createHmac("sha1", "k").digest("hex")]`,
  events: `const E = require("events"), log = []; function Old() { E.call(this) } require("util").inherits(Old, E.EventEmitter)
    const e = new Old().on("a", (x) => log.push(x)).once("a", () => log.push("once")), next = E.once(e, "a"), all = E.on(e, "a")
    e.emit("a", 1); e.emit("a", 2); for await (const [x] of all) { log.push(-x); if (x === 2) break }
    return [log, await next, e.listenerCount("a"), e.listenerCount("error"), attempt(() => e.emit("error", new RangeError()))]`,
  util: `const u = require("util"); return [u.format("%s=%d %j", "a", "2", { b: 1 }, [3]), u.inspect({ a: { b: { c: 1 } } }, { depth: 0 }), u.inspect({ a: { b: { c: { d: 1 } } } }, false, null),
    await u.promisify((a, done) => done(null, a))(4), await u.promisify((done) => done("no"))().catch((e) => e),
    await new Promise((r) => u.callbackify(() => Promise.reject(null))((e) => r(e.code))), u.stripVTControlCharacters("\\x1b[1;31ma\\x1b[0m"), u.TextEncoder === TextEncoder, attempt(() => u.promisify(1))]`,
  "util.types": `const t = require("util/types"), values = [new Date(), /a/, new Map(), new Set(), Promise.resolve(), new Proxy({}, {}), new Uint8Array(), new DataView(new ArrayBuffer()), new ArrayBuffer(), new TypeError(), Object(1), async () => {}, Object.create(Date.prototype), 1, null]
    return "Date RegExp Map Set Promise Proxy Uint8Array TypedArray ArrayBufferView AnyArrayBuffer NativeError NumberObject BoxedPrimitive AsyncFunction".split(" ").map((name) => values.map(t["is" + name]).map(Number).join(""))`,
  "deep equality of every pair": `const assert = require("assert"), cycle = () => { const a = { n: 1 }; a.a = a; return a }, s = Symbol.for("s")
    const make = () => [0, -0, 1, "1", NaN, null, undefined, {}, [], [1], ["1"], [, 1], [undefined, 1], { 0: 1 }, { a: undefined }, { [s]: 1 }, Object.create(null), new (class A {})(), new Date(0), new Date(1), /a/, /a/g, Object(1), Object(2), new Error("a"), new Error("b"), new TypeError("a"),
      new Set([1, {}]), new Set([{}, "1"]), new Set([{ a: 1 }, { a: 2 }]), new Set([{ a: 1 }, { a: 1 }]), new Map([[{}, 1]]), new Map([[{}, 2]]), new Map([[1, [1]]]), Uint8Array.of(1), Int8Array.of(1), Buffer.of(1), Float64Array.of(0), Float64Array.of(-0), new ArrayBuffer(1), new ArrayBuffer(2), cycle()]
    const others = make()
    return make().map((a) => others.map((b) => Number(attempt(() => assert.deepEqual(a, b)) === "ok") + 2 * require("util").isDeepStrictEqual(a, b)).join(""))`,
  assert: `const assert = require("assert"), fail = () => { throw new TypeError("boom") }
    const fields = (f) => { try { f() } catch (e) { return [e.name, e.code, e.operator, e.actual ?? null, e.expected ?? null, e.message, e.generatedMessage, e instanceof assert.AssertionError] } }
    return [fields(() => assert(0, "m")), fields(() => assert.equal(1, 2)), fields(() => assert.strictEqual(1, 2)), fields(() => assert.fail()), fields(() => assert.throws(() => {})),
      [/boom/, /no/, TypeError, RangeError, { message: /^b/, name: "TypeError" }, { code: 1 }, (e) => e.message === "boom", () => 1].map((expected) => attempt(() => assert.throws(fail, expected))),
      [() => assert.equal(1, "1"), () => require("assert/strict").equal(1, "1"), () => assert.match("a", /b/), () => assert.doesNotMatch("a", /b/), () => assert.ifError(0), () => assert.ok(false, new RangeError()), () => assert.doesNotThrow(fail), () => assert.doesNotThrow(fail, RangeError), () => assert.equal(1)].map(attempt),
      await assert.rejects(async () => fail(), TypeError).then(() => "ok"), await assert.rejects(Promise.resolve()).catch((e) => e.message)]`,
  hashes: `const c = require("crypto"), half = c.createHash("SHA-256").update("a")
    return [["md5", "sha1", "sha224", "sha256", "sha384", "sha512", "sha512-256", "sha3-256"].map((name) => [c.createHash(name).update("é").update("00ff", "hex").update(Uint16Array.of(1)).digest("base64"), c.createHmac(name, "key").update("data").digest().toString("hex")]),
      c.createHmac("sha1", "").digest("hex"), half.copy().update("b").digest("hex"), half.digest("base64url"), attempt(() => half.digest()), attempt(() => c.createHash("sha1").update(5)), attempt(() => c.createHash("nope"))[0],
      c.pbkdf2Sync("p", "s", 10, 20, "sha256").toString("hex"), Buffer.from(c.hkdfSync("sha256", "k", "s", "i", 8)).toString("hex"), c.timingSafeEqual(Buffer.of(1), Buffer.of(2)), attempt(() => c.timingSafeEqual(Buffer.of(1), Buffer.of()))]`,
  "random values": `const c = require("crypto"), big = c.randomBytes(70000), part = c.randomFillSync(new Uint32Array(6), 1, 4)
    return [Buffer.isBuffer(big), big.subarray(-64).some(Boolean), part[0], part[5], part.some(Boolean), c.randomUUID().length, [...new Set(Array.from({ length: 200 }, () => c.randomInt(-1, 2)))].sort(),
      (await require("util").promisify(c.randomBytes)(3)).length, attempt(() => c.randomBytes(-1)), attempt(() => c.randomInt(0))]`,
  lodash: `const _ = require("lodash"), { groupBy } = await import("lodash").then((it) => it.groupBy ? it : it.default)
    return [groupBy([1.5, 2, 1], Math.floor), _.template("<%- a %>")({ a: "<" }), require("lodash/merge")({ a: [1] }, { a: [2, 3] })]`,
  dayjs: `const dayjs = require("dayjs"); dayjs.extend(require("dayjs/plugin/utc")); require("dayjs/locale/de")
    return dayjs.utc("2024-01-31").add(1, "month").locale("de").format("dddd, D. MMMM YYYY")`,
  zod: `const { z } = await import("zod"); return z.object({ a: z.email(), b: z.number().min(2) }).safeParse({ a: "x", b: 1 }).error.issues.map((it) => it.message)`,
  react: `const { createElement: h, useState } = require("react")
    return require("react-dom/server").renderToString(h(() => h("p", { id: "a" }, useState("<1>")[0])))`,
}

test.each(Object.entries(programs))("%s", async (_, body) => {
  const inNode = new AsyncFunction("require", "load", helpers + body.replaceAll("import(", "load("))
  const expected = await inNode(createRequire(import.meta.url), (name) => import(name))
  expect(await js.eval(`(async () => { ${helpers}${body} })()`)).toEqual(expected)
})

test("a node: module has named exports and a default, under both of its names", async () => {
  const source = `import path, { join } from "node:path"; import { createHash } from "crypto"; import { EventEmitter } from "node:events"
    ;[join("a", "b"), path === require("path"), typeof createHash, EventEmitter === require("events"), path.resolve("a")]`
  expect(await js.eval(source)).toEqual(["a/b", true, "function", true, "/a"])
})

test("a job can import and require packages", async () => {
  const source = `import _, { sum } from "lodash"\nconst { z } = require("zod")\nreturn z.number().parse(sum(_.range(4)))`
  expect((await js.run(source)).value).toBe(6)
})
