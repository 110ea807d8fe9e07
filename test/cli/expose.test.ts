import { mkdirSync, realpathSync, symlinkSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join } from "node:path"
import { expect, test } from "vitest"
import { boam, command, folder, printed } from "./support.ts"

/** A project that has the boam under test installed, with its peers. */
const project = (files) => {
  const cwd = folder(files)
  const root = join(realpathSync(command.at(-1)!), "../../../..")
  mkdirSync(join(cwd, "node_modules"))
  symlinkSync(root, join(cwd, "node_modules/boam"))
  const require = createRequire(join(root, "package.json"))
  for (const peer of ["effect", "zod"])
    symlinkSync(dirname(require.resolve(`${peer}/package.json`)), join(cwd, "node_modules", peer))
  return cwd
}

const typed = `import { Dispatcher } from "boam"
  import { z } from "zod"
  enum Rate { Double = 2 }
  export const shop = {
    price: Dispatcher.handler({ input: [z.string()], output: z.number() }, (sku: string) => sku.length * Rate.Double),
  }`

test.each([
  ["named exports", "host.mjs", "export const sum = async (a, b) => a + b; setInterval(() => {}, 1000)"],
  ["a default export", "host.mjs", "export default { sum: (a, b) => a + b }"],
  ["CommonJS", "host.cjs", "exports.sum = (a, b) => a + b"],
])("--expose takes %s", async (_, name, text) => {
  const result = await boam(["eval", "--expose", name, "[sum(1, 2), beam.call('sum', 3, 4)]"], {
    files: { [name]: text },
  })
  expect(result).toEqual(printed("[3,7]\n"))
})

test("--expose takes a Dispatcher", async () => {
  const cwd = project({
    "host.mjs": `import * as Effect from "effect/Effect"
      import { Dispatcher } from "boam"
      export default Effect.runSync(Dispatcher.make({ fallback: (name) => name.toUpperCase() }))`,
  })
  expect(await boam(["eval", "--expose", "host.mjs", "beam.call('any')"], { cwd })).toEqual(
    printed('"ANY"\n'),
  )
})

test("--expose takes TypeScript, and types prints its declarations", async () => {
  const cwd = project({ "host.ts": typed })
  expect(await boam(["eval", "--expose", "host.ts", "shop.price('tea')"], { cwd })).toEqual(printed("6\n"))
  const { code, stdout } = await boam(["types", "host.ts"], { cwd })
  expect(code).toBe(0)
  expect(stdout).toMatch(/shop.*price\(\w+: string\): number/s)
})

test("a run waits for its handlers, and a handler's crash is logged to standard error", async () => {
  const files = {
    "host.mjs":
      "export const slow = () => new Promise((_, reject) => setTimeout(reject, 30, new Error('down')))",
    "main.js": "beam.callAsync('slow').catch((error) => console.log(error.code))",
  }
  expect(await boam(["run", "--expose", "host.mjs", "main.js"], { files })).toEqual({
    code: 0,
    stdout: "crashed\n",
    stderr: expect.stringContaining("down"),
  })
})

test.each([
  ["gone.mjs", {}, /gone\.mjs: there is no such file/],
  ["host.mjs", { "host.mjs": "" }, /exports nothing/],
  ["host.mjs", { "host.mjs": "export default 5" }, /default export must be/],
  ["host.mjs", { "host.mjs": "export const limit = 5" }, /limit/],
  ["host.mjs", { "host.mjs": "throw new Error('no database')" }, /no database/],
  ["host.ts", { "host.ts": "\nexport const a: = 1" }, /host\.ts:2\b/],
])("a bad module is misuse: %s %j", async (name, files, message) => {
  expect(await boam(["types", name], { files })).toEqual({
    code: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  })
})
