import { readFileSync, statSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, test } from "vitest"
import { boam, folder, onTerminal, printed } from "./support.ts"

const piped = (lines: Array<string>, args: Array<string> = [], files = {}) =>
  boam(["repl", ...args], { input: lines.join("\n"), files })

describe("from a pipe", () => {
  test("keeps definitions, awaits, imports, and shows values as Node does", async () => {
    const steps = [
      ["const n = await new Promise((done) => setTimeout(done, 5, 20))", "undefined"],
      ['import { twice } from "./lib.js"', "undefined"],
      ["twice(n + 1)", "42"],
      ["twice", "[Function: twice]"],
      ["new Map([['a', 1n]])", "Map(1) { 'a' => 1n }"],
      ["const loop = {}; loop.self = loop", "<ref *1> { self: [Circular *1] }"],
      ["'text'", "'text'"],
      ["{ a: 1, b: 2 }", "{ a: 1, b: 2 }"],
      ["{ let a = 7; a }", "7"],
    ]
    const result = await piped(
      steps.map(([line]) => line),
      [],
      { "lib.js": "export const twice = (n) => 2 * n" },
    )
    expect(result).toEqual(printed(steps.map(([, shown]) => `${shown}\n`).join("")))
  })

  test("reads on while the input is unfinished", async () => {
    const inputs = [
      "[1,\n\n2]",
      "`a\nb`.length",
      "/* one\ntwo */ 4",
      "{\na: 1,\nb: 2,\n}",
      "'a\\\nb'",
      "if (true) {\n5\n}",
      "{\nlet a = 6\na\n}",
    ]
    expect(await piped(inputs)).toEqual(printed("[ 1, 2 ]\n3\n4\n{ a: 1, b: 2 }\n'ab'\n5\n6\n"))
  })

  test("reports errors and goes on, and runs nothing twice", async () => {
    const lines = [
      "let runs = 0",
      "runs++; eval('(')",
      "runs++; throw new SyntaxError('Unexpected end of input')",
      "'open",
      ".nope",
      "runs",
      "(1 +",
    ]
    const { code, stdout, stderr } = await piped(lines)
    expect({ code, stdout }).toEqual({ code: 0, stdout: "undefined\n2\n" })
    expect(stderr.match(/^SyntaxError/gm)).toHaveLength(4)
    expect(stderr).toContain("There is no .nope")
  })

  const answers = async (steps: Array<[string, string]>, files = {}) =>
    expect(
      await piped(
        steps.map(([line]) => line),
        [],
        files,
      ),
    ).toEqual(printed(steps.map(([, shown]) => `${shown}\n`).join("")))

  test("_ is the last result itself, until the user defines one", async () => {
    await answers([
      ["new Map([[1, 20]])", "Map(1) { 1 => 20 }"],
      ["_.get(1) + 1", "21"],
      ["await Promise.resolve(_ * 2)", "42"],
      ["_", "42"],
      ["_ = 'mine'", "'mine'"],
      ["1", "1"],
      ["_", "'mine'"],
    ])
    await answers([
      ["1", "1"],
      ["const _ = 5", "undefined"],
      ["_", "5"],
    ])
    await answers(
      [
        ["1", "1"],
        ['import _ from "./lib.js"', "undefined"],
        ["2", "2"],
        ["_", "5"],
      ],
      { "lib.js": "export default 5" },
    )
  })

  test("takes TypeScript, over several lines too", async () => {
    await answers([
      ["const n: number = 20", "undefined"],
      ["interface Point {\nx: number\n}", "undefined"],
      ["function first<T>(\nall: T[],\n): T {\nreturn all[0]!\n}", "undefined"],
      ["first<number>([n + 1])", "21"],
      ["{ x: n as number }", "{ x: 20 }"],
      ["const text: string = `a\nb`", "undefined"],
      ["enum Colour { Red, Green }; Colour.Green", "1"],
      ["Colour[0] + text.length", "'Red3'"],
    ])
  })

  test(".load keeps what a script declares, and what a module imports and exports", async () => {
    const files = {
      "my rules.ts":
        'import { rate } from "./rate.js"\nconst tax = (net: number) => net * rate\nexport const gross = (net: number) => net + tax(net)',
      "script.js": "let runs = 1\nconst next = () => ++runs\nnext()",
      "rate.js": "export const rate = 0.2",
      "broken.js": "\nnull.x",
    }
    await answers(
      [
        [".load my rules.ts", "undefined"],
        ["[rate, gross(50), typeof tax]", "[ 0.2, 60, 'undefined' ]"],
        [".load script.js", "2"],
        ["next()", "3"],
      ],
      files,
    )
    expect(await piped([".load", ".load absent.js", ".load broken.js", "1"], [], files)).toEqual({
      code: 0,
      stdout: "1\n",
      stderr: expect.stringMatching(/needs a file[^]*absent\.js could not be read[^]*at broken\.js:2/),
    })
  })

  test("a limit and .reset each give a fresh runtime", async () => {
    const lines = [
      "var a = 1",
      "for (const all = []; ; ) all.push(new Uint8Array(1e6))",
      "typeof a",
      "a = 2",
      ".reset",
      "typeof a",
      ".exit",
      "3",
    ]
    expect(await piped(lines, ["--memory", "32MB"])).toEqual({
      code: 0,
      stdout: "undefined\n'undefined'\n2\n'undefined'\n",
      stderr: expect.stringMatching(/^boam: .*memory limit.*fresh runtime.*\n$/),
    })
  })
})

describe("on a terminal", () => {
  const [CTRL_C, CTRL_D, UP] = ["\x03", "\x04", "\x1b[A"]

  test("Ctrl-C kills a loop without leaving", async () => {
    const { type, sees, ended } = onTerminal(["repl"])
    await sees("> ")
    type("console.log('spin' + 'ning'); for (;;) {}\r")
    await sees("spinning")
    type(CTRL_C)
    await sees("Interrupted")
    await sees("> ")
    type("6 * 7\r")
    await sees("42")
    type(CTRL_D)
    expect((await ended).code).toBe(0)
  })

  test("Ctrl-C drops unfinished input but no definitions, and twice at an empty prompt leaves", async () => {
    const { type, sees, ended } = onTerminal(["repl"])
    await sees("> ")
    type("const kept = 41\r[1,\r")
    await sees("... ")
    type(`half a line${CTRL_C}`)
    await sees("^C")
    type("kept + 1\r")
    await sees("42")
    await sees("> ")
    type(CTRL_C)
    await sees("Ctrl-C again")
    type(CTRL_C)
    expect((await ended).code).toBe(0)
  })

  test("Tab completes variables, globals, properties and commands, and runs no getter", async () => {
    const { type, sees, ended } = onTerminal(["repl"])
    await sees("> ")
    type(
      "let runs = 0; const basket = { contents: { pineapples: 42 }, get lazy() { runs++; return { x: 1 } } }\r",
    )
    await sees("undefined")
    await sees("> ")
    for (const [keys, completed] of [
      ["bask", "et"],
      [".cont", "ents"],
      [".pi", "neapples"],
      [" + Math.sq", "rt"],
    ]) {
      type(keys)
      await sees(keys)
      type("\t")
      await sees(completed)
    }
    type("(4)\r")
    await sees("44")
    await sees("> ")
    for (const [keys, completed] of [
      ["basket.lazy.", ""],
      ["x; structuredC", "lone"],
    ]) {
      type(keys)
      await sees(keys)
      type("\t")
      await sees(completed)
    }
    type("(runs + 100)\r")
    await sees("101")
    await sees("> ")
    type(".ex")
    await sees(".ex")
    type("\t")
    await sees("it")
    type("\r")
    expect((await ended).code).toBe(0)
  })

  test("tells of errors and limits that come between inputs", async () => {
    const { type, sees, ended } = onTerminal(["repl", "--memory", "32MB"])
    await sees("> ")
    type("setTimeout(() => { throw new Error('la' + 'te') }, 20)\r")
    await sees("Uncaught Error: late")
    type("const all = []; setInterval(() => all.push(new Uint8Array(1e6)))\r")
    await sees("memory limit")
    type("typeof all\r")
    await sees("'undefined'")
    type(".exit\r")
    expect((await ended).code).toBe(0)
  })

  test("history outlasts the session, in a private file", async () => {
    const BOAM_HISTORY = join(folder(), "history")
    for (const keys of ["6 * 7\r", `${UP}\r`]) {
      const { type, sees, ended } = onTerminal(["repl"], { BOAM_HISTORY })
      await sees("> ")
      type(keys)
      await sees("42")
      type(CTRL_D)
      await ended
    }
    expect(readFileSync(BOAM_HISTORY, "utf8")).toBe("6 * 7\n")
    expect(statSync(BOAM_HISTORY).mode & 0o777).toBe(0o600)
  })

  test("a history file that cannot be written is only a warning", async () => {
    const { type, sees, ended } = onTerminal(["repl"], { BOAM_HISTORY: folder() })
    await sees("History will not be kept")
    await sees("> ")
    type(CTRL_D)
    expect((await ended).code).toBe(0)
  })
})
