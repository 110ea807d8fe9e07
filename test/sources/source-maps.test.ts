import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Boam } from "boam"
import { transformSync } from "esbuild"
import { describe, expect, onTestFinished, test } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"

const written = `interface Cart { items: number[] }

function total(cart: Cart): number {
  return cart.items.length
}

globalThis.checkout = (cart: Cart) => {
  return total(cart) + 1
}
`
const built = (sourcemap, more = {}) =>
  transformSync(written, {
    loader: "ts",
    minifyWhitespace: true,
    sourcefile: "../src/cart.ts",
    sourcemap,
    ...more,
  })
const inline = (map) => `\n//# sourceMappingURL=data:application/json;base64,${btoa(JSON.stringify(map))}`
const place = { filename: "src/cart.ts", line: 4, column: 21 }
const filename = "dist/cart.js"
const simple = { version: 3, sources: ["a.ts"], names: [], mappings: "AASE" }

describe.each(isolations)("in %s isolation", (isolation) => {
  test("an inline map gives the place, the line and the frames as they were written", async () => {
    const js = await start({ isolation, prelude: { source: built("inline").code, filename } })
    const error = await failure(js.call("checkout", [{}]))
    expect(error.location).toEqual(place)
    expect(error.excerpt).toBe(`  return cart.items.length\n${" ".repeat(20)}^`)
    expect(error.guestStack.match(/[\w/.]+:\d+:\d+/g)).toEqual(["src/cart.ts:4:21", "src/cart.ts:8:10"])
  })
})

test("the option takes JSON or an object, from a call, a prelude or a module", async () => {
  const { code, map } = built("external")
  const ways = [
    (js) => js.exec(code, { filename, sourceMap: map }),
    (js) => js.exec({ source: code, filename, sourceMap: JSON.parse(map) }),
    (js) => js.loadModule(filename, code, { sourceMap: map }),
    (js) => js.exec(`import "${filename}"`),
    (js) => js.exec(code + inline(simple), { filename, sourceMap: map }),
  ]
  for (const load of ways) {
    const js = await start({ modules: { [filename]: { source: code, sourceMap: map } } })
    await load(js)
    expect((await failure(js.call("checkout", [{}]))).location).toEqual(place)
  }
})

test("a map outlives a reset and many snippets, and is not applied to other code of its name", async () => {
  const js = await start({ prelude: { source: built("inline").code, filename } })
  await js.reset()
  await Promise.all(Array.from({ length: 1100 }, (_, n) => js.eval("1 as 1", { filename: `${n}.ts` })))
  expect((await failure(js.eval("null.x", { filename }))).location.filename).toBe(filename)
  expect((await failure(js.call("checkout", [{}]))).location).toEqual(place)
})

test("TypeScript that has a map of its own goes through both", async () => {
  const js = await start()
  const sourceMap = { ...simple, mappings: ";AASE" }
  const error = await failure(js.eval("enum E { a }\nnull.x", { language: "typescript", sourceMap }))
  expect(error.location).toEqual({ filename: "a.ts", line: 10, column: 3 })
})

test("an index map's sections are offset, and an unmapped line keeps its place", async () => {
  const js = await start()
  const sourceMap = { version: 3, sections: [{ offset: { line: 1, column: 0 }, map: simple }] }
  const at = async (code) => (await failure(js.eval(code, { filename: "b.js", sourceMap }))).location
  expect(await at("\nnull.x")).toEqual({ filename: "a.ts", line: 10, column: 3 })
  expect(await at("\n\nnull.x")).toMatchObject({ filename: "b.js", line: 3 })
})

test("no file that a map or its comment names is read", async () => {
  const folder = mkdtempSync(join(tmpdir(), "boam-maps-"))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const [secret, mapFile] = [join(folder, "secret.txt"), join(folder, "a.map")]
  writeFileSync(secret, "secret\n".repeat(20))
  writeFileSync(mapFile, JSON.stringify(simple))
  const js = await start()
  const error = await failure(js.eval(`null.x${inline({ ...simple, sources: [secret] })}`))
  expect(error.location.filename).toBe(secret)
  expect(error.excerpt).toMatch(/^null\.x/)
  expect((await failure(js.eval(`null.x\n//# sourceMappingURL=${mapFile}`))).location.filename).toBe("<eval>")
})

test("a source's name cannot add a frame, and a comment inside a string is no map", async () => {
  const js = await start()
  const forged = await failure(js.eval(`null.x${inline({ ...simple, sources: ["a\n    at b"] })}`))
  expect(forged.guestStack.split("\n")).toHaveLength(2)
  const quoted = await failure(js.eval(`null.x; \`${inline(simple)}\n\``))
  expect(quoted.location.filename).toBe("<eval>")
})

test.each([
  [{ version: 2 }, /version/],
  [{ ...simple, mappings: 5 }, /lacks mappings/],
  [{ ...simple, mappings: "!!" }, /Base64/],
  [{ ...simple, mappings: ";".repeat(3e6) }, /lines and segments/],
  [{ version: 3, sections: [{ offset: { line: 2e9, column: 0 }, map: simple }] }, /lines and segments/],
  [
    { version: 3, sections: [{ offset: { line: 0, column: 0 }, url: "http://127.0.0.1:1/" }] },
    /lacks mappings/,
  ],
  [{ ...simple, sourceRoot: "r".repeat(1e4) }, /sourceRoot/],
])("a bad map %# is refused as an option, and ignored inline", async (sourceMap, reason) => {
  const js = await start()
  expect(await failure(js.eval("1", { sourceMap }))).toMatchObject({
    _tag: "SourceError",
    message: expect.stringMatching(reason),
  })
  expect(await js.eval(`1${inline(sourceMap)}`)).toBe(1)
})

test("what is no map at all is refused, at a start too", async () => {
  const js = await start()
  expect((await failure(js.eval("1", { sourceMap: 5 }))).message).toMatch(/sourceMap must be/)
  const error = await failure(Boam.start({ prelude: { source: "1", sourceMap: "{" } }))
  expect(error).toMatchObject({ _tag: "StartError", cause: { _tag: "SourceError" } })
})

test("a job's errors and its CPU kill follow its map", async () => {
  const js = await start()
  const { code, map } = built("external", { footer: "checkout({})" })
  expect((await failure(js.run(code, { filename, sourceMap: map }))).location).toEqual(place)
  const killed = await failure(js.run(`for (let n = 0; n >= 0; n++);${inline(simple)}`, { cpu: 50 }))
  expect(killed.guestStack).toContain("a.ts:10:3")
})
