import { createReadStream } from "node:fs"
import { dirname } from "node:path"
import { Readable } from "node:stream"
import { pathToFileURL } from "node:url"
import { Boam } from "boam"
import * as Stream from "effect/Stream"
import fc from "fast-check"
import { describe, expect, test } from "vitest"
import { failure, gate, start } from "../support/runtimes.ts"
import { saved } from "./support.ts"

const bytes = (text) => new TextEncoder().encode(text)
/** One byte a chunk, so that every character beyond ASCII is split. */
const singly = (text) => Array.from(bytes(text), (byte) => Uint8Array.of(byte))

const forms = {
  "a string": (text) => text,
  "a Uint8Array inside a larger buffer": (text) => bytes(`@@${text}@@`).subarray(2, -2),
  "an ArrayBuffer": (text) => bytes(text).buffer,
  "a path": (text) => ({ file: saved("a #1.js", text) }),
  "a file URL": (text) => pathToFileURL(saved("a #1.js", text)),
  "an Effect Stream": (text) => Stream.fromIterable(singly(text)),
  "a Node stream": (text) => createReadStream(saved("a.js", text), { highWaterMark: 3 }),
  "a web stream": (text) => ReadableStream.from(singly(text)),
  "an async iterable of strings": async function* (text) {
    yield* text.split("")
  },
  "a producer that reuses its buffer": async function* (text) {
    const buffer = new Uint8Array(1)
    for (const byte of bytes(text)) yield buffer.fill(byte)
  },
  "a named source": (text) => ({ source: bytes(text), filename: "named.js" }),
  "a TypeScript file": (text) => ({ file: saved("a.ts", `${text} as string`) }),
}

test.each(Object.entries(forms))("%s works wherever a source is taken", async (_, form) => {
  const js = await start({
    prelude: [form("var first = 'é😀'"), form("var second = first + 1")],
    modules: { given: form("export const given = 'é😀'") },
  })
  await js.exec(form("var executed = 'é😀'"))
  await js.loadModule("loaded", form("export const loaded = 'é😀'"))
  expect(await js.eval(form("executed + loaded"))).toBe("é😀é😀")
  const started = "[second, (await import('given')).given]"
  expect(await js.eval(started)).toEqual(["é😀1", "é😀"])
  await js.reset()
  expect(await js.eval(started)).toEqual(["é😀1", "é😀"])
})

test("stack traces have the source's own name, else the call's, else the path", async () => {
  const js = await start()
  const file = saved("path.js", "null.x")
  const stack = async (source, options?) => (await failure(js.eval(source, options))).guestStack
  expect(await stack({ file })).toContain(file)
  expect(await stack({ file }, { filename: "call.js" })).toContain("call.js")
  expect(await stack({ file, filename: "own.js" }, { filename: "call.js" })).toContain("own.js")
})

describe("encodings", () => {
  const utf16be = (text) => Buffer.from(text, "utf16le").swap16()
  const encodings = {
    "UTF-8": (text) => Buffer.from(text),
    "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
    "UTF-16LE": (text) => Buffer.from(text, "utf16le"),
    "UTF-16LE with a mark": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    "UTF-16BE": utf16be,
    "UTF-16BE with a mark": (text) => utf16be(`\ufeff${text}`),
  }

  test.each(Object.entries(encodings))(
    "%s, with a shebang and CRLF, or as one character",
    async (_, encode) => {
      const js = await start()
      const text = "#!/usr/bin/env node\r\nvar 名前 = `é\r\n😀`\r\n名前"
      expect(await js.eval({ file: saved("a.js", encode(text)) })).toBe("é\n😀")
      expect(await js.eval({ file: saved("a.ts", encode(`${text} as string`)) })).toBe("é\n😀")
      expect(await js.eval(encode("7"))).toBe(7)
      expect(await js.eval(encode(""))).toBe(undefined)
    },
  )

  test("any text, in any encoding, cut anywhere, arrives whole", async () => {
    const js = await start()
    const encoders = fc.constantFrom(...Object.values(encodings))
    const whole = fc.asyncProperty(
      fc.string({ unit: "binary" }),
      encoders,
      fc.nat(),
      async (text, encode, at) => {
        const encoded = encode(`; ${JSON.stringify(text)}`)
        const cut = at % encoded.length
        expect(await js.eval(Readable.from([encoded.subarray(0, cut), encoded.subarray(cut)]))).toBe(text)
      },
    )
    await fc.assert(whole, { seed: 5, numRuns: 200 })
  })

  test("a NUL in a UTF-8 string is not taken for UTF-16", async () => {
    expect(await (await start()).eval(bytes("'\0'"))).toBe("\0")
  })

  test("invalid UTF-8 names the file and the place, and nothing runs", async () => {
    const js = await start()
    const file = saved(
      "latin.js",
      Buffer.concat([bytes("var ran = '\ufffd'\r\n'é caf"), Buffer.of(0xe9, 0x27)]),
    )
    expect(await failure(js.eval({ file }))).toMatchObject({
      _tag: "SourceError",
      message: `${file} is not valid UTF-8: byte 0xe9 (offset 24) at line 2, column 7. Save it as UTF-8`,
      filename: file,
      line: 2,
      column: 7,
    })
    expect(await js.eval("typeof ran")).toBe("undefined")
  })
})

describe("what cannot be read", () => {
  const broken = new Error("disk on fire")
  async function* failing() {
    yield "1 +"
    throw broken
  }

  test.each([
    [
      "a missing file",
      () => ({ file: `${saved("a.js", "")}x` }),
      /a\.jsx could not be read: there is no such file/,
    ],
    ["a directory", () => ({ file: dirname(saved("a.js", "")) }), /it is a directory/],
    ["a failing iterable", failing, /could not be read after 3 bytes: disk on fire/],
    ["a failing Effect Stream", () => Stream.concat(Stream.make("1"), Stream.fail(broken)), /disk on fire/],
    ["a dying Effect Stream", () => Stream.die(broken), /disk on fire/],
    [
      "a stream of objects",
      () => Readable.from([{}]),
      /a chunk must be bytes or a string, but got an object/,
    ],
    ["cut-off UTF-8", () => bytes("'😀").subarray(0, 3), /not valid UTF-8: byte 0xf0 .* line 1, column 2/],
    ["cut-off UTF-16", () => Buffer.from("\ufeff12", "utf16le").subarray(0, 5), /UTF-16LE: it ends inside/],
    ["UTF-32", () => Uint8Array.of(0xff, 0xfe, 0, 0, 0x31, 0, 0, 0), /is UTF-32/],
    ["another kind of URL", () => new URL("data:text/javascript,1"), /must be a file: URL, but got data:/],
    ["a number", () => 42, /must be a string of code, .* but got 42/],
    ["a misspelt field", () => ({ source: "1", name: "a.js" }), /cannot also have "name"/],
    ["an unknown language", () => ({ source: "1", language: "ts" }), /"javascript" or "typescript"/],
  ])("%s is a SourceError, and the runtime lives", async (_, source, message) => {
    const js = await start({ globals: { alive: true } })
    expect(await failure(js.eval(source()))).toMatchObject({
      _tag: "SourceError",
      message: expect.stringMatching(message),
    })
    expect(await js.eval("alive")).toBe(true)
  })

  test("at start, it is the cause of a StartError", async () => {
    const file = `${saved("a.js", "")}x`
    for (const options of [{ prelude: { file } }, { modules: { m: { file } } }]) {
      expect(await failure(Boam.start(options))).toMatchObject({
        _tag: "StartError",
        message: expect.stringContaining(file),
        cause: { _tag: "SourceError" },
      })
    }
  })

  test("a spent stream is not taken for an empty program", async () => {
    const js = await start()
    for (const stream of [
      Readable.from(["1"]),
      ReadableStream.from(["1"]),
      forms["an async iterable of strings"]("1"),
    ]) {
      expect(await js.eval(stream)).toBe(1)
      expect((await failure(js.eval(stream))).message).toMatch(/has been read already/)
    }
  })

  test("reading stops at the size limit, and the stream is closed", async () => {
    const js = await start({ limits: { sourceSize: 10_000 } })
    const closed = gate()
    async function* endless() {
      let chunks = 0
      try {
        while (++chunks) yield " ".repeat(1000)
      } finally {
        closed.open(chunks)
      }
    }
    const over = { _tag: "LimitExceeded", limit: "source" }
    expect(await failure(js.eval(endless()))).toMatchObject(over)
    expect(await closed.opened).toBe(11)
    expect(await js.eval(`'${"é".repeat(4999)}'`)).toHaveLength(4999)
    expect(await failure(js.eval(`'${"é".repeat(4999)}' `))).toMatchObject(over)
  })

  test("an aborted call closes a stream that has stalled", async () => {
    const js = await start()
    const [reading, closed] = [gate(), gate()]
    const stalled = new Readable({ read: () => reading.open() }).on("close", closed.open)
    const controller = new AbortController()
    const pending = failure(js.eval(stalled, { signal: controller.signal }))
    await reading.opened
    controller.abort()
    await Promise.all([pending, closed.opened])
    expect(stalled.destroyed).toBe(true)
  })
})
