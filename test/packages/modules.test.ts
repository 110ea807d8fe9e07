// The packages option, on packages that each test installs in a folder of its own.
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { Boam } from "boam"
import { describe, expect, onTestFinished, test } from "vitest"
import { folder } from "../cli/support.ts"
import { failure, isolations, start } from "../support/runtimes.ts"

/** `packages` maps each name to its files. A "package.json" is an object, and has the name and a version added. */
const install = (packages, others = {}) => {
  const files = Object.entries<any>(packages).flatMap(([name, { "package.json": manifest, ...rest }]) =>
    Object.entries({
      "package.json": JSON.stringify({
        name: name.split("node_modules/").at(-1),
        version: "1.0.0",
        ...manifest,
      }),
      ...rest,
    }).map(([path, text]) => [`node_modules/${name}/${path}`, text]),
  )
  return folder({ ...Object.fromEntries(files), ...others })
}
const startWith = (packages, allow = Object.keys(packages), options = {}) =>
  start({ packages: { allow, from: install(packages) }, ...options })
const messageOf = async (js, source) => (await failure(js.eval(source))).message
const esm = { "package.json": { type: "module" } }

describe.each(isolations)("in %s isolation", (isolation) => {
  test("ES modules, CommonJS, subpaths and JSON load, by import and by require", async () => {
    const js = await startWith(
      {
        "@scope/modern": {
          ...esm,
          "index.js": "export * from './lib/a.js'; export default 1",
          "lib/a.js": "export const a = 2",
        },
        old: {
          "index.js": "module.exports = { b: require('./b'), ...require('./data') }",
          "b.js": "module.exports = 3",
          "data.json": '{ "c": 4 }',
        },
      },
      undefined,
      { isolation },
    )
    expect(
      await js.eval(`import one, { a } from "@scope/modern"; import old, { b } from "old"; import data from "old/data.json"
        ;[one, a, b, old.c, data.c, require("old") === old, require("old/b"), require("@scope/modern").a, (await import("old/b.js")).default]`),
    ).toEqual([1, 2, 3, 4, 4, true, 3, 2, 3])
  })
})

describe("resolving", () => {
  test("exports and imports follow the conditions of an edge runtime", async () => {
    const exports = {
      ".": {
        node: "./node.js",
        worker: { import: "./worker.mjs", require: "./worker.js" },
        default: "./node.js",
      },
      "./parts/*": "./lib/*.js",
    }
    const js = await startWith({
      a: {
        "package.json": { exports, imports: { "#part": "./lib/x.js" } },
        "worker.mjs": "export default 'import'",
        "worker.js": "module.exports = ['require', require('#part'), require('a/parts/x')]",
        "lib/x.js": "module.exports = 'x'",
      },
    })
    expect(await js.eval(`import a from "a"; [a, require("a")]`)).toEqual(["import", ["require", "x", "x"]])
    expect(await messageOf(js, `require("a/lib/x.js")`)).toMatch(/the package a exports no such/)
  })

  test("the browser field replaces files and Node's modules", async () => {
    const browser = { "./node.js": "./web.js", fs: false }
    const files = {
      "index.js": "module.exports = [require('./node'), require('fs')]",
      "cjs/package.json": "{}",
      "cjs/index.js": "module.exports = require('fs')",
      "node.js": "",
      "web.js": "module.exports = 1",
    }
    const js = await startWith({ a: { "package.json": { browser }, ...files } })
    expect(await js.eval(`require("a")`)).toEqual([1, {}])
    expect(await js.eval(`require("a/cjs")`)).toEqual({})
  })

  test("each package gets its own version of a dependency", async () => {
    const user = {
      "package.json": { dependencies: { dep: "*" } },
      "index.js": "module.exports = require('dep')",
    }
    const [dep, nested] = [1, 2].map((n) => ({ "index.js": `module.exports = ${n}` }))
    const js = await startWith({ a: user, b: user, dep, "b/node_modules/dep": nested }, ["a", "b"])
    expect(await js.eval(`[require("a"), require("b")]`)).toEqual([1, 2])
  })

  test("packages that are links, as pnpm makes them, find their dependencies", async () => {
    const store = ".pnpm/a@1/node_modules"
    const from = install({
      [`${store}/a`]: {
        "package.json": { dependencies: { dep: "*" } },
        "index.js": "module.exports = require('dep')",
      },
      ".pnpm/dep@1/node_modules/dep": { "index.js": "module.exports = 7" },
    })
    symlinkSync(`${store}/a`, join(from, "node_modules/a"))
    symlinkSync("../../dep@1/node_modules/dep", join(from, "node_modules", store, "dep"))
    const js = await start({ packages: { allow: ["a"], from: pathToFileURL(from) } })
    expect(await js.eval(`require("a")`)).toBe(7)
  })

  test("the host's own modules come first, and its resolver last", async () => {
    const js = await startWith({ a: { "index.js": "" }, b: { "index.js": "" } }, undefined, {
      modules: { a: "export default 'listed'", "node:path": "export default 'path'" },
      resolveModule: (name) => `export default "resolved ${name}"`,
    })
    await js.loadModule("b", "export default 'loaded'")
    expect(
      await js.eval(`["a", "node:path", "b", "c", "node:fs"].map((name) => require(name).default)`),
    ).toEqual(["listed", "path", "loaded", "resolved c", "resolved node:fs"])
  })
})

describe("CommonJS", () => {
  test("a cycle sees partial exports, a module runs once, and one that threw runs again", async () => {
    const js = await startWith({
      a: {
        "index.js":
          "#!/usr/bin/env node\nthis.early = 1; exports.seen = require('./b'); exports.late = 2; return; oops",
        "b.js": "module.exports = Object.keys(require('./'))",
        "flaky.js": "if (!global.tried) throw new Error(global.tried = 'first'); module.exports = 'second'",
      },
    })
    expect(await js.eval(`require("a")`)).toEqual({ early: 1, seen: ["early"], late: 2 })
    expect(await js.eval(`require("a") === require("a/index.js")`)).toBe(true)
    expect(await messageOf(js, `require("a/flaky")`)).toBe("first")
    expect(await js.eval(`require("a/flaky")`)).toBe("second")
  })

  test("a file with no type is an ES module only if it must be", async () => {
    const js = await startWith({
      a: {
        "esm.js": "export const n = 1",
        "meta.js": "globalThis.m = typeof import.meta",
        "cjs.js": "exports.n = 'export default 2'",
      },
    })
    expect(
      await js.eval(
        `import { n } from "a/esm.js"; import "a/meta.js"; [n, m, require("a/cjs.js").n, require("a/esm.js").n]`,
      ),
    ).toEqual([1, "object", "export default 2", 1])
  })

  test("main comes before module, unless only module has a browser build", async () => {
    const files = {
      "cjs/index.js": "exports.build = 'main'",
      "es/index.js": "export { build } from './config'",
      "es/config.js": "import 'node:https'",
      "es/config.browser.js": "export const build = 'module'",
    }
    const entries = { main: "./cjs/index.js", module: "./es/index.js" }
    const browser = { "./es/config": "./es/config.browser" }
    const js = await startWith({
      plain: { ...files, "package.json": entries },
      both: { ...files, "package.json": { ...entries, browser: { ...browser, "./cjs/other.js": false } } },
      sdk: { ...files, "package.json": { ...entries, browser } },
    })
    const source = `[...["plain", "both", "sdk"].map((name) => require(name).build), (await import("sdk")).build]`
    expect(await js.eval(source)).toEqual(["main", "main", "module", "module"])
  })

  test("packages see a process, and the guest's own code does not", async () => {
    const js = await startWith({
      a: {
        "index.js": "module.exports = process.env.NODE_ENV",
        "esm.mjs": "export default process.env.NODE_ENV // last",
        "own.mjs": "const process = { env: 'own' }; export default process.env",
        "own.js": "const process = 1, self = 2; module.exports = process + self",
      },
    })
    expect(
      await js.eval(
        `[require("a"), require("a/esm").default, require("a/own.mjs").default, require("a/own.js"), typeof process, typeof self]`,
      ),
    ).toEqual(["production", "production", "own", 3, "undefined", "undefined"])
  })

  test("a package's ES module sees self and global, unless it has its own", async () => {
    const js = await startWith({
      a: {
        "index.js": "",
        "probe.mjs": `export default [typeof self !== "undefined" && self, typeof global === "object" && global]
          .map((found) => found === globalThis)`,
        "direct.mjs": "export default [self.crypto === crypto, global.Map === Map]",
        "own.mjs":
          "const [self] = [1], { global } = { global: 'a' }; export default [typeof self, typeof global]",
      },
    })
    expect(
      await js.eval(`["probe", "direct", "own"].map((it) => require("a/" + it + ".mjs").default)`),
    ).toEqual([
      [true, true],
      [true, true],
      ["number", "string"],
    ])
    expect(await js.eval("[typeof self, typeof global]")).toEqual(["undefined", "undefined"])
  })

  test("an optional dependency's absence has Node's code, and import() works inside", async () => {
    const js = await startWith({
      a: {
        "index.js":
          "try { require('gone') } catch (e) { exports.code = e.code } exports.later = import('./b.mjs')",
        "b.mjs": "export const b = 1",
      },
    })
    expect(await js.eval(`[require("a").code, (await require("a").later).b]`)).toEqual([
      "MODULE_NOT_FOUND",
      1,
    ])
  })

  test("require refuses an ES module that awaits or that is running", async () => {
    const js = await startWith({
      a: {
        "slow.mjs": "import './tla.mjs'; export const n = 1",
        "tla.mjs": "await 0",
        "self.mjs": "require('a/again.mjs')",
        "again.mjs": "import './self.mjs'",
        "cycle.mjs": "import './cycle.cjs'",
        "cycle.cjs": "require('./cycle.mjs')",
      },
    })
    expect(await messageOf(js, `require("a/slow.mjs")`)).toMatch(/top-level await; import it instead/)
    expect(await js.eval(`await import("a/slow.mjs"); require("a/slow.mjs").n`)).toBe(1)
    expect(await messageOf(js, `import "a/self.mjs"`)).toMatch(/in a cycle/)
    expect(await messageOf(js, `import "a/cycle.mjs"`)).toMatch(/imported by an ES module that it requires/)
  })

  test("a required ES module's failure is thrown, runs no other job, and is not also uncaught", async () => {
    const uncaught: unknown[] = []
    const a = {
      "bad.mjs": "import './ok.mjs'; throw new Error('bad')",
      "ok.mjs": "",
      "lost.mjs": "import './gone.mjs'",
    }
    const js = await startWith({ a }, undefined, { onUncaught: (error) => uncaught.push(error) })
    const seen = await js.eval(`const seen = []; Promise.resolve().then(() => seen.push("job"))
      for (const name of ["bad", "bad", "lost"]) try { require("a/" + name) } catch (e) { seen.push(e.message.slice(0, 11)) }
      await new Promise((resolve) => setTimeout(resolve)); seen`)
    expect(seen).toEqual(["bad", "bad", "Cannot find", "job"])
    expect(uncaught).toEqual([])
  })

  test("an error points into the file, by a name that has no host path", async () => {
    const js = await startWith({ a: { "index.js": "exports.f = () => null.x", "broken.js": "\nlet let" } })
    const error = await failure(js.eval(`require("a").f()`))
    expect(error.location).toEqual({ filename: "npm:a@1.0.0/index.js", line: 1, column: 24 })
    expect(error.excerpt).toMatch(/^exports\.f/)
    expect(await failure(js.eval(`import "a/broken"`))).toMatchObject({
      kind: "SyntaxError",
      location: { line: 2 },
    })
  })
})

describe("confinement", () => {
  const confined = async () => {
    const from = install(
      {
        a: {
          "package.json": { dependencies: { dep: "*" }, browser: { mapped: "../../secret.json" } },
          "index.js":
            "exports.dep = require('dep'); exports.require = require; exports.import = (name) => import(name)",
          "notes.txt": "module.exports = 'secret'",
        },
        "a/node_modules/stray": { "index.js": "module.exports = 'secret'" },
        ab: { "index.js": "module.exports = 'secret'" },
        dep: { "index.js": "module.exports = 1" },
        escapes: { "package.json": { main: "../../secret.json" } },
      },
      { "secret.json": '"secret"', "outside/index.js": "module.exports = 'secret'" },
    )
    symlinkSync(join(from, "secret.json"), join(from, "node_modules/a/link.json"))
    symlinkSync(join(from, "outside"), join(from, "node_modules/a/linked"))
    return { from, js: await start({ packages: { allow: ["a", "escapes"], from } }) }
  }

  test("a guest reaches a dependency only through its package", async () => {
    const { js } = await confined()
    expect(await js.eval(`require("a").dep`)).toBe(1)
    expect(await messageOf(js, `require("dep")`)).toMatch(/not in packages\.allow, which has a, escapes/)
    for (const name of ["npm:dep@1.0.0/index.js", "./npm:dep@1.0.0/index.js", "boam:globals"])
      expect(await messageOf(js, `import "${name}"`)).toMatch(/Cannot find module/)
  })

  test("no other file is reached, even with a package's own require, and no error tells of one", async () => {
    const { js, from } = await confined()
    const paths = [
      "../../secret.json",
      "../ab",
      "link.json",
      "linked",
      "linked/index.js",
      "notes.txt",
      "node_modules/stray",
      "%2e%2e/ab",
      "..\\ab",
    ]
    const names = [
      ...paths.flatMap((path) => [`a/${path}`, `./${path}`]),
      "ab",
      "stray",
      "escapes",
      "mapped",
      "a/\0",
    ]
    names.push(join(from, "secret.json"), pathToFileURL(join(from, "secret.json")).href)
    await js.exec(`const a = require("a")
      globalThis.attempt = (name) => Promise.all([require, a.require, (it) => import(it), a.import].map(
        async (load) => { try { return "loaded " + JSON.stringify(await load(name)) } catch (e) { return e.message } }))`)
    for (const name of names) {
      for (const message of await js.call("attempt", [name])) {
        expect(message).toMatch(/^Cannot find module/)
        if (!name.includes(from)) expect(message).not.toContain(from)
      }
    }
    const [there, absent] = await Promise.all(
      ["secret", "absent"].map((name) => js.call("attempt", [`../../${name}.json`])),
    )
    expect(there.map((message) => message.replace("secret", "absent"))).toEqual(absent)
  })

  test("a node: module that guests lack is an error that names it", async () => {
    const js = await startWith({ a: { "index.js": "require('child_process')" } })
    for (const source of [`import "node:fs"`, `require("fs")`, `require("node:fs/promises")`])
      expect(await messageOf(js, source)).toMatch(/guests do not have node:fs.*they have assert, buffer/)
    expect(await messageOf(js, `import "a"`)).toMatch(
      /imported by npm:a@1.0.0\/index.js; guests do not have node:child_process/,
    )
  })

  test("a file is held to limits.sourceSize", async () => {
    const js = await startWith({ a: { "index.js": " ".repeat(2000) } }, undefined, {
      limits: { sourceSize: 1000 },
    })
    expect(await messageOf(js, `require("a")`)).toMatch(
      /^npm:a@1.0.0\/index.js is larger .*limits\.sourceSize/,
    )
  })
})

describe("the option", () => {
  test("without it there is no require, and the errors say what would give one", async () => {
    const js = await start()
    expect(await js.eval("typeof require")).toBe("undefined")
    for (const source of [`require("lodash")`, `import "lodash"`, `import "node:path"`])
      expect(await messageOf(js, source)).toMatch(/packages option/)
  })

  test.each([
    [["a"], /packages must be/],
    [{}, /packages\.allow must be a list/],
    [{ allow: ["lodash/fp"] }, /a package name/],
    [{ allow: [".."] }, /a package name/],
    [{ allow: [], from: 5 }, /packages\.from/],
    [{ allow: [], form: "." }, /form/],
    [{ allow: ["boam-has-no-such-package"] }, /boam-has-no-such-package is not installed in/],
  ])("%j is refused at the start", async (packages, message) => {
    const error = await failure(Boam.start({ packages }))
    expect(error).toMatchObject({ _tag: "StartError", message: expect.stringMatching(message) })
  })

  test("a pool reads a file once, and each job runs it afresh", async () => {
    const from = install({ a: { "index.js": "exports.n = 0" } })
    const pool = await Boam.pool({ size: 2, packages: { allow: ["a"], from } })
    onTestFinished(() => pool.stop())
    expect(await pool.eval(`++require("a").n`)).toBe(1)
    rmSync(join(from, "node_modules"), { recursive: true })
    expect(await Promise.all([1, 2, 3].map(() => pool.eval(`++require("a").n`)))).toEqual([1, 1, 1])
  })

  test("a package.json that is not JSON is named", async () => {
    const from = folder()
    mkdirSync(join(from, "node_modules/a"), { recursive: true })
    writeFileSync(join(from, "node_modules/a/package.json"), "{")
    expect((await failure(Boam.start({ packages: { allow: ["a"], from } }))).message).toMatch(
      /package\.json of a/,
    )
  })
})
