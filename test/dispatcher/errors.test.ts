import { Boam, Dispatcher, DispatchError, Runtime } from "boam"
import * as Context from "effect/Context"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import * as Result from "effect/Result"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import { start } from "../support/runtimes.ts"
import { caught } from "./support.ts"

const { handler, methods, named, property } = Dispatcher

/** What a guest catches from `f(...)`, its stack, and what the host logged. */
async function outcome(f, args = "", options = {}) {
  const logs = []
  const logger = Logger.make(({ logLevel, cause }) =>
    logs.push([logLevel, ...cause.reasons.map((reason) => reason.defect)]),
  )
  const [error, stack] = await Runtime.make({ expose: { f }, ...options }).pipe(
    Effect.flatMap((js) =>
      js.eval(
        `try { f(${args}); [] } catch (e) { [{ ...e, name: e.name, message: e.message }, String(e.stack)] }`,
      ),
    ),
    Effect.scoped,
    Effect.provide(Logger.layer([logger])),
    Effect.runPromise,
  )
  return { error, stack, logs }
}

const thrower = (value) => () => {
  throw value
}

describe("not_found", () => {
  test("names what was called, inherited names too", async () => {
    const js = await start({ exports: { a: () => 1 } })
    for (const name of ["b", "constructor", "__proto__"]) {
      expect(await js.eval(caught(`beam.call("${name}")`))).toEqual({
        name: "Error",
        code: "not_found",
        dispatch: name,
        message: `No handler is named "${name}"`,
      })
    }
  })

  test("a fallback gets the other names, and may disown one", async () => {
    const fallback = (name, args, call) => {
      if (name === "no") throw new DispatchError({ code: "not_found", dispatch: name, message: "Not here" })
      return [name, args, call.name]
    }
    const js = await start({ exports: { a: () => 1 }, fallback })
    expect(await js.eval("[beam.call('a'), beam.call('b', 2)]")).toEqual([1, ["b", [2], "b"]])
    expect(await js.eval(caught("beam.call('no')"))).toMatchObject({ code: "not_found", message: "Not here" })
  })
})

describe("invalid_args", () => {
  const input = [z.string(), z.object({ rows: z.array(z.object({ "unit price": z.number() })) })]
  const f = handler({ input }, thrower(new Error("the handler ran")))

  test("is a TypeError that names the argument, the place in it and the problem", async () => {
    const { error, logs } = await outcome(f, "'a', { rows: [{ 'unit price': '1' }] }")
    expect(error).toEqual({
      name: "TypeError",
      code: "invalid_args",
      dispatch: "f",
      message: 'f: argument 2 at .rows[0]["unit price"]: Invalid input: expected number, received string',
    })
    expect(logs).toEqual([])
  })

  test("lists only the first few of many problems", async () => {
    const { error } = await outcome(f, "'a', { rows: Array(1000).fill(0) }")
    expect(error.message).toMatch(/rows\[2\]: [^;]*; and 997 more$/)
  })
})

test.each([
  ["fails the output schema", handler({ output: z.number() }, () => "1"), /the result: .*expected number/],
  ["cannot cross", () => ({ index: new Map() }), /index/],
])("invalid_result: a result that %s", async (_, f, message) => {
  expect((await outcome(f)).error).toMatchObject({
    code: "invalid_result",
    message: expect.stringMatching(message),
  })
})

describe("failed", () => {
  class OutOfStock extends Data.TaggedError("OutOfStock")<any> {}
  const inner = new Error("inner")

  test.each([
    ["a string", "sold out", "Error", "sold out", "sold out"],
    ["a plain value", { status: 404 }, "Error", "f failed", { status: 404 }],
    ["a tagged error", new OutOfStock({ sku: "a" }), "Error", "OutOfStock", { _tag: "OutOfStock", sku: "a" }],
    [
      "an error with a cause and errors in it",
      new OutOfStock({ message: "none", cause: inner, tried: [inner] }),
      "Error",
      "none",
      { _tag: "OutOfStock", message: "none", tried: [{ message: "inner" }] },
    ],
    ["a RangeError", new RangeError("far"), "RangeError", "far", { message: "far" }],
    ["a TypeError", new TypeError("odd"), "TypeError", "odd", { message: "odd" }],
  ])("%s reaches the guest as data, and is not logged", async (_, failure, name, message, data) => {
    for (const fail of [Effect.fail, Result.fail]) {
      const { error, logs } = await outcome(() => fail(failure))
      expect(error).toEqual({ name, code: "failed", dispatch: "f", message, data })
      expect(logs).toEqual([])
    }
  })

  test("a failure that cannot cross still reaches the guest with its message", async () => {
    const cycle = { message: "round" }
    Object.assign(cycle, { cycle })
    expect((await outcome(() => Effect.fail(cycle))).error).toMatchObject({
      message: expect.stringMatching(/round/),
    })
  })

  test("uncaught, it is the cause of the host's GuestError", async () => {
    const failure = new OutOfStock({ sku: "a" })
    const js = await start({ expose: { f: () => Effect.fail(failure) } })
    const error = await js.eval("f()").catch((error) => error)
    expect(error._tag).toBe("GuestError")
    expect(error.cause).toBeInstanceOf(DispatchError)
    expect(error.cause).toMatchObject({ code: "failed", dispatch: "f", data: { sku: "a" } })
  })
})

describe("crashed", () => {
  const broke = Object.assign(new TypeError("broke"), { secret: "password" })
  const rejecting = async () => Promise.reject(broke)

  test.each([
    ["a throw", thrower(broke)],
    ["a rejection", rejecting],
    ["a defect", () => Effect.die(broke)],
    ["a throwing schema", handler({ input: [z.any().refine(thrower(broke))] }, () => {})],
    ["a rejecting schema", handler({ input: [z.any().refine(rejecting)] }, () => {})],
    ["a rejecting superRefine", handler({ output: z.any().superRefine(rejecting) }, () => {})],
  ])("%s shows the guest only its message, and is logged once", async (_, f) => {
    const { error, stack, logs } = await outcome(f, "1")
    expect(error).toEqual({ name: "Error", code: "crashed", dispatch: "f", message: "broke" })
    expect(stack).not.toContain("errors.test")
    expect(logs).toEqual([["Error", broke]])
  })

  test("a finalizer's defect is not hidden by the failure before it", async () => {
    const { error, logs } = await outcome(() => Effect.ensuring(Effect.fail("typed"), Effect.die(broke)))
    expect(error).toMatchObject({ code: "crashed", message: "typed; broke" })
    expect(logs).toEqual([["Error", "typed", broke]])
  })

  test.each([
    ["throws undefined", thrower(undefined), "The handler for f crashed"],
    ["interrupts itself", () => Effect.interrupt, "The handler for f was interrupted"],
  ])("a handler that %s still answers", async (_, f, message) => {
    expect((await outcome(f)).error).toMatchObject({ code: "crashed", message })
  })
})

test("timeout: the guest hears how long it waited", async () => {
  const { error } = await outcome(() => Effect.never, "", { dispatchTimeout: 20 })
  expect(error).toEqual({
    name: "Error",
    code: "timeout",
    dispatch: "f",
    message: "f did not answer within 20ms",
  })
})

describe("bad handlers fail at start, with the place and the fix", () => {
  const f = () => 1
  const cycle = {}
  Object.assign(cycle, { again: cycle })
  const Absent = Context.Service("Absent")

  test.each(
    [
      [
        { exports: { "a.b": f }, expose: { a: { b: () => 2 } } },
        /Two handlers.*"a.b".*exports\["a.b"\] and expose.a.b.*named/,
      ],
      [{ expose: { a: named("x", f), b: named("x", () => 2) } }, /Two handlers.*"x"/],
      [{ exports: { a: f }, expose: { a: handler({ input: [] }, f) } }, /Two handlers.*"a"/],
      [{ exports: { a: named("b", f) } }, /exports.a is also named "b"/],
      [{ exports: { a: undefined } }, /exports.a must be a function.*got undefined/],
      [{ exports: { a: { b: f } } }, /belong in expose/],
      [{ exports: [f] }, /exports .*must be a plain object.*got an array/],
      [{ fallback: {} }, /fallback .*must be a function/],
      [{ expose: { a: { version: 1 } } }, /expose.a.version .*got 1.*globals/],
      [{ expose: { cache: new Map() } }, /instance of Map.*Dispatcher.methods/],
      [{ expose: cycle }, /expose.again contains itself/],
      [
        { expose: { a: handler({ inputs: [] }, f) } },
        /expose.a has the unknown option "inputs".*input, rest/,
      ],
      [{ expose: { a: handler({ input: z.string() }, f) } }, /input of expose.a must be an array/],
      [{ expose: { a: handler({ output: "string" }, f) } }, /output of expose.a must be a zod schema/],
      [{ expose: { a: handler(f) } }, /expose.a needs options/],
      [{ expose: { a: handler({}) } }, /expose.a needs a function/],
      [{ expose: { a: named(f, "a") } }, /takes a name and then a handler/],
      [{ expose: { a: property({}) } }, /needs get, set or both/],
      [{ expose: { a: property({ get: handler({ async: true }, f) }) } }, /cannot be async/],
      [{ expose: { a: methods(new Map(), ["size"]) } }, /"size" is 0, not a method/],
      [{ expose: { a: methods(Absent, ["b"]) } }, /expose.a.b needs the service Absent/],
    ].map(([options, message]) => [message, options]),
  )("%s", async (message, options) => {
    await expect(Boam.start(options)).rejects.toMatchObject({
      _tag: "StartError",
      message: expect.stringMatching(message),
    })
  })

  test("Dispatcher.make refuses an unknown option", () => {
    expect(Effect.runSync(Effect.flip(Dispatcher.make({ export: {} })))).toMatchObject({
      _tag: "DispatcherConfigError",
      message: expect.stringMatching(/unknown option "export".*exports, expose, fallback/),
    })
  })

  test("one handler in two places is no conflict", async () => {
    const js = await start({ exports: { f }, expose: { f } })
    expect(await js.eval("f() + beam.call('f')")).toBe(2)
  })
})
