import { expect, test } from "vitest"
import { command, launch } from "../cli/support.ts"
import { outcomeOf, routes, serve } from "./support.ts"

const evaluate = (source: string, ...flags: string[]) => launch([...command, "eval", ...flags, source]).ended

test("--allow-net gives fetch for the origins that it lists", async () => {
  const [a, b, c, unlisted] = await Promise.all(Array.from({ length: 4 }, () => serve(routes)))
  const source = `Promise.all([${[a, b, c, unlisted].map(({ origin }) => outcomeOf(`${origin}/status?code=200`)).join()}])`
  const { stdout } = await evaluate(source, "--allow-net", `${a.origin},${b.origin}`, "--allow-net", c.origin)
  expect(JSON.parse(stdout)).toMatchObject(["text", "text", "text", { code: "ERR_ACCESS_DENIED" }])
})

test("without it there is no fetch, and a value that is no origin is misuse", async () => {
  expect(await evaluate("typeof fetch")).toMatchObject({ code: 0, stdout: '"undefined"\n' })
  expect(await evaluate("1", "--allow-net", "a.example")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("https://api.example.com"),
  })
})
