// A keyed runtime gives the values and the errors that a local one does.
import { mkdtemp, rm, writeFile } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { DispatchError, Dispatcher, GuestError, Process, RuntimeExited, ValueError } from "boam"
import * as Cause from "effect/Cause"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import fc from "fast-check"
import { expect, onTestFinished, test } from "vitest"
import { z } from "zod"
import { failure, gate, start } from "../support/runtimes.ts"
import { keyed } from "./support.ts"

class OutOfStock extends Data.TaggedError("OutOfStock")<{ sku: string }> {}

const limits = { valueSize: 4096, valueDepth: 20, sourceSize: 2000 }
const options = {
  prelude: "var same = (value) => value; var kinds = (...args) => args.map((each) => typeof each)",
  exports: {
    reserve: (sku) => Effect.fail(new OutOfStock({ sku })),
    broken: () => {
      throw new RangeError("out of range")
    },
    context: Dispatcher.handler({ withCall: true }, (call) => call.context),
  },
}
const tenant = () => {
  const { get, ...rest } = keyed({ start: () => options, limits })
  return { js: get("acme"), ...rest }
}

test("numbers, strings and key order are exact", async () => {
  const { js, run } = tenant()
  const hard = JSON.parse('{"z":1,"__proto__":{"a":2},"\\ud800":3}')
  const value = [NaN, -0, Infinity, -Infinity, 2 ** 53, 5e-324, "\0", "\udc00x", "\ufeffa", hard]
  const back = await run(js.call("same", [value]))
  expect(back).toStrictEqual(value)
  expect(Object.keys(back.at(-1))).toEqual(["z", "__proto__", "\ud800"])
  expect(await run(js.eval("'\ud800\0'"))).toBe("\ud800\0")
  expect(await run(js.call("kinds", [undefined, null]))).toEqual(["undefined", "object"])
  expect(await run(js.eval("undefined"))).toBeUndefined()
})

test("any value comes back as it does from a local runtime", async () => {
  const [{ js, run }, local] = [tenant(), await start({ ...options, limits })]
  const anything = fc.anything({ maxDepth: 2, maxKeys: 3, stringUnit: "binary", withDate: true })
  const same = fc.asyncProperty(anything, async (value) => {
    expect(await run(js.call("same", [value]))).toStrictEqual(await local.call("same", [value]))
  })
  await fc.assert(same, { seed: 9, numRuns: 100 })
})

const cycle: any = { a: {} }
cycle.a.b = cycle
const nested = (depth) => (depth === 0 ? 0 : [nested(depth - 1)])

test.for<[string, string, (js) => any]>([
  [
    "a throw",
    "GuestError",
    (js) => js.eval("\n throw Object.assign(new TypeError('x\\ud800'), { n: -0 })", { filename: "a.js" }),
  ],
  ["a thrown value", "GuestError", (js) => js.eval("throw { cause: NaN }")],
  ["a syntax error", "GuestError", (js) => js.eval("1 +* 2")],
  [
    "a throw in TypeScript",
    "GuestError",
    (js) => js.eval("enum A { B }; (null as any).x", { filename: "a.ts" }),
  ],
  ["a throw in a module", "GuestError", (js) => js.loadModule("m.ts", "const a: any = null; a.x")],
  ["a missing function", "GuestError", (js) => js.call("absent")],
  ["a result that cannot cross", "ValueError", (js) => js.eval("({ a: [() => 1] })")],
  ["a function as an argument", "ValueError", (js) => js.call("same", [1, { f: () => 1 }])],
  ["a cycle as an argument", "ValueError", (js) => js.call("same", [cycle])],
  [
    "a result that fails its schema",
    "ValueError",
    (js) => js.eval("({ a: 1 })", { schema: z.object({ a: z.string() }) }),
  ],
  ["a large argument", "LimitExceeded", (js) => js.call("same", ["x".repeat(5000)])],
  ["a deep argument", "LimitExceeded", (js) => js.call("same", [nested(21)])],
  ["a large result", "LimitExceeded", (js) => js.eval("'x'.repeat(5000)")],
  ["a large source", "LimitExceeded", (js) => js.eval(" ".repeat(2001))],
  ["a call that spins", "LimitExceeded", (js) => js.eval("for (;;);", { timeout: 50 })],
  ["something that is no source", "SourceError", (js) => js.eval(42)],
])("%s fails as it does locally", async ([, tag, use]) => {
  const [{ js, fails }, local] = [tenant(), await start({ ...options, limits })]
  const [remote, expected] = [await fails(use(js)), await failure(use(local))]
  expect(remote._tag).toBe(tag)
  expect(remote.constructor).toBe(expected.constructor)
  expect(remote.message).toBe(expected.message)
  expect({ ...remote }).toStrictEqual({ ...expected })
  expect(String(remote)).toBe(String(expected))
})

test("a handler's failure is the cause, with its own cause", async () => {
  const { js, fails } = tenant()
  const failed = await fails(js.eval("beam.call('reserve', 'a1')"))
  expect(failed).toBeInstanceOf(GuestError)
  expect(failed.cause).toBeInstanceOf(DispatchError)
  expect(failed.cause).toMatchObject({
    code: "failed",
    dispatch: "reserve",
    cause: { _tag: "OutOfStock", sku: "a1" },
  })
  const crashed = await fails(js.eval("beam.call('broken')"))
  expect(crashed.cause.cause).toBeInstanceOf(RangeError)
  expect(crashed.cause.cause.message).toBe("out of range")
})

test("a call that another kills has the reason, with its Cause", async () => {
  const began = gate()
  const { get, fails } = keyed({ start: () => ({ exports: { began: () => began.open() } }) })
  const waiting = fails(get("a").eval("beam.call('began'); new Promise(() => {})"))
  await began.opened
  await fails(get("a").eval("for (;;);", { timeout: 50 }))
  const error = await waiting
  expect(error).toBeInstanceOf(RuntimeExited)
  expect(Cause.squash(error.reason.cause)).toMatchObject({ _tag: "LimitExceeded", limit: "time" })
})

test("a pid does not cross", async () => {
  const { js, run, fails } = tenant()
  const pid = await run(Process.spawn(Effect.void))
  const error = await fails(js.call("same", [{ to: pid }]))
  expect(error).toBeInstanceOf(ValueError)
  expect(error.path).toEqual([0, "to"])
  expect(error.message).toContain("a pid, which means nothing on another node")
})

test("files, modules, exec, schemas and context work", async () => {
  const { js, run, fails } = tenant()
  const folder = await mkdtemp(join(tmpdir(), "boam-"))
  onTestFinished(() => rm(folder, { recursive: true }))
  await writeFile(join(folder, "m.ts"), "export const twice = (n: number): number => 2 * n")
  await run(js.loadModule("m", { file: join(folder, "m.ts") }))
  expect(await run(js.call("twice", [4], { schema: z.number().transform(String) }))).toBe("8")
  expect(await run(js.exec("() => 1"))).toBeUndefined()
  expect(await run(js.eval("beam.call('context')", { context: { user: 7 } }))).toEqual({ user: 7 })
  expect((await fails(js.eval("1", { context: new Map() }))).message).toMatch(/^The context cannot cross/)
})
