import { AsyncLocalStorage } from "node:async_hooks"
import { Boam, Dispatcher, Runtime } from "boam"
import * as Effect from "effect/Effect"
import { describe, expect, onTestFinished, test } from "vitest"
import { gate, isolations, start } from "../support/runtimes.ts"

const storage = new AsyncLocalStorage<string>()
const who = () => storage.getStore() ?? "nobody"
const users = ["ann", "bob", "cy", "di"]
const asEach = (work) => Promise.all(users.map((user) => storage.run(user, work)))

const exports = {
  who,
  later: async () => (await new Promise(setImmediate), who()),
  effect: () => Effect.andThen(Effect.sleep(1), Effect.sync(who)),
}

describe.each(isolations)("in %s isolation, the caller's AsyncLocalStorage reaches", (isolation) => {
  test.each([
    `beam.call("who")`,
    `beam.callAsync("later")`,
    `beam.callAsync("effect")`,
    `new Promise((resolve) => setTimeout(() => resolve(beam.call("who")), 5))`,
  ])("the handler of %s, while calls overlap", async (code) => {
    const js = await storage.run("starter", () => start({ isolation, exports }))
    expect(await asEach(() => js.eval(code))).toEqual(users)
    expect(await asEach(async () => (await js.run(code)).value)).toEqual(users)
    expect(await js.eval(code)).toBe("nobody")
  })

  test("the handlers of a job that waited in a pool's queue", async () => {
    const pool = await Boam.pool({ isolation, exports, size: 1 })
    onTestFinished(() => pool.stop())
    expect(await asEach(() => pool.eval(`beam.call("who") as string`, { language: "typescript" }))).toEqual(
      users,
    )
  })

  test("the console and fetch functions", async () => {
    const lines: Array<string> = []
    const js = await start({ isolation, console: () => lines.push(who()), fetch: () => new Response(who()) })
    const code = `console.log(1); fetch("https://a.example").then((response) => response.text())`
    expect(await asEach(() => js.eval(code))).toEqual(users)
    expect(lines).toEqual(users)
  })

  test("the handlers of a guest's stream, and a handler's stream", async () => {
    const twice = Dispatcher.handler({ stream: true }, async function* () {
      yield who()
      yield who()
    })
    const prelude = `async function* relay() { for await (const item of twice()) yield item + " " + who() }`
    const js = await start({ isolation, expose: { who, twice }, prelude })
    const read = async () => {
      const items: Array<unknown> = []
      for await (const item of js.stream("relay")) items.push(item)
      return items
    }
    expect(await asEach(read)).toEqual(users.map((user) => Array(2).fill(`${user} ${user}`)))
  })

  test("the handlers of a callback", async () => {
    let held
    const keep = Dispatcher.handler({ input: [Dispatcher.callback()] }, (callback) => void (held = callback))
    const js = await start({ isolation, expose: { who, keep } })
    await storage.run("giver", () => js.eval("keep(() => who())"))
    expect(await asEach(() => held())).toEqual(users)
  })
})

test("it reaches handlers from the Effect API", async () => {
  const program = Effect.gen(function* () {
    const js = yield* Runtime.make({ exports })
    return yield* Effect.promise(() => asEach(() => Effect.runPromise(js.eval(`beam.call("who")`))))
  })
  expect(await Effect.runPromise(Effect.scoped(program))).toEqual(users)
})

test("work that descends from no call does not run as a request that happens to be open", async () => {
  const [seen, enough] = [[] as Array<string>, gate()]
  const note = () => void (seen.push(who()) === 50 && enough.open())
  await start({ expose: { note }, prelude: "setInterval(() => note(), 0)" })
  const busy = await start()
  await storage.run("stranger", async () => {
    while (seen.length < 50) await busy.eval("1")
  })
  await enough.opened
  expect(new Set(seen)).toEqual(new Set(["nobody"]))
})
