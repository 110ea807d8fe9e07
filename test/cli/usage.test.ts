import { readFileSync } from "node:fs"
import { expect, test } from "vitest"
import { boam, printed } from "./support.ts"

test("--version prints the package's version", async () => {
  const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"))
  expect(await boam(["--version"])).toEqual(printed(`${version}\n`))
})

test("with no arguments it lists the subcommands and the exit codes", async () => {
  const { code, stdout } = await boam([])
  expect(code).toBe(0)
  expect(stdout).toMatch(/Exit codes.*\beval .*\brun .*\brepl .*\btypes /s)
})

test("a subcommand's help has its flags and examples", async () => {
  const { code, stdout } = await boam(["run", "--help"])
  expect(code).toBe(0)
  expect(stdout).toMatch(
    /--watch.*--timeout.*--memory.*--isolation.*--browser-stubs.*--expose.*boam run --watch/s,
  )
})

test.each([
  [["evl", "1"], /Did you mean.*eval/s],
  [["eval"], /source.*boam eval --help/s],
  [["eval", "1", "2"], /"2"/],
  [["eval", "--timeout", "2", "1"], /--timeout: "2".*500ms/],
  [["eval", "--memory", "64", "1"], /--memory: "64".*64MB/],
  [["eval", "--isolation", "vm", "1"], /"vm".*process/],
  [["run", "nowhere.js"], /nowhere\.js/],
  [["run", "--watch", "nowhere.js"], /nowhere\.js: there is no such file/],
  [["run", "--watch", "-"], /--watch needs a file/],
])("%j is misuse", async (args, message) => {
  expect(await boam(args)).toEqual({ code: 2, stdout: "", stderr: expect.stringMatching(message) })
})
