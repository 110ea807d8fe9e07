// Keyed runtimes and servers have the options of local ones.
import { GenServer, GuestError, LimitExceeded, StartError, ValueError } from "boam"
import { KeyedGenServer, KeyedRuntime, KeyedServer } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Tracer from "effect/Tracer"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import { keyed, node } from "./support.ts"

const rich = () => {
  const value: any = {
    at: new Date(5),
    big: 2n ** 70n,
    bytes: Uint8Array.of(1, 2),
    map: new Map([[1, new Set(["a"])]]),
    missing: undefined,
  }
  return Object.assign(value, { self: value })
}

describe('values: "structured"', () => {
  const prelude = "var kept; var keep = (value) => (kept = value)"

  test.for(["at_most_once", "at_least_once"] as const)(
    "reaches a runtime %s, and what it persists",
    async (delivery) => {
      const { get, run } = keyed({
        values: "structured",
        delivery,
        persist: "kept",
        start: () => ({ prelude }),
      })
      expect(await run(get("a").call("keep", [rich()]))).toStrictEqual(rich())
      await run(get("a").reset())
      expect(await run(get("a").eval("[kept.self === kept, kept]"))).toStrictEqual([true, rich()])
    },
  )

  test("applies to an error's data, and to context", async () => {
    const { get, fails } = keyed({ values: "structured" })
    const error = await fails(
      get("a").eval("throw Object.assign(new Error('no'), { ids: new Set([1n]) })", { context: new Map() }),
    )
    expect(error).toBeInstanceOf(GuestError)
    expect(error.data).toEqual({ ids: new Set([1n]) })
  })

  test("reaches a guest server, and is how a GenServer's values always cross", async () => {
    const source =
      "export const init = () => ({ state: null }); export const handleCast = (state) => ({ state })"
    const callbacks = { init: () => ({ state: null }), handleCast: (state) => ({ state }) }
    const definitions: Array<any> = [
      KeyedServer.define({ name: "guests", values: "structured", persist: true, start: () => ({ source }) }),
      KeyedGenServer.define({
        name: "hosts",
        persist: true,
        start: () => GenServer.define<any, any>()(callbacks as any) as any,
      }),
    ]
    for (const { get, layer } of definitions) {
      const { run } = node(layer)
      await run(get("a").cast(rich()))
      await run(get("a").reset())
      expect(await run(get("a").getState())).toStrictEqual(rich())
    }
  })

  test("is named by a refusal without it, and is no option of start", async () => {
    const { get, fails } = keyed({ start: () => ({ values: "structured" }) })
    const refused = await fails(get("a").call("f", [1n]))
    expect(refused).toBeInstanceOf(ValueError)
    expect(refused.message).toContain('values: "structured"')
    const misplaced = await fails(get("a").eval("1"))
    expect(misplaced).toBeInstanceOf(StartError)
    expect(misplaced.message).toContain("an option of define")
  })
})

describe("run", () => {
  test.for(["at_most_once", "at_least_once"] as const)(
    "gives its value, logs and usage %s, and saves",
    async (delivery) => {
      const { get, run } = keyed({ delivery, persist: "total", start: () => ({ prelude: "var total = 0" }) })
      const source = "console.warn('adding'); (by) => (total += by * rate)"
      const result = await run(
        get("a").run(source, { args: [2], globals: { rate: 10 }, schema: z.number().transform(String) }),
      )
      expect(result).toMatchObject({
        value: "20",
        logs: [{ level: "warn", text: "adding" }],
        usage: { hostCalls: 0 },
      })
      expect(result.usage.peakMemory).toBeGreaterThan(0)
      await run(get("a").reset())
      expect(await run(get("a").eval("total"))).toBe(20)
    },
  )

  test("finds out a source's language, unless it is told", async () => {
    const { get, run, fails } = keyed()
    expect((await run(get("a").run("```ts\nreturn 1 as number\n```"))).value).toBe(1)
    expect((await run(get("a").run("const n: number = 2; n"))).value).toBe(2)
    expect((await fails(get("a").run("const n: number = 2", { language: "javascript" }))).kind).toBe(
      "SyntaxError",
    )
    expect(await run(get("a").run(""))).toHaveProperty("value", undefined)
  })

  test("has logs and usage on every error", async () => {
    const { get, fails } = keyed({ start: (key) => (key === "broken" ? Effect.fail("no") : {}) })
    const logs = [{ level: "log", text: "begun" }]
    const thrown = await fails(get("a").run("console.log('begun'); null.x"))
    expect(thrown).toBeInstanceOf(GuestError)
    const invalid = await fails(get("a").run("console.log('begun'); 1", { schema: z.string() }))
    expect(invalid).toBeInstanceOf(ValueError)
    for (const error of [thrown, invalid]) expect(error).toMatchObject({ logs, usage: { hostCalls: 0 } })
    const unstarted = await fails(get("broken").run("1"))
    expect(unstarted).toBeInstanceOf(StartError)
    expect(unstarted).toMatchObject({ logs: [], usage: { cpuMillis: 0 } })
  })
})

test("cpu bounds each kind of call, as a limit of the definition or an option of the call", async () => {
  const start = () => ({ prelude: "function spin() { for (;;); }" })
  const [limited, { get, fails }] = [keyed({ start, limits: { cpu: "500 millis" } }), keyed({ start })]
  const [js, cpu] = [get("a"), 300]
  const errors = [await limited.fails(limited.get("a").call("spin"))]
  for (const call of [js.call("spin", [], { cpu }), js.eval("spin()", { cpu }), js.run("spin()", { cpu })])
    errors.push(await fails(call))
  for (const error of errors) {
    expect(error).toBeInstanceOf(LimitExceeded)
    expect(error).toMatchObject({ limit: "cpu", guestStack: expect.stringContaining("spin") })
  }
})

test("start gives each key its own time zone and locale", async () => {
  const { get, run } = keyed({ start: (timeZone) => ({ timeZone, locale: "de-DE" }) })
  const source = "[new Date(0).getHours(), (1234.5).toLocaleString()]"
  expect(await run(get("Asia/Tokyo").eval(source))).toEqual([9, "1.234,5"])
  expect(await run(get("America/Lima").eval(source))).toEqual([19, "1.234,5"])
})

test("start gives each key its own fetch and packages", async () => {
  const { get, run } = keyed({
    start: (key) => ({
      fetch: (request) => new Response(`${key} ${request.url}`),
      packages: { allow: ["lodash"] },
    }),
  })
  expect(await run(get("a").eval("fetch('https://mock.test/x').then((response) => response.text())"))).toBe(
    "a https://mock.test/x",
  )
  expect(await run(get("a").eval("require('lodash/sum')([1, 2])"))).toBe(3)
})

test("a call's spans reach the tracer of its node, in one trace", async () => {
  const spans: Array<any> = []
  const tracer = Tracer.make({
    span: (options) => (spans.push(new Tracer.NativeSpan(options)), spans.at(-1)),
  })
  const { get, layer } = KeyedRuntime.define({ name: "traced", start: () => ({}) })
  const { run } = node(Layer.provideMerge(layer, Layer.succeed(Tracer.Tracer, tracer)))
  await run(Effect.withSpan(get("a").eval("1"), "request"))
  const traceOf = (name) => spans.find((span) => span.name === name).traceId
  expect(traceOf("boam.eval")).toBe(traceOf("request"))
})
