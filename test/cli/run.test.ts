import { mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { boam, command, folder, launch, printed } from "./support.ts"

const run = (source: string, others = {}) =>
  boam(["run", "main.js"], { files: { "main.js": source, ...others } })

test("runs TypeScript with relative imports of TypeScript, JavaScript and JSON", async () => {
  const files = {
    "my app/main.ts": `import { area } from "./lib/area.ts"
      import size from "./size.json" with { type: "json" }
      import names from "./names.json"
      const { unit } = await import("./lib/unit.mjs")
      console.log(names[0], area(size as { w: number; h: number }), unit)`,
    "my app/lib/area.ts":
      'import { times } from "../../times.js"; export const area = (s: any) => times(s.w, s.h)',
    "my app/lib/unit.mjs": 'export const unit = "m²"',
    "my app/size.json": '\ufeff{ "w": 6, "h": 7 }',
    "my app/names.json": '["hall"]',
    "times.js": "export const times = (a, b) => a * b",
  }
  expect(await boam(["run", "my app/main.ts"], { files })).toEqual(printed("hall 42 m²\n"))
})

test("runs standard input, in any encoding that a file may have", async () => {
  const input = Buffer.from('\ufeff#!/usr/bin/env boam\r\nconsole.log("é")\r\n', "utf16le")
  expect(await boam(["run", "-"], { input })).toEqual(printed("é\n"))
})

test("waits for timers, and not for its last value", async () => {
  expect(await run("setTimeout(() => console.log('late'), 30); new Promise(() => {})")).toEqual(
    printed("late\n"),
  )
})

test("an import cycle back to the file runs it once", async () => {
  const other = { "other.js": 'import { one } from "./main.js"; export const two = () => one + 1' }
  const main = 'import { two } from "./other.js"; export const one = 1; console.log(two())'
  expect(await run(main, other)).toEqual(printed("2\n"))
})

test("a linked script imports from where it really is", async () => {
  const cwd = folder()
  const elsewhere = folder({ "main.js": 'import "./hello.js"', "hello.js": "console.log('hello')" })
  symlinkSync(join(elsewhere, "main.js"), join(cwd, "link.js"))
  expect(await boam(["run", "link.js"], { cwd })).toEqual(printed("hello\n"))
})

test("an error in an imported file shows its TypeScript line", async () => {
  const line = "export const fail = (why: string): never => { throw new RangeError(why) }"
  const { code, stderr } = await run('import { fail } from "./lib/fail.ts"\nfail("no")', {
    "lib/fail.ts": `\n${line}`,
  })
  expect(code).toBe(1)
  expect(stderr).toContain(`RangeError: no\n${line}\n`)
  expect(stderr).toMatch(/\(lib\/fail\.ts:2:\d+\)\n {4}at main\.js:2:/)
})

test.each([
  ["an error in a timer", "setTimeout(() => { throw new Error('boom') })"],
  ["an unhandled rejection", "Promise.reject(new Error('boom'))"],
  ["a rejected top-level await", "await Promise.reject(new Error('boom'))"],
])("%s ends the run at once", async (_, source) => {
  const result = await run(
    `console.log('before'); setInterval(() => {}, 1000); ${source}; setTimeout(() => console.log('after'))`,
  )
  expect(result).toEqual({ code: 1, stdout: "before\n", stderr: expect.stringMatching(/^Error: boom\n/) })
})

test("a rejection in the last moment is not missed", async () => {
  expect(await run("Promise.reject(new Error('boom')); 0")).toMatchObject({ code: 1 })
})

test("an await that can never end is an error, not a hang", async () => {
  expect(await run("await new Promise(() => {})")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/nothing is left/),
  })
})

test("a failed import says what to write, and reads nothing outside the project", async () => {
  const root = folder({
    "secret.json": '"hidden"',
    "app/lib.ts": "",
    "app/dir/index.js": "",
    "app/.env": "KEY=hidden !",
  })
  symlinkSync(join(root, "secret.json"), join(root, "app/link.json"))
  const names = [
    "./lib",
    "./lib.js",
    "./dir",
    "lodash",
    "../secret.json",
    join(root, "secret.json"),
    "./link.json",
    "./.env",
  ]
  const input = `for (const name of ${JSON.stringify(names)}) await import(name).then(console.log, (e) => console.log(e.message))`
  const { stdout } = await boam(["run", "-"], { cwd: join(root, "app"), input })
  expect(stdout.trimEnd().split("\n")).toEqual(
    [
      /whole name, lib\.ts/,
      /whole name, lib\.ts/,
      /whole name, dir\/index\.js/,
      /bundle/,
      /outside/,
      /outside/,
      /outside/,
      /must end in/,
    ].map((pattern) => expect.stringMatching(pattern)),
  )
})

test.each([
  ["bad.json", '{\n  "a": 1,\n}'],
  ["bad.js", "\n\nexport const = 1"],
  ["bad.ts", "\n\nexport const a: = 1"],
])("a syntax error in the imported %s names that file", async (name, text) => {
  const { code, stderr } = await run(`import "./${name}"`, { [name]: text })
  expect(code).toBe(1)
  expect(stderr).toContain("SyntaxError")
  expect(stderr).toContain(name)
})

describe("--watch", () => {
  const watch = (files) => {
    const cwd = folder(files)
    const save = (name: string, text: string) => writeFileSync(join(cwd, name), text)
    return { cwd, save, ...launch([...command, "run", "--watch", "main.js"], { cwd }) }
  }

  test("follows an imported file through saves by rename", async () => {
    const { cwd, save, sees } = watch({
      "main.js": 'import "./lib.js"',
      "lib.js": "console.log('version 1')",
    })
    await sees("version 1")
    for (const version of [2, 3]) {
      save("lib.js~", `console.log('version ${version}')`)
      renameSync(join(cwd, "lib.js~"), join(cwd, "lib.js"))
      await expect(sees(`version ${version}`)).resolves.toBeUndefined()
    }
    await sees("lib.js changed", "stderr")
  })

  test("stops a loop, outlives errors, and notices a missing import's arrival", async () => {
    const { cwd, save, sees, output } = watch({ "main.js": "console.log('spinning'); for (;;) {}" })
    await sees("spinning")
    save("main.js", "oops(")
    await sees("SyntaxError", "stderr")
    save("main.js", 'import "./new/lib.js"')
    await sees("no such file", "stderr")
    mkdirSync(join(cwd, "new"))
    save("new/lib.js", "console.log('arrived')")
    await sees("arrived")
    expect(output.stdout).toBe("spinning\narrived\n")
  })
})

test("--cpu-prof writes a profile of the script and its timers, even if it fails", async () => {
  const cwd = folder({
    "slow.ts":
      "function spin(): void { for (let n = 0; n < 3e7; n++); }\nsetTimeout(() => { spin(); throw new Error('late') })",
  })
  expect(await boam(["run", "--cpu-prof", "slow.ts"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("late"),
  })
  const { nodes } = JSON.parse(readFileSync(join(cwd, "slow.cpuprofile"), "utf8"))
  const spin = nodes.find(({ callFrame }) => callFrame.functionName === "spin")
  expect(spin.callFrame).toMatchObject({ url: expect.stringMatching(/slow\.ts$/), lineNumber: 0 })
  expect(spin.hitCount).toBeGreaterThan(0)
})
