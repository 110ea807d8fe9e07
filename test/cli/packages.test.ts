import { expect, test } from "vitest"
import { boam, folder } from "./support.ts"

const project = () =>
  folder({
    "node_modules/a/package.json": "{}",
    "node_modules/a/index.js": "exports.a = 1",
    "node_modules/b/package.json": "{}",
    "node_modules/b/index.js": "export default 2",
    "main.ts": `import { a } from "a"; import b from "b"; console.log(require("node:path").join(\`\${a as number}\`, \`\${b}\`))`,
  })

test("--package can be repeated, and gives the node: modules too", async () => {
  const result = await boam(["run", "--package", "a", "--package", "b", "main.ts"], { cwd: project() })
  expect(result).toEqual({ code: 0, stdout: "1/2\n", stderr: "" })
})

test("a package that it does not name is the guest's failure, and one that is not installed is misuse", async () => {
  const unnamed = await boam(["run", "--package", "a", "main.ts"], { cwd: project() })
  expect(unnamed).toMatchObject({ code: 1, stderr: expect.stringMatching(/"b".*--package/) })
  const missing = await boam(["eval", "--package", "c", "1"], { cwd: project() })
  expect(missing).toMatchObject({ code: 2, stderr: expect.stringContaining("c is not installed") })
})
