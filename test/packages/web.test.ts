// Packages that need the web globals, unmodified, give what they give in Node.
import { readFileSync } from "node:fs"
import { compileFunction } from "node:vm"
import { describe, expect, test } from "vitest"
import { routes, serve } from "../fetch/support.ts"
import { start } from "../support/runtimes.ts"
import { bundle } from "./bundle.ts"

const inNode = async (name: string) => compileFunction(`${await bundle(name, false)}; return program`)()
const limits = { timeout: 50_000 }

describe.each(["react-stream", "vue-stream", "hono", "ky", "axios"])("%s", (name) => {
  test("gives Node's output as a bundle", async () => {
    const { origin } = await serve(routes)
    const expected = await (await inNode(name)).run(origin)
    expect(JSON.stringify(expected).length).toBeGreaterThan(500)
    const js = await start({
      limits,
      isolation: "process",
      fetch: { allow: [origin] },
      prelude: await bundle(name, true),
    })
    expect(await js.call("program.run", [origin])).toEqual(expected)
  })

  // Vue's components need its compiler.
  test.skipIf(name === "vue-stream")("gives the same through the packages option", async () => {
    const { origin } = await serve(routes)
    const packages = { allow: ["react", "react-dom", "hono", "ky", "axios"] }
    const js = await start({ limits, packages, fetch: { allow: [origin] } })
    await js.exec(readFileSync(new URL(`programs/${name}.js`, import.meta.url)))
    expect(await js.call("run", [origin])).toEqual(await (await inNode(name)).run(origin))
  })
})

test("jose in Node opens the tokens of jose in a guest, and the reverse", async () => {
  const node = await inNode("jose")
  const js = await start({
    limits,
    packages: { allow: ["jose"] },
    prelude: new URL("programs/jose.js", import.meta.url),
  })
  const expected = [
    ...Array(8).fill(["é", "ERR_JWS_SIGNATURE_VERIFICATION_FAILED"]),
    ...Array(5).fill(["é", "ERR_JWE_DECRYPTION_FAILED"]),
  ]
  expect(await node.open(await js.call("issue"))).toEqual(expected)
  expect(await js.call("open", [await node.issue()])).toEqual(expected)
})
