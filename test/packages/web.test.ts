// Packages that need the web globals, unmodified, give what they give in Node.
import { compileFunction } from "node:vm"
import { Boam } from "boam"
import { expect, onTestFinished, test } from "vitest"
import { routes, serve } from "../fetch/support.ts"
import { start } from "../support/runtimes.ts"
import { bundle } from "./bundle.ts"

const inNode = async (name: string) => compileFunction(`${await bundle(name, false)}; return program`)()
const programAt = (name: string) => new URL(`programs/${name}.js`, import.meta.url)
const limits = { timeout: 50_000 }

const PROGRAMS = ["react-stream", "hono", "ky", "axios"]

// Vue's components need its compiler, so that program is only bundled.
test.each([...PROGRAMS, "vue-stream"])("%s gives Node's output as a bundle", async (name) => {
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

test.each(PROGRAMS)("%s gives Node's output through the packages option", async (name) => {
  const { origin } = await serve(routes)
  const packages = { allow: ["react", "react-dom", "hono", "ky", "axios"] }
  const js = await start({ limits, packages, fetch: { allow: [origin] }, prelude: programAt(name) })
  expect(await js.call("run", [origin])).toEqual(await (await inNode(name)).run(origin))
})

test("a hono app is served by a pool as it is by Node", async () => {
  const app = (await inNode("hono")).default
  const pool = await Boam.pool({
    size: 1,
    limits,
    packages: { allow: ["hono"] },
    prelude: programAt("hono"),
    reuse: { maxUses: 10 },
  })
  onTestFinished(() => pool.stop())
  const requests = () => [
    new Request("https://a.example/users/7"),
    new Request("https://a.example/events"),
    new Request("https://a.example/json", { method: "POST", body: "[1]" }),
  ]
  const show = async (answer) => {
    const response = await answer
    return [response.status, [...response.headers], await response.text()]
  }
  const expected = await Promise.all(requests().map((request) => show(app.fetch(request))))
  expect(await Promise.all(requests().map((request) => show(pool.fetch(request))))).toEqual(expected)
})

test("jose in Node opens the tokens of jose in a guest, and the reverse", async () => {
  const node = await inNode("jose")
  const js = await start({
    limits,
    packages: { allow: ["jose"] },
    prelude: programAt("jose"),
  })
  const expected = [
    ...Array.from({ length: 8 }, () => ["é", "ERR_JWS_SIGNATURE_VERIFICATION_FAILED"]),
    ...Array.from({ length: 5 }, () => ["é", "ERR_JWE_DECRYPTION_FAILED"]),
  ]
  expect(await node.open(await js.call("issue"))).toEqual(expected)
  expect(await js.call("open", [await node.issue()])).toEqual(expected)
})
