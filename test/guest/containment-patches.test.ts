// Whoever moves the queue to a new engine relies on each patch's header and on the page that lists them.
import { existsSync, readdirSync, readFileSync } from "node:fs"
import { expect, test } from "vitest"

const root = new URL("../../", import.meta.url)
const read = (path) => readFileSync(new URL(path, root), "utf8")
const patches = readdirSync(new URL("native/patches", root))
  .filter((name) => name.endsWith(".patch"))
  .map((name) => name.slice(0, -".patch".length))
  .toSorted()

test("docs/engine-patches.md lists exactly the patches in the queue", () => {
  const listed = read("docs/engine-patches.md").match(/(?<=^\| `)\d{4}-[\w-]+/gm)
  expect(listed).toEqual(patches)
})

test("every patch names test files that exist", () => {
  const untested = patches.filter((name) => {
    const files = /^Test: (.+)/m.exec(read(`native/patches/${name}.patch`))?.[1].split(", ")
    return !files?.every((file) => existsSync(new URL(file, root)))
  })
  expect(untested).toEqual([])
})
