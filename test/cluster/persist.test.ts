import { GenServer, ProcessExited, StartError, ValueError } from "boam"
import { KeyedGenServer, KeyedRuntime, SaveError } from "boam/cluster"
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import { keyed, node } from "./support.ts"

describe("persist in a runtime", () => {
  const withPrelude = (prelude, persist = "cart") => keyed({ start: () => ({ prelude }), persist })

  test.for(["var", "let"])("keeps a %s through a crash and a reset, for each key apart", async (keyword) => {
    const { get, run, fails } = withPrelude(`${keyword} cart = []; var add = (sku) => cart.push(sku)`)
    await run(get("a").call("add", ["tea"]))
    await run(get("b").call("add", [NaN]))
    await run(get("a").call("add", ["unsaved"], { save: false }))
    await fails(get("a").eval("add('cut off'); for (;;);", { timeout: 20 }))
    await run(get("b").reset())
    expect([await run(get("a").eval("cart")), await run(get("b").eval("cart"))]).toEqual([["tea"], [NaN]])
    expect(await run(get("a").eval("Object.keys(globalThis).filter((name) => /boam/i.test(name))"))).toEqual(
      [],
    )
  })

  test.for(["undefined", "null", "0", "false", "''"])(
    "keeps %s in place of the first value",
    async (value) => {
      const { get, run } = withPrelude("var cart = 'new'")
      await run(get("a").exec(`cart = ${value}`))
      await run(get("a").reset())
      expect(await run(get("a").eval(`cart === ${value}`))).toBe(true)
    },
  )

  test("forgets a key's state at a reset that discards it", async () => {
    const { get, run } = withPrelude("var cart = 'new'")
    for (const key of ["a", "b"]) await run(get(key).exec("cart = 'used'"))
    await run(get("a").reset({ discard: true }))
    await run(get("b").reset())
    expect([await run(get("a").eval("cart")), await run(get("b").eval("cart"))]).toEqual(["new", "used"])
  })

  test("fails a call whose state cannot be kept, and goes back to the state before", async () => {
    const { get, run, fails } = withPrelude("var cart = []")
    await run(get("a").exec("cart.push(1)"))
    const error = await fails(get("a").exec("cart.push(() => 2)"))
    expect(error).toBeInstanceOf(SaveError)
    expect(error.cause).toBeInstanceOf(ValueError)
    expect(await run(get("a").eval("cart"))).toEqual([1])
  })

  test.for([
    ["a constant", "const cart = []"],
    ["missing", "var other"],
  ])("is a StartError from the first call if the variable is %s", async ([, prelude]) => {
    const { get, fails } = withPrelude(prelude)
    const error = await fails(get("a").eval("1"))
    expect(error).toBeInstanceOf(StartError)
    expect(error.message).toContain("cart")
  })

  test.for<[object, RegExp]>([
    [{ persist: true }, /name of a global variable/],
    [{ persist: "a; b" }, /name of a global variable/],
    [{ persist: "a", save: () => Effect.void }, /not both/],
  ])("is refused as %j", ([options, message]) => {
    expect(() => KeyedRuntime.define({ name: "a", start: () => ({}), ...options })).toThrow(message)
  })
})

describe("a keyed GenServer", () => {
  const Rate = Context.Service<number>("Rate")
  const counter = (init: any = () => ({ state: 0 })) =>
    GenServer.define<any, number>()({
      init,
      handleCall: {
        add: ({ by }, count) =>
          Rate.useSync((rate) => ({ reply: count + by * rate, state: count + by * rate })),
        crash: () => JSON.parse("{"),
        never: () => ({ noreply: true }),
        leak: () => ({ reply: () => {} }),
      },
      handleCast: (by, count) => ({ state: count + by }),
    } as any)
  const counters = (options: any = { persist: true }) => {
    const { get, layer } = KeyedGenServer.define({ name: "counters", start: () => counter(), ...options })
    return { get: get as any, ...node(Layer.provide(layer, Layer.succeed(Rate, 10))) }
  }

  test("answers calls and casts with its layer's services, and comes back from a crash with its state", async () => {
    const { get, run, fails } = counters()
    expect(await run(get("a").call({ _tag: "add", by: 2 }))).toBe(20)
    expect(await run(get("b").call({ _tag: "add", by: 1 }, { delivery: "at_least_once" }))).toBe(10)
    await run(get("a").cast(3))
    const error = await fails(get("a").call({ _tag: "crash" }))
    expect(error).toBeInstanceOf(ProcessExited)
    expect(Cause.squash(error.reason.cause)).toBeInstanceOf(SyntaxError)
    expect(await run(get("a").getState({ schema: z.number().transform(String) }))).toBe("23")
  })

  test("has its saved state before it continues from an init that is an Effect", async () => {
    const init = () => Effect.succeed({ state: 0, continue: "count" })
    const starts = { init, handleContinue: (_step, count) => ({ state: count + 1 }), handleCast: () => {} }
    const { get, run } = counters({
      persist: true,
      start: () => GenServer.define<any, number>()(starts as any),
    })
    await run(get("a").cast("save"))
    await run(get("a").reset())
    expect(await run(get("a").getState())).toBe(2)
  })

  test("can keep its state by hooks", async () => {
    const store = new Map([["a", 5]])
    const { get, run } = counters({
      start: (key) => counter(() => ({ state: store.get(key) })),
      save: (server, key) => Effect.map(GenServer.getState(server), (count: any) => store.set(key, count)),
    })
    await run(get("a").cast(1))
    expect(store.get("a")).toBe(6)
  })

  test("fails a call alone if it times out, or its request or reply cannot cross", async () => {
    const { get, run, fails } = counters()
    await run(get("a").cast(3, { save: false }))
    expect(await fails(get("a").call({ _tag: "never" }, { timeout: 10 }))).toBeInstanceOf(Cause.TimeoutError)
    expect(await fails(get("a").call({ _tag: "add", by: () => 1 }))).toBeInstanceOf(ValueError)
    expect(await fails(get("a").call({ _tag: "leak" }))).toBeInstanceOf(ValueError)
    expect(await run(get("a").getState())).toBe(3)
  })

  test.for<[string, () => unknown, RegExp]>([
    ["start gives no server", () => ({}), /a server from GenServer.define/],
    ["init fails", () => counter(() => Effect.fail(new Error("no licence"))), /no licence/],
    ["init asks to be ignored", () => counter(() => "ignore"), /ignored/],
  ])("is a StartError if %s", async ([, start, message]) => {
    const { get, fails } = counters({ start })
    const error = await fails(get("a").getState())
    expect(error).toBeInstanceOf(StartError)
    expect(error.message).toMatch(message)
  })
})
