// Whoever moves the queue to a new engine relies on each patch's header to say what shows that it is needed.
import { readdirSync, readFileSync } from "node:fs"
import { expect, test } from "vitest"
import { parseHeader } from "../../scripts/boa/header.mjs"
import { patchFaults } from "../../scripts/boa/queue.mjs"
import { apply, readPatches } from "../../scripts/vendor.mjs"

const root = new URL("../../", import.meta.url)
const read = (path) => readFileSync(new URL(path, root), "utf8")
const headers = readPatches().map(({ name, text }) => ({ name, ...parseHeader(text) }))

test("every patch says its kind, its test or benchmark, and whether it could go upstream", () => {
  expect(patchFaults(readPatches())).toEqual([])
})

test("every test that a patch names is in its file", () => {
  const missing = headers.flatMap(({ name, tests }) =>
    tests.filter(({ file, title }) => !read(file).includes(title)).map((named) => ({ name, ...named })),
  )
  expect(missing).toEqual([])
})

test("every benchmark that a patch names exists", () => {
  const rows = readdirSync(new URL("bench/rows", root)).map((file) => read(`bench/rows/${file}`))
  const exists = (id) =>
    rows.some((text) => text.includes(`id: "${id}"`) || text.includes(`enchmark("${id}"`))
  expect(headers.flatMap(({ benchmarks }) => benchmarks).filter((id) => !exists(id))).toEqual([])
})

test("a header that lacks something is refused with what it needs", () => {
  const text = "Summary.\n\nKind: cleanup\nTest: test/a.test.ts\n\ndiff --git a/a b/a\n"
  expect(patchFaults([{ name: "", text }])).toEqual([
    expect.stringContaining("Kind: containment"),
    expect.stringContaining("words from the test's title"),
    expect.stringContaining("Upstream: yes | no"),
    expect.stringContaining("Patch: short-kebab-name"),
  ])
})

test("a hunk may move, its context must match, and a file can be deleted", () => {
  const change = "diff --git a/c/a b/c/a\n--- a/c/a\n+++ b/c/a\n@@ -1,2 +1,2 @@\n one\n-two\n+2\n"
  const patch = { name: "p", text: `Summary.\n\ndiff --git a/c/b b/c/b\ndeleted file mode 100644\n${change}` }
  const filesWith = (text) =>
    new Map([
      ["c/a", Buffer.from(text)],
      ["c/b", Buffer.from("b")],
    ])
  const files = filesWith("zero\none\ntwo\n")
  apply(files, patch)
  expect(files).toEqual(new Map([["c/a", Buffer.from("zero\none\n2\n")]]))
  expect(() => apply(filesWith("uno\ntwo\n"), patch)).toThrow("p.patch does not apply to c/a")
})
