// Starts the code step beside a stand-in API, posts a tenant's code to it, and checks the signed result.
//
//   npx tsx examples/code-step/main.ts
import assert from "node:assert/strict"
import { createHmac, randomBytes } from "node:crypto"
import { once } from "node:events"
import { readFile } from "node:fs/promises"
import { createServer, type Server } from "node:http"
import type { AddressInfo } from "node:net"
import { bills, codeStep } from "./service.ts"

const listen = async (server: Server): Promise<string> => {
  await once(server.listen(0, "127.0.0.1"), "listening")
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

const secret = randomBytes(32)
const keyOf = (tenant: string): Buffer => createHmac("sha256", secret).update(tenant).digest()

const api = createServer((_, response) => response.end('{"eur":1.5}'))
const service = await codeStep(await listen(api), keyOf)
const origin = await listen(service)

const post = async (tenant: string, body: string) => {
  const response = await fetch(`${origin}/${tenant}`, { method: "POST", body })
  const answer = (await response.json()) as { value: Record<string, string> }
  console.log(tenant, response.status, answer)
  return { status: response.status, ...answer }
}

const { value } = await post("acme", await readFile(new URL("step.js", import.meta.url), "utf8"))
assert.equal(value["report"], '{"2026-01":18,"2026-02":45}')
assert.equal(value["signature"], createHmac("sha256", keyOf("acme")).update(value["report"]).digest("hex"))
assert.equal((await post("globex", "console.log('trying'); await fetch('http://127.0.0.1:1')")).status, 422)
console.log("CPU milliseconds to bill:", bills)

for (const server of [service, api]) server.close().closeAllConnections()
