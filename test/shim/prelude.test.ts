import { Boam } from "boam"
import { Shim } from "boam/js-shim"
import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import { start } from "../support/runtimes.ts"
import { evaluate, json, textOf } from "./compare.ts"

const fallback = (name: string, args: readonly unknown[]) => [name, ...args]

const run = (tree: Shim.Tree, source: string, before = "") =>
  evaluate(source, { fallback, prelude: [before, Shim.exportPrelude(tree)] })

describe("Shim.exportPrelude", () => {
  test("dispatches by path, or by the name given", async () => {
    const tree = { a: { b: { c: true } }, log: { dispatch: "logger.info" }, plain: {} } as const
    expect(await run(tree, "[a.b.c(1, [2]), log('x'), plain()]")).toEqual([
      ["a.b.c", 1, [2]],
      ["logger.info", "x"],
      ["plain"],
    ])
  })

  test("gives functions their name and length, and async ones a promise", async () => {
    const source =
      "Promise.all([db.get.name, db.get.length, db.all.length, db.all() instanceof Promise, db.all(1)])"
    expect(await run({ db: { get: { length: 2 }, all: { async: true } } }, source)).toEqual([
      "get",
      2,
      0,
      true,
      ["db.all", 1],
    ])
  })

  test("tells members called dispatch, length and async from options", async () => {
    const tree = {
      store: { dispatch: true },
      list: { length: true, async: true },
      lib: { async: {} },
    } as const
    expect(await run(tree, "[store.dispatch(), list.length(), list.async(), lib.async()].flat()")).toEqual([
      "store.dispatch",
      "list.length",
      "list.async",
      "lib.async",
    ])
  })

  test("drops trailing undefined arguments, and no others", async () => {
    const source =
      "let refused = false; try { f(undefined, 1) } catch { refused = true } [f(1, undefined, undefined), f(undefined), refused]"
    expect(await run({ f: true }, source)).toEqual([["f", 1], ["f"], true])
  })

  test("merges into objects and functions, and replaces anything else", async () => {
    const tree = { console: { log: true }, helper: { more: true }, count: { up: true }, old: true } as const
    const source = "[console.log(), typeof console.warn, helper(), helper.more(), count.up(), old()]"
    expect(await run(tree, source, "function helper() { return 1 } var count = 0, old")).toEqual([
      ["console.log"],
      "function",
      1,
      ["helper.more"],
      ["count.up"],
      ["old"],
    ])
  })

  test("adds no other global, and can run twice", async () => {
    const names = "Object.getOwnPropertyNames(globalThis).sort()"
    const js = await start()
    const before = (await js.eval(names)) as string[]
    await js.exec(Shim.exportPrelude({ only: true }).repeat(2))
    expect(await js.eval(names)).toEqual([...before, "only"].toSorted())
  })

  test("keeps working after the guest replaces built-ins and beam", async () => {
    const source = `const broken = () => { throw new Error("replaced") }
      Reflect.apply = Function.prototype.apply = Function.prototype.call = Function.prototype.bind = beam.call = broken
      Array.prototype[Symbol.iterator] = Array.prototype.slice = Array.prototype.pop = broken; globalThis.beam = null
      f(1, undefined)`
    expect(await run({ f: true }, source)).toEqual(["f", 1])
  })

  test("keeps any key a name", async () => {
    const key = fc.oneof(
      fc.constantFrom("__proto__", "constructor", "prototype", "toString", "", '"]);globalThis.hit=1;//'),
      textOf([
        "'",
        '"',
        "`",
        "${",
        "\\",
        "\n",
        "\r",
        "\u2028",
        "\u2029",
        "\0",
        "\ud800",
        "\udc00",
        "*/",
        "</script>",
        ".",
        "$&",
        "é",
      ]),
    )
    const check = fc.asyncProperty(key, key, async (outer, inner) => {
      const prelude = Shim.exportPrelude({ [outer]: { [inner]: true } })
      expect(prelude.trimEnd()).toMatch(/^[ -~]+$/)
      const source = `const own = (o, k) => Object.getOwnPropertyDescriptor(o, k).value, f = own(own(globalThis, ${json(outer)}), ${json(inner)});
        [f(), f.name, typeof hit, Object.keys(Object.prototype), Object.keys(Object)]`
      expect(await evaluate(source, { fallback, prelude })).toEqual([
        [`${outer}.${inner}`],
        inner,
        "undefined",
        [],
        [],
      ])
    })
    await fc.assert(check, { seed: 1, numRuns: 60 })
  })

  test("says which name cannot be defined", async () => {
    await expect(Boam.start({ prelude: Shim.exportPrelude({ Math: { PI: true } }) })).rejects.toThrow(
      /Cannot expose Math\.PI/,
    )
  })

  const cycle: Record<string, unknown> = {}
  cycle.again = cycle
  test.each([
    [null, /the tree is null/],
    [["log"], /the tree is an object of type Array/],
    [{ a: { b: false } }, /a\.b is false\. Use true, /],
    [{ "a b": "name" }, /"a b" is the string "name"/],
    [{ a: () => 1 }, /a is a function \(handlers go in the `expose` option\)/],
    [{ a: new Map() }, /a is an object of type Map/],
    [{ a: { dispatch: 1 } }, /a\.dispatch is 1\. Use a string/],
    [{ a: { length: -1 } }, /a\.length is -1/],
    [{ a: { async: "yes" } }, /a\.async is the string "yes"/],
    [{ a: { dispatch: "x", asynch: true } }, /a mixes a function's options with the key "asynch"/],
    [{ a: cycle }, /a\.again contains itself/],
  ])("refuses a bad tree, naming the place (%#)", (tree, message) => {
    expect(() => Shim.exportPrelude(tree as Shim.Tree)).toThrow(message)
  })
})
