// The host against a child process that has been taken over.
import { readFileSync, writeFileSync } from "node:fs"
import fc from "fast-check"
import { afterAll, expect, test } from "vitest"
import { scratchNative } from "../support/programs.ts"
import { failure, start } from "../support/runtimes.ts"

const native = scratchNative()
const puppet = readFileSync(new URL("fixtures/puppet.cjs", import.meta.url), "utf8")
writeFileSync(native.child, `#!${process.execPath}\n${puppet}`, { mode: 0o755 })
process.env.BOAM_NATIVE_DIR = native.path
afterAll(native.remove)

const u32 = (n) => Buffer.from(Uint32Array.of(n).buffer).toString("hex")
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

test("a child that never answers is killed by the host", async () => {
  const js = await start(options)
  expect(await failure(js.eval("hex:", { timeout: 50 }))).toMatchObject({
    _tag: "LimitExceeded",
    limit: "time",
  })
})
