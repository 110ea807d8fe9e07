// The host against a child process that has been taken over.
import { readFileSync, writeFileSync } from "node:fs"
import fc from "fast-check"
import { afterAll, describe, expect, test } from "vitest"
import { scratchNative } from "../support/programs.ts"
import { failure, start } from "../support/runtimes.ts"

const native = scratchNative()
const puppet = readFileSync(new URL("fixtures/puppet.cjs", import.meta.url), "utf8")
writeFileSync(native.child, `#!${process.execPath}\n${puppet}`, { mode: 0o755 })
process.env.BOAM_NATIVE_DIR = native.path
afterAll(native.remove)

const u32 = (n) => Buffer.from(Uint32Array.of(n).buffer).toString("hex")
const f64 = (n) => Buffer.from(Float64Array.of(n).buffer).toString("hex")
const text = (s) => `07${u32(s.length)}${Buffer.from(s).toString("hex")}`
const frame = (kind, id, body) => `${u32(5 + body.length / 2)}${kind}${id}${body}`
const reply = (kind, body) => `hex:${frame(kind, "ID", "00".repeat(17) + body)}`
const done = (value) => reply("01", value)
const hostCall = (flags, name, args, id = 1) => frame("05", u32(id), `${flags}${u32(0)}${text(name)}${args}`)
const noArgs = `09${u32(0)}`

const options = {
  isolation: "process",
  exports: { never: () => new Promise(() => {}) },
  limits: { valueSize: 1000, valueDepth: 10, hostCalls: 2 },
}

test("the stand-in can give a proper answer, in which __proto__ is only a key", async () => {
  const js = await start(options)
  const value: any = await js.eval(done(`0a${text("__proto__")}0a${text("polluted")}030b0b`))
  expect([Object.keys(value), value.polluted]).toEqual([["__proto__"], undefined])
})

test.each([
  ["a frame of 4 GiB", "hex:ffffffff"],
  ["a frame too short for its head", "hex:0100000001"],
  ["an unknown kind", `hex:${frame("63", "ID", "")}`],
  ["a thread's last frame", `hex:${frame("0a", "ID", "")}`],
  ["a reply to nothing", `hex:${frame("01", u32(999), "00".repeat(18))}`],
  ["a value cut short", done(`09${u32(2 ** 32 - 1)}00`)],
  ["a string longer than its frame", done(`08${u32(2 ** 31)}`)],
  ["an unknown tag", done("0e")],
  ["a key that refers to none", done("0a20010b")],
  ["nesting past the limit", done(`09${u32(1)}`.repeat(50) + "01")],
  ["a value that swells past the limit", done(`09${u32(150_000)}${"0a0b".repeat(150_000)}`)],
  ["a pid that it was never handed", done("0c000000000000f03f")],
  ["an error without a description", reply("02", "0101")],
  ["a structured value in JSON mode", done(`23${f64(0)}`)],
  ["a callback as a result", done(`0d${f64(1)}`)],
  ["a callback within an argument", `hex:${hostCall("00", "never", `09${u32(1)}09${u32(1)}0d${f64(1)}`)}`],
  ["a callback in a system call", `hex:${hostCall("05", "unit", `09${u32(1)}0d${f64(1)}`)}`],
  [
    "a callback's number that was used before",
    `hex:${hostCall("00", "never", `09${u32(2)}0d${f64(2)}0d${f64(2)}`)}`,
  ],
  ["a callback's number that is no number", `hex:${hostCall("00", "never", `09${u32(1)}0d${f64(NaN)}`)}`],
  ["an unknown service", `hex:${hostCall("05", "constructor", noArgs)}`],
  ["a service's argument of the wrong type", `hex:${hostCall("06", "console", noArgs)}`],
  ["too many host calls", `hex:${[1, 2, 3, 4].map((id) => hostCall("00", "never", noArgs, id)).join("")}`],
])("%s ends the runtime, and the next call works", async (_name, source) => {
  const js = await start(options)
  expect(await failure(js.eval(source))).toMatchObject({ _tag: "RuntimeExited", reason: { _tag: "crash" } })
  expect(await js.eval(done("03"))).toBe(true)
})

test("random replies give a value or a tagged error", async () => {
  const js = await start(options)
  const bytes = fc.array(fc.oneof(fc.nat(17), fc.constant(0), fc.nat(255)), { maxLength: 30 })
  const property = fc.asyncProperty(fc.constantFrom("01", "02", "03", "04"), bytes, async (kind, body) => {
    const outcome = await js.eval(reply(kind, Buffer.from(body).toString("hex"))).then(
      () => "value",
      (error) => error._tag,
    )
    expect(["value", "GuestError", "ValueError", "LimitExceeded", "RuntimeExited"]).toContain(outcome)
  })
  await fc.assert(property, { seed: 3, numRuns: 40 })
})

test("a stream's item that was not asked for ends the runtime", async () => {
  const js = await start(options)
  const error = await failure(js.stream(`hex:${frame("0b", "ID", "03")}`).next())
  expect(error).toMatchObject({ _tag: "RuntimeExited", message: expect.stringContaining("not asked for") })
})

describe("with structured values", () => {
  const structured = { ...options, values: "structured" }

  test("the stand-in can give a cycle", async () => {
    const js = await start(structured)
    const value: any = await js.eval(done(`89${u32(1)}20${u32(5)}`))
    expect(value[0]).toBe(value)
  })

  test.each([
    ["a reference to an object that is not shared", `09${u32(1)}20${u32(5)}`, "names no object"],
    ["a reference into the middle of an object", `89${u32(1)}20${u32(4)}`, "names no object"],
    ["a reference to before the value", `89${u32(1)}20${u32(2 ** 32 - 1)}`, "names no object"],
    ["bytes longer than their frame", `2604${u32(2 ** 31)}00`, "ends early"],
    ["half an element", `2606${u32(1)}00`, "within an element"],
    ["an unknown class of bytes", `2663${u32(0)}`, "unknown"],
    ["an unknown class of error", "2963000b", "unknown"],
    ["a BigInt longer than its frame", `2200${u32(2 ** 31)}01`, "ends early"],
    ["a Map cut short", `27${u32(2 ** 32 - 1)}01`, "ends early"],
    ["an array of four billion holes", `2a${u32(2 ** 32 - 1)}0b`, "too large"],
    ["an array with an item past its end", `2a${u32(0)}${text("4000000000")}010b`, "past its end"],
    ["an array with a length of its own", `2a${u32(0)}${text("length")}010b`, "named length"],
    ["a box in a box", "242401", "unknown"],
    ["Sets nested past the limit", `28${u32(1)}`.repeat(50) + "01", "too deeply"],
    ["errors that swell past the limit", `09${u32(30_000)}${"2900000b".repeat(30_000)}`, "too large"],
    [
      "a RegExp that would take seconds to make",
      `25${text("\\p{RGI_Emoji}".repeat(99))}${text("iv")}`,
      "too large",
    ],
  ])("%s ends the runtime", async (_name, value, why) => {
    const js = await start(structured)
    expect(await failure(js.eval(done(value)))).toMatchObject({
      _tag: "RuntimeExited",
      message: expect.stringContaining(why),
    })
  })

  test("a Set whose keys collide is refused, and does not hold the host", async () => {
    const js = await start({ ...structured, limits: {} })
    // V8 hashes a BigInt by its lowest 64 bits.
    const keys = Array.from({ length: 100_000 }, (_, n) => `2200${u32(12)}${u32(n)}${"00".repeat(8)}`)
    const error = await failure(js.eval(done(`28${u32(keys.length)}${keys.join("")}`)))
    expect(error).toMatchObject({ _tag: "ValueError", message: expect.stringContaining("colliding") })
  })

  test("random values give a value or a tagged error", async () => {
    const js = await start(structured)
    const byte = fc.oneof(
      fc.nat(13),
      fc.constant(0),
      fc.integer({ min: 32, max: 42 }),
      fc.integer({ min: 137, max: 170 }),
    )
    const property = fc.asyncProperty(fc.array(byte, { minLength: 12, maxLength: 30 }), async (body) => {
      const outcome = await js.eval(done(Buffer.from(body).toString("hex"))).then(
        () => "value",
        (error) => error._tag,
      )
      expect(["value", "ValueError", "RuntimeExited"]).toContain(outcome)
    })
    await fc.assert(property, { seed: 4, numRuns: 20 })
  })
})

test("a child that never answers is killed by the host", async () => {
  const js = await start(options)
  expect(await failure(js.eval("hex:", { timeout: 50 }))).toMatchObject({
    _tag: "LimitExceeded",
    limit: "time",
  })
})
