import { Dispatcher, Runtime } from "boam"
import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { start } from "../support/runtimes.ts"
import { Catalog, logged, once, Scripting, total, Tree } from "../types/overview.ts"

const run = (effect) =>
  Effect.runPromise(
    Effect.provideService(effect, Catalog, { priceOf: (sku) => Effect.succeed(sku === "tea" ? 4 : 9) }),
  )

test("a scoped runtime, layers, a tree and the Promise API each give their result", async () => {
  const scripted = Runtime.Runtime.use((js) => js.eval("total([['tea', 3]])"))
  expect(await run(once)).toBe(5)
  expect(await run(Effect.provide(scripted, Scripting))).toBe(12)
  expect(await run(Effect.provide(total, Tree))).toBe(17)
  expect(logged).toBe("logged: hello")
})

test("the declarations have the members that a guest's beam has, and only functions that it can call", async () => {
  const js = await start()
  const text = Dispatcher.declarations({}, { actor: true })
  const names = (within, pattern) =>
    [...new Set(Array.from(within.matchAll(pattern), (match: any) => match[1]))].toSorted()
  const members = names(/^interface Beam \{$.*?^\}/ms.exec(text)![0], /^ +(?:readonly )?(\w+)[(<:]/gm)
  expect(await js.eval("Object.getOwnPropertyNames(beam).sort()")).toEqual(members)
  const functions = names(text, /^declare function (\w+)/gm)
  expect(functions).toContain("setTimeout")
  expect(
    await js.eval(`${JSON.stringify(functions)}.filter((name) => typeof globalThis[name] !== "function")`),
  ).toEqual([])
})
