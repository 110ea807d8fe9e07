import { expect, test } from "vitest"
import { boam, command, folder, launch, onTerminal, printed, quoted } from "./support.ts"

test.each(["thread", "process"])("prints JSON with --isolation %s", async (isolation) => {
  const source = String.raw`({ list: [1, null, {}, []], "a\"b": "é\n\ud800", yes: await Promise.resolve(true) })`
  expect(await boam(["eval", "--isolation", isolation, source])).toEqual(
    printed(String.raw`{"list":[1,null,{},[]],"a\"b":"é\n\ud800","yes":true}` + "\n"),
  )
})

test("spells out what JSON would lose", async () => {
  expect(await boam(["eval", "[NaN, -0, 1 / 0, { low: -1 / 0 }]"])).toEqual(
    printed('[NaN,-0,Infinity,{"low":-Infinity}]\n'),
  )
  expect(await boam(["eval", "void 0"])).toEqual(printed("undefined\n"))
})

test("prints a value that is too deep for JSON.stringify", async () => {
  expect(await boam(["eval", "let a = []; for (let i = 1; i < 9000; i++) a = [a]; a"])).toEqual(
    printed(`${"[".repeat(9000)}${"]".repeat(9000)}\n`),
  )
})

test("indents on a terminal", async () => {
  const { stdout } = await onTerminal(["eval", "({ a: [1, { b: [] }], c: {} })"]).ended
  expect(stdout.replaceAll("\r", "")).toBe(`${JSON.stringify({ a: [1, { b: [] }], c: {} }, null, 2)}\n`)
})

test("console output is plain, and warnings and errors go to standard error", async () => {
  const source = "for (const level of ['debug', 'log', 'info', 'warn', 'error']) console[level](level); 1"
  expect(await boam(["eval", source])).toEqual({
    code: 0,
    stdout: "debug\nlog\ninfo\n1\n",
    stderr: "warn\nerror\n",
  })
})

test("reads TypeScript from standard input, and imports from the working directory", async () => {
  const input = 'import { n } from "./n.js"; const m: number = n + 1; m'
  const files = { "n.js": "export const n = 41" }
  expect(await boam(["eval", "--language", "typescript", "-"], { input, files })).toEqual(printed("42\n"))
})

test("--browser-stubs defines a document", async () => {
  expect(await boam(["eval", "--browser-stubs", "typeof document"])).toEqual(printed('"object"\n'))
  expect(await boam(["eval", "typeof document"])).toEqual(printed('"undefined"\n'))
})

test("a guest's error shows the offending line, and exits with 1", async () => {
  const { code, stdout, stderr } = await boam(["eval", "const a = null\na.b"])
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" })
  expect(stderr).toMatch(/^TypeError: .*\na\.b\n {2}\^\n {4}at <eval>:2:3\n$/)
})

test("--values structured lets a result cross that JSON cannot write", async () => {
  expect(await boam(["eval", "--values", "structured", "new Map([[1n, { at: [new Date(0)] }]])"])).toEqual(
    printed("Map(1) { 1n => { at: [ 1970-01-01T00:00:00.000Z ] } }\n"),
  )
})

test("a result that cannot cross is refused with its path", async () => {
  const { code, stderr } = await boam(["eval", "({ cache: new Map() })"])
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/Map.*cache/) })
})

test.each([
  ["a loop", ["--timeout", "0.2s", "for (;;) {}"], /time limit of 200 ms.*--timeout/],
  [
    "a loop under --cpu",
    ["--cpu", "100ms", "function f() { for (;;) Math.abs(1) } f()"],
    /CPU limit of 100 ms.*--cpu. It was at f /,
  ],
  ["timers without end", ["--timeout", "200ms", "setInterval(() => {}, 5)"], /time limit of 200 ms/],
  [
    "a leak",
    ["--memory", "16MB", "const a = []; for (;;) a.push(new Uint8Array(1e6))"],
    /16777216 bytes.*--memory/,
  ],
  [
    "a leak in a timer",
    [
      "--memory",
      "16mib",
      "--timeout",
      "none",
      "const a = []; setInterval(() => a.push(new Uint8Array(1e6)))",
    ],
    /16777216 bytes/,
  ],
])("%s exits with 3 and one line", async (_, args, message) => {
  const { code, stderr } = await boam(["eval", ...args])
  expect({ code, stderr }).toEqual({ code: 3, stderr: expect.stringMatching(message) })
  expect(stderr.split("\n")).toHaveLength(2)
})

test("a closed pipe ends it quietly", async () => {
  const { child, sees, ended } = launch([...command, "eval", "for (;;) console.log('more')"])
  await sees("more")
  child.stdout.destroy()
  expect(await ended).toMatchObject({ code: 0, stderr: "" })
})

test("output that cannot be written is a failure", async () => {
  const { ended } = launch(["sh", "-c", `${quoted([...command, "eval", "1"])} > /dev/full`])
  expect(await ended).toMatchObject({
    code: 4,
    stderr: expect.stringMatching(/^boam: Cannot write.*ENOSPC.*\n$/),
  })
})

test("a missing engine exits with 4", async () => {
  const { ended } = launch([...command, "eval", "1"], { env: { BOAM_NATIVE_DIR: folder() } })
  expect(await ended).toEqual({
    code: 4,
    stdout: "",
    stderr: expect.stringMatching(/^boam: The runtime cannot start/),
  })
})

test("much output arrives whole", async () => {
  const { code, stdout } = await boam([
    "eval",
    "const s = 'x'.repeat(99_999); for (let i = 0; i < 120; i++) console.log(s); 1",
  ])
  expect({ code, length: stdout.length }).toEqual({ code: 0, length: 12_000_002 })
})

test("Ctrl-C ends a loop", async () => {
  const { child, sees, ended } = launch([...command, "eval", "console.log('spinning'); for (;;) {}"])
  await sees("spinning")
  child.kill("SIGINT")
  await ended
  expect(child.signalCode).toBe("SIGINT")
})
