import { gunzipSync, gzipSync, inflateRawSync, inflateSync } from "node:zlib"
import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"
import { comparedWithNode, evaluate, json, textOf } from "./compare.ts"

const { cases, casesFromNode, property } = comparedWithNode()

const ALL = `const all = async (stream) => { const chunks = []; for await (const chunk of stream) chunks.push(chunk); return chunks };`

describe("streams", () => {
  cases({
    "pull follows the high-water mark": `const log = []; let n = 0
      const s = new ReadableStream({ pull(c) { log.push(c.desiredSize); c.enqueue(n++) }, cancel: (why) => { log.push(why) } }, new CountQueuingStrategy({ highWaterMark: 3 }))
      await tick(); const r = s.getReader(); log.push(await r.read()); await tick(); await r.cancel("enough"); return [log, (await r.read()).done, s.locked]`,
    "pipes through transforms into a sink": `const log = []
      await ReadableStream.from(["a", "b"]).pipeThrough(new TransformStream({ transform: (x, c) => c.enqueue(x + x), flush: (c) => c.enqueue("end") }))
        .pipeTo(new WritableStream({ write: (x) => { log.push(x) }, close: () => { log.push("closed") } })); return log`,
    "a signal aborts a pipe at both ends": `const log = [], c = new AbortController()
      const piped = new ReadableStream({ cancel: (e) => { log.push("cancel " + e.name) } }).pipeTo(new WritableStream({ abort: (e) => { log.push("abort " + e.name) } }), { signal: c.signal })
      await tick(); c.abort(); return [await outcomes(() => piped), log.sort()]`,
    "tee gives both branches everything": `${ALL} return Promise.all(ReadableStream.from([1, 2, 3]).tee().map(all))`,
    "leaving a loop cancels": `let cancelled = false; for await (const x of new ReadableStream({ pull: (c) => c.enqueue(1), cancel() { cancelled = true } })) break; return cancelled`,
    "a byte stream fills the reader's buffer": `const s = new ReadableStream({ type: "bytes", pull(c) { c.byobRequest.view.set([1, 2]); c.byobRequest.respond(2) } })
      const given = new Uint8Array(4), { value } = await s.getReader({ mode: "byob" }).read(given); return [[...value], given.byteLength, value.buffer.byteLength]`,
    "a writer sees backpressure, and its sink the signal": `let signal; const w = new WritableStream({ start(c) { signal = c.signal }, write: () => tick() }, new ByteLengthQueuingStrategy({ highWaterMark: 4 })).getWriter()
      const written = w.write(new Uint8Array(6)), sizes = [w.desiredSize]; await written; await w.ready; sizes.push(w.desiredSize); await w.abort("no"); return [sizes, signal.aborted, signal.reason, signal instanceof AbortSignal]`,
    "misuse gives Node's errors": `const locked = () => { const s = new ReadableStream(); s.getReader(); return s }
      const controller = (type) => { let c; new ReadableStream({ type, start(given) { c = given } }); return c }
      return outcomes(() => locked().getReader(), () => locked().cancel(), () => locked().tee(), () => locked().pipeTo(new WritableStream()),
        () => new ReadableStream({ type: "x" }), () => new ReadableStream({}, { highWaterMark: -1 }), () => new ReadableStream({ pull: 1 }), () => new ReadableStream().getReader({ mode: "byob" }),
        () => new ReadableStream().getReader({ mode: "x" }), () => new ReadableStreamDefaultController(), () => ReadableStream.prototype.getReader.call({}), () => new ReadableStream().pipeTo({}),
        () => { const c = controller(); c.close(); c.enqueue(1) }, () => { const c = controller(); c.close(); c.close() }, () => controller("bytes").enqueue("text"), () => controller("bytes").enqueue(new Uint8Array()),
        () => { const r = new ReadableStream().getReader(); r.releaseLock(); return r.read() }, async () => { const w = new WritableStream().getWriter(); await w.close(); await w.close() },
        () => { const s = new WritableStream(); s.getWriter(); s.getWriter() }, () => new WritableStream({ type: "bytes" }), () => new TransformStream({ readableType: "bytes" }),
        () => new ReadableStream({ start() { throw new SyntaxError() } }), () => new ReadableStream({ pull() { throw new URIError() } }).getReader().read())`,
  })

  test("the console shows no private state", async () => {
    const lines: string[] = []
    const js = await start({ console: (_level, text) => lines.push(text) })
    await js.exec("console.log(new TransformStream())")
    expect(lines.join().replace(/\s+/g, " ")).toBe(
      "TransformStream { readable: ReadableStream { locked: false }, writable: WritableStream { locked: false } }",
    )
  })
})

describe("text streams", () => {
  cases({
    "describe themselves, and refuse bad input": `${ALL} const d = new TextDecoderStream("latin1", { fatal: true })
      return [d.encoding, d.fatal, d.ignoreBOM, new TextEncoderStream().encoding, await outcomes(() => new TextDecoderStream("nope"),
        () => all(ReadableStream.from(["text"]).pipeThrough(new TextDecoderStream())), () => all(ReadableStream.from([Uint8Array.of(0xe2)]).pipeThrough(new TextDecoderStream("utf-8", { fatal: true }))))]`,
  })
  property(
    "carry any text, however it is split",
    fc.array(textOf(["a", "é", "\ud83d", "\ude00"], 3), { maxLength: 5 }),
    (
      chunks,
    ) => `${ALL} const bytes = await all(ReadableStream.from(${json(chunks)}).pipeThrough(new TextEncoderStream()))
      return [bytes.map(hex), await all(ReadableStream.from(bytes.flatMap((b) => [...b]).map((b) => Uint8Array.of(b))).pipeThrough(new TextDecoderStream()))]`,
    40,
  )
})

describe("compression", () => {
  const THROUGH = `const through = async (chunks, stream) => Buffer.from(await new Response(ReadableStream.from(chunks).pipeThrough(stream)).arrayBuffer());`
  const text = Array.from({ length: 40_000 }, (_, i) => (i * i) % 9973).join()
  const zipped = gzipSync("hello").toString("hex")

  test("Node reads what a guest compresses, and a guest what Node does", async () => {
    const [gzip, deflate, raw, back] = (await evaluate(
      `${THROUGH} const bytes = Buffer.from(text), results = []
       for (const format of ["gzip", "deflate", "deflate-raw"]) results.push((await through([bytes.subarray(0, 7), bytes.subarray(7)], new CompressionStream(format))).toString("base64"))
       const given = Buffer.from(packed, "base64");
       [...results, String(await through([given.subarray(0, 3), given.subarray(3)], new DecompressionStream("gzip")))]`,
      { globals: { text, packed: gzipSync(text).toString("base64") } },
    )) as string[]
    const read = (inflate, digits) => String(inflate(Buffer.from(digits, "base64")))
    expect([read(gunzipSync, gzip), read(inflateSync, deflate), read(inflateRawSync, raw), back]).toEqual(
      Array(4).fill(text),
    )
  })

  cases({
    "nothing makes a valid stream": `${THROUGH} return (await through([await through([], new CompressionStream("gzip"))], new DecompressionStream("gzip"))).length`,
    "writes may be awaited before reading": `const s = new DecompressionStream("gzip"), w = s.writable.getWriter(); await w.write(Buffer.from("${zipped}", "hex")); w.close(); return new Response(s.readable).text()`,
    "an unknown format": `return [attempt(() => new CompressionStream("zip")), attempt(() => new DecompressionStream("GZIP"))]`,
  })
  casesFromNode(24, {
    "damaged data": `${THROUGH} return outcomes(...["${zipped.slice(0, -6)}", "00${zipped}", "${zipped.slice(0, -2)}ff", "${zipped}ffff"].map((digits) => () => through([Buffer.from(digits, "hex")], new DecompressionStream("gzip"))))`,
  })

  describe.each(isolations)("a bomb in %s isolation", (isolation) => {
    const globals = { bomb: gzipSync(Buffer.alloc(64 << 20)).toString("base64") }
    const EXPANDED = `new Blob([Buffer.from(bomb, "base64")]).stream().pipeThrough(new DecompressionStream("gzip"))`

    test("expands only as far as it is read, and is charged to the guest's memory", async () => {
      const js = await start({ isolation, globals, limits: { memory: 24 << 20 } })
      expect(
        await js.eval(`let size = 0; for await (const chunk of ${EXPANDED}) size += chunk.length; size`),
      ).toBe(64 << 20)
      expect(await failure(js.eval(`new Response(${EXPANDED}).arrayBuffer()`))).toMatchObject({
        limit: "memory",
      })
    })
  })
})
