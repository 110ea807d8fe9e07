import * as Effect from "effect/Effect"
import { expect, test } from "vitest"
import { keyed } from "./support.ts"

test("a keyed call's source map travels with it", async () => {
  const { get, run } = keyed({ start: () => Effect.succeed({}) })
  const sourceMap = { version: 3, sources: ["a.ts"], names: [], mappings: "AASE" }
  for (const call of [get("a").eval("null.x", { sourceMap }), get("a").exec({ source: "null.x", sourceMap })])
    expect(await run(Effect.flip(call))).toMatchObject({
      location: { filename: "a.ts", line: 10, column: 3 },
    })
})
