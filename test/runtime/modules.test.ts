import { Effect } from "effect"
import { describe, expect, test } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"

describe.each(isolations)("in %s isolation", (isolation) => {
  test("top-level await keeps declarations, the completion value and line numbers", async () => {
    const js = await start({ isolation })
    expect(await js.eval("const c = await 1; let l = 2; class K {} if (c) { 'yes' } else { 'no' }")).toBe(
      "yes",
    )
    expect((await failure(js.eval("c = 2"))).kind).toBe("TypeError")
    expect(await js.eval("[++l, typeof K, 'c' in globalThis]")).toEqual([3, "function", false])
    expect((await failure(js.eval("await 0\n\nnull.x"))).location.line).toBe(3)
  })

  test("eval with import gives its value, and keeps the imported names", async () => {
    const js = await start({
      isolation,
      modules: { math: "export default 10; export const add = (a, b) => a + b" },
    })
    expect(await js.eval("typeof add")).toBe("undefined")
    expect(await js.eval("import ten, { add } from 'math'; add(ten, 1)")).toBe(11)
    expect(await js.eval("add(ten, 2)")).toBe(12)
  })

  test("promoted exports stay live", async () => {
    const js = await start({ isolation })
    await js.loadModule("counter", "export let count = 0; export const bump = () => ++count")
    await js.call("bump")
    expect(await js.eval("count")).toBe(1)
    expect(await js.eval("count = 'mine'; bump(); count")).toBe("mine")
  })

  test("an export or import may have the name of a global constant, which stays as it is", async () => {
    const js = await start({ isolation })
    await js.loadModule(
      "icons",
      "const icon = '∞'; export { icon as Infinity, icon as NaN, icon as undefined, icon }",
    )
    expect(await js.eval("import { Infinity } from 'icons'; Infinity")).toBe("∞")
    expect(await js.eval("[icon, Infinity, NaN, typeof undefined]")).toEqual([
      "∞",
      Infinity,
      NaN,
      "undefined",
    ])
  })

  test("modules may form a cycle, with the one being loaded too", async () => {
    const odd = "import { even } from 'even'; export const odd = (n) => n > 0 && even(n - 1)"
    const js = await start({ isolation, modules: { odd } })
    await js.loadModule("even", "import { odd } from 'odd'; export const even = (n) => n === 0 || odd(n - 1)")
    expect([await js.call("even", [10]), await js.call("even", [7])]).toEqual([true, false])
  })

  test("loading a name again replaces it for later use, unless it fails", async () => {
    const js = await start({ isolation, modules: { v: "export const version = 0" } })
    await js.loadModule("v", "export const version = 1")
    await js.loadModule("early", "import { version } from 'v'; export const early = () => version")
    await js.loadModule("v", "export const version = 2")
    await failure(js.loadModule("v", "export const version = 3; throw 1"))
    await failure(js.loadModule("v", "export const = "))
    expect(await js.eval("[early(), version, (await import('v')).version]")).toEqual([1, 2, 2])
    await js.reset()
    expect(await js.eval("(await import('v')).version")).toBe(0)
  })

  test("relative names are joined to the importer's, and each module runs once", async () => {
    const modules = {
      "app/main.js":
        "export { n } from './lib/../util.js'; export { n as same } from '../app/util.js'; export { default as data } from '../data.json'",
      "./app/util.js": "export const n = (globalThis.runs = (globalThis.runs ?? 0) + 1)",
      "data.json": '{ "a": [1] }',
    }
    const js = await start({ isolation, modules })
    expect(await js.eval("import('./app/main.js')")).toEqual({ n: 1, same: 1, data: { a: [1] } })
  })

  test("a JSON module that does not parse is named", async () => {
    const js = await start({ isolation, modules: { "data.json": "{ a: 1 }" } })
    expect(await failure(js.eval("import('data.json')"))).toMatchObject({
      kind: "SyntaxError",
      message: expect.stringMatching(/^data\.json: ./),
    })
  })

  test("the resolver supplies other names, as a value, a Promise or an Effect", async () => {
    const asked: Array<string> = []
    const sources = {
      "pkg/a": () => "export * from './b'",
      "pkg/b": async () => "export * from 'c.ts'",
      "c.ts": () => Effect.succeed("export const found: boolean = true"),
    }
    const resolveModule = (name, importer) => (asked.push(`${name} from ${importer}`), sources[name]?.())
    const js = await start({ isolation, resolveModule })
    expect(await js.eval("import { found } from 'pkg/a'; found", { filename: "main.js" })).toBe(true)
    await js.exec("import('pkg/b')")
    expect(asked).toEqual(["pkg/a from main.js", "pkg/b from pkg/a", "c.ts from pkg/b"])
  })

  test("a module that is missing, broken or late is the guest's error, and names the importer", async () => {
    const sources = {
      down: () => Promise.reject(new Error("registry down")),
      late: () => new Promise(() => {}),
      typo: () => "\nlet = = 1",
    }
    const js = await start({ isolation, dispatchTimeout: 200, resolveModule: (name) => sources[name]?.() })
    const importing = (name) => failure(js.loadModule("main", `import ${JSON.stringify(name)}`))
    expect((await importing("node:fs")).message).toContain('Cannot find module "node:fs", imported by main')
    expect((await importing("down")).message).toContain("registry down")
    expect((await importing("late")).message).toContain("dispatchTimeout")
    expect(await importing("typo")).toMatchObject({
      kind: "SyntaxError",
      location: { filename: "typo", line: 2 },
    })
  })
})
