// A workflow product's code step: POST a tenant's code to /TENANT, and it runs on that tenant's rows.
import { createServer, type Server } from "node:http"
import { text } from "node:stream/consumers"
import { Boam, GuestError, LimitExceeded, type Runtime } from "boam"

/** CPU milliseconds to bill, by tenant. */
export const bills = new Map<string, number>()

const rowsOf = (tenant: string) => [
  { id: 1n, tenant, currency: "eur", amount: 12, at: new Date("2026-01-05"), receipt: Buffer.from("tea") },
  { id: 2n, tenant, currency: "eur", amount: 30, at: new Date("2026-02-11"), receipt: Buffer.from("mug") },
]

/** `api` is the one origin that tenants' code may call, and `keyOf` gives each tenant's signing key. */
export const codeStep = async (api: string, keyOf: (tenant: string) => Uint8Array): Promise<Server> => {
  const pool = await Boam.pool({
    isolation: "process",
    values: "structured",
    size: 2,
    maxSize: 50,
    perTenant: { concurrency: 4, queue: 100 },
    limits: { cpu: "5 seconds", timeout: "30 seconds" },
    packages: { allow: ["lodash"] },
    fetch: { allow: [api] },
  })

  const step = async (tenant: string, code: string): Promise<[status: number, body: object]> => {
    const bill = (usage?: Runtime.Usage) =>
      bills.set(tenant, (bills.get(tenant) ?? 0) + (usage?.cpuMillis ?? 0))
    try {
      const globals = { api, key: keyOf(tenant) }
      const { value, logs, usage } = await pool.run(code, { tenant, globals, args: [rowsOf(tenant)] })
      bill(usage)
      return [200, { value, logs }]
    } catch (error) {
      const { message, logs, usage } = error as Runtime.RunError
      bill(usage)
      if (error instanceof LimitExceeded && error.limit === "queue") return [429, { error: message }]
      return [422, { error: error instanceof GuestError ? String(error) : message, logs }]
    }
  }

  const toJson = (body: object) =>
    JSON.stringify(body, (_, value) => (typeof value === "bigint" ? `${value}` : value))
  // A real service takes the tenant from the caller's credentials, and bounds the body.
  return createServer(
    (request, response) =>
      void text(request)
        .then((code) => step(request.url!.slice(1), code))
        .then(([status, body]) => [status, toJson(body)] as const)
        .catch((error: Error) => [400, toJson({ error: error.message })] as const)
        .then(([status, json]) =>
          response.writeHead(status, { "content-type": "application/json" }).end(json),
        ),
  ).on("close", () => void pool.stop())
}
