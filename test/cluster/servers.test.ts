import { GuestError, GuestServer, ProcessExited, StartError, ValueError } from "boam"
import { KeyedServer, SaveError } from "boam/cluster"
import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { z } from "zod"
import { node } from "./support.ts"

const source = `
  export const init = (saved) => ({ state: saved })
  export const handleCall = {
    add: ({ by }, count) => ({ reply: count + by, state: count + by }),
    fail: () => { throw new RangeError("no") },
    never: () => ({ noreply: true }),
    finish: () => ({ reply: "bye", stop: { _tag: "normal" } }),
  }
  export const handleCast = (by, count) => ({ state: count + by })`

const schemas = {
  call: {
    add: { request: z.object({ by: z.number() }), reply: z.number() },
    fail: {},
    never: {},
    finish: {},
  },
  cast: z.number(),
}

const counters = (overrides = {}) => {
  const store = new Map()
  const { get, layer } = KeyedServer.define({
    name: "counters",
    schemas,
    start: (key) => ({ source, args: store.get(key) ?? 0 }),
    save: (server, key) => Effect.map(GuestServer.getState(server), (count) => store.set(key, count)),
    ...overrides,
  })
  return { get, store, ...node(layer) }
}

test("each key has its own server, whose calls and casts are saved", async () => {
  const { get, store, run } = counters()
  expect(await run(get("a").call({ _tag: "add", by: 2 }))).toBe(2)
  expect(await run(get("b").call({ _tag: "add", by: 5 }, { delivery: "at_least_once" }))).toBe(5)
  await run(get("a").cast(10))
  expect(await run(get("c").getState({ schema: z.number() }))).toBe(0)
  expect(Object.fromEntries(store)).toEqual({ a: 12, b: 5 })
})

test("a crash reaches the caller, and the server comes back with its saved state", async () => {
  const { get, run, fails } = counters()
  await run(get("a").cast(3))
  const error = await fails(get("a").call({ _tag: "fail" }))
  expect(error).toBeInstanceOf(ProcessExited)
  expect(Cause.squash(error.reason.cause)).toBeInstanceOf(GuestError)
  expect(error.message).toContain("no")
  expect(await run(get("a").getState())).toBe(3)
})

test("bad calls and timeouts are typed failures, a bad cast is dropped, and the server lives on", async () => {
  const { get, run, fails } = counters({ save: undefined })
  await run(get("a").cast(3))
  expect(await fails(get("a").call({ _tag: "add", by: "x" } as any))).toBeInstanceOf(ValueError)
  expect(await fails(get("a").call({ _tag: "add", by: 1n } as any))).toBeInstanceOf(ValueError)
  await run(get("a").cast("x" as any))
  expect(await fails(get("a").call({ _tag: "never" }, { timeout: 10 }))).toBeInstanceOf(Cause.TimeoutError)
  expect(await run(get("a").getState())).toBe(3)
})

test("a server that stops has nothing to save, and reset reads the store again", async () => {
  const { get, store, run, fails } = counters()
  await run(get("a").cast(3))
  expect(await run(get("a").call({ _tag: "finish" }, { save: false }))).toBe("bye")
  expect(await fails(get("a").call({ _tag: "finish" }))).toBeInstanceOf(SaveError)
  expect(await run(get("a").getState())).toBe(3)
  store.set("a", 7)
  await run(get("a").reset())
  expect(await run(get("a").getState())).toBe(7)
})

test("an init that throws is a StartError", async () => {
  const { get, fails } = counters({
    start: () => ({ source: "export const init = () => { throw new Error('bad') }" }),
  })
  const error = await fails(get("a").getState())
  expect(error).toBeInstanceOf(StartError)
  expect(error.message).toContain("bad")
})

test("persist gives a server its saved state, whatever its init returns", async () => {
  const { get, run, fails } = counters({
    save: undefined,
    persist: true,
    start: () => ({ source, args: 10 }),
  })
  await run(get("a").cast(3))
  await fails(get("a").call({ _tag: "fail" }))
  expect(await run(get("a").call({ _tag: "add", by: 1 }))).toBe(14)
  await run(get("a").reset({ discard: true }))
  expect(await run(get("a").getState())).toBe(10)
})
