// Code that is compiled once and run in many contexts must behave as if it were compiled each time.
import { describe, expect, test } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"

/** The outcome of `work` in each of several contexts. The third is the first that is sure to reuse code. */
const inEachContext = async (js, work) => {
  const outcomes: Array<unknown> = []
  for (let round = 0; round < 4; round++) {
    outcomes.push(await work(round))
    await js.reset()
  }
  return outcomes
}
const always = (outcome) => Array.from({ length: 4 }, () => outcome)

describe.each(isolations)("in %s isolation", (isolation) => {
  test("gives each context template objects of its own", async () => {
    const js = await start({ isolation, prelude: "const site = () => ((parts) => parts)`a${1}b`" })
    const job =
      "[site() === site(), site() instanceof Array, Object.getPrototypeOf(site()).seen, (Array.prototype.seen = 1)]"
    expect(await inEachContext(js, () => js.eval(job))).toEqual(always([true, true, null, 1]))
  })

  test("gives each evaluation of a source template objects of its own", async () => {
    const js = await start({ isolation, prelude: "var all = new Set()" })
    for (let n = 0; n < 4; n++) await js.exec("all.add(((parts) => parts)`a`)")
    expect(await js.eval("all.size")).toBe(4)
  })

  test("forgets what its property accesses found", async () => {
    const js = await start({
      isolation,
      prelude:
        "const read = (object) => object.x; const make = () => { const made = {}; made.x = 1; return made }",
    })
    const change = "Object.defineProperty(Object.prototype, 'x', { get: () => 'inherited', set() {} })"
    const outcomes = await inEachContext(js, async (round) => {
      if (round % 2 === 1) await js.exec(change)
      return js.eval("[read({}) ?? 'none', read(make())]")
    })
    const [plain, changed] = [
      ["none", 1],
      ["inherited", "inherited"],
    ]
    expect(outcomes).toEqual([plain, changed, plain, changed])
  })

  test("finds the globals of the context that it runs in", async () => {
    const js = await start({ isolation, prelude: "const early = () => [typeof b, eval('typeof a')]" })
    const declarations = [
      "let a = 1, b = 'b'",
      "let b = 2, a = 'a'",
      "var a = 3; globalThis.b = true",
      "const a = 4n; class b {}",
    ]
    for (const order of [
      [0, 0, 0, 0],
      [1, 2, 3, 0],
      [3, 2, 1, 1],
    ]) {
      const outcomes = await inEachContext(js, async (round) => {
        await js.exec(declarations[order[round]!]!)
        return js.eval("[typeof a, typeof b, ...early()].join()")
      })
      const kinds = [
        ["number", "string"],
        ["string", "number"],
        ["number", "boolean"],
        ["bigint", "function"],
      ]
      expect(outcomes).toEqual(order.map((index) => [...kinds[index]!, ...kinds[index]!.toReversed()].join()))
    }
  })

  test("still refuses a declaration that clashes", async () => {
    const js = await start({ isolation })
    await inEachContext(js, () => js.exec("let taken = 1"))
    await js.exec("Object.defineProperty(globalThis, 'taken', { value: 0 })")
    expect(await failure(js.exec("let taken = 1"))).toMatchObject({ kind: "SyntaxError" })
    await js.reset()
    await js.exec("let taken = 1")
    expect(await failure(js.exec("let taken = 1"))).toMatchObject({ kind: "SyntaxError" })
  })

  test("gives each context modules of its own, with their current imports", async () => {
    const js = await start({
      isolation,
      modules: {
        counter:
          "import { step } from 'step'; export let count = 0; export function next() { return (count += step) }",
      },
    })
    const outcomes = await inEachContext(js, async (round) => {
      await js.loadModule("step", `export const step = ${round + 1}`)
      return js.eval("import { count, next } from 'counter'; [next(), next(), count]")
    })
    expect(outcomes).toEqual([1, 2, 3, 4].map((step) => [step, 2 * step, 2 * step]))
  })

  test("runs a snippet with each run's own globals, and its errors at their places", async () => {
    const js = await start({ isolation })
    const code = "if (typeof b !== 'undefined')\n  throw new Error(b)\nreturn a"
    expect(await inEachContext(js, async () => (await js.run(code, { globals: { a: 1 } })).value)).toEqual(
      always(1),
    )
    const places = await inEachContext(
      js,
      async () => (await failure(js.run(code, { globals: { b: "no" } }))).location.line,
    )
    expect(places).toEqual(always(2))
  })

  test("gives its memory up to a guest that needs it", async () => {
    const MiB = 2 ** 20
    const js = await start({ isolation, limits: { memory: 32 * MiB } })
    const largest = async () => {
      for (let size = 31; ; size--) {
        const fits = await js.exec(`new ArrayBuffer(${size * MiB})`).then(
          () => true,
          () => false,
        )
        if (fits) return size
      }
    }
    const size = await largest()
    for (let source = 0; source < 12; source++) {
      const text = `void [${Array.from({ length: 1500 }, (_, n) => `(a) => a.b${source}.c(${n})`).join()}]`
      for (let n = 0; n < 2; n++) await js.exec(text)
    }
    expect(await js.eval(`new ArrayBuffer(${(size - 1) * MiB}).byteLength`)).toBe((size - 1) * MiB)
  })
})
