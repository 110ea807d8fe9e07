// Fixed seeds. `npm run differential` plays fresh ones, and more of them.
import { statSync } from "node:fs"
import { expect, test } from "vitest"
import { compare, type Difference, grammars } from "./compare.ts"
import { installedScripts, unparsed } from "./installed.ts"
import { Random } from "./random.ts"
import { expression, list, reduce, render, statement } from "./tree.ts"

const COUNTS = {
  language: 400,
  syntax: 1500,
  regex: 400,
  patterns: 400,
  numbers: 300,
  dates: 160,
  objects: 400,
}

test.for(Object.entries(COUNTS))(
  "generated programs do what they do in V8: %s",
  { timeout: 240_000 },
  async ([name, count]) => {
    const unexplained: Difference[] = []
    const tally = await compare(
      grammars[name],
      1,
      count,
      (found) => found.explanation || unexplained.push(found),
    )
    expect(unexplained).toEqual([])
    // A grammar whose programs mostly do not parse would prove little.
    expect(tally.parsed / count).toBeGreaterThan(name === "syntax" ? 0.15 : 0.7)
  },
)

test("a difference is found, and reduced to its cause", async () => {
  const found: Difference[] = []
  const noise = statement`log(${expression`1 + ${expression`2`}`});`
  const generate = () =>
    list([noise, statement`log(${expression`[3, ${expression`typeof beam`}]`});`, statement`log(4);`], "")
  await compare({ generate }, 1, 1, (difference) => found.push(difference))
  expect(found).toMatchObject([{ source: "log(typeof beam);", v8: '"undefined"', boam: '"object"' }])
})

test("reduction keeps what the failure needs", async () => {
  const tree = list(["a", "b", "c", "d"], "")
  expect(render(await reduce(tree, async (text) => /b.*d/.test(text)))).toBe("bd")
})

test("a sample of the installed packages parses", { timeout: 240_000 }, async () => {
  const random = new Random(1)
  const small = installedScripts().filter((file) => statSync(file).size < 30_000)
  expect(await unparsed(random.many(150, 150, () => random.pick(small)))).toEqual([])
})
