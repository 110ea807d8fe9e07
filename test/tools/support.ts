import { Client } from "@modelcontextprotocol/sdk/client/index.js"
import { InMemoryTransport } from "@modelcontextprotocol/sdk/inMemory.js"
import { onTestFinished } from "vitest"

/** A client on that transport, closed when the test ends. */
export const connect = async (transport) => {
  const client = new Client({ name: "test", version: "1.0.0" })
  await client.connect(transport)
  onTestFinished(() => client.close())
  return client
}

/** A client of a server in this process. */
export const clientOf = async (server) => {
  const [near, far] = InMemoryTransport.createLinkedPair()
  await server.connect(far)
  return connect(near)
}

/** What a guest catches from a call. */
export const caught = (js, call, options?) =>
  js.eval(
    `await ${call}.then(() => "no error", ({ code, message, data }) => ({ code, message, data }))`,
    options,
  )
