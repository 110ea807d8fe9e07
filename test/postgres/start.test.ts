import { execFile } from "node:child_process"
import { once } from "node:events"
import { type AddressInfo, createServer } from "node:net"
import { promisify } from "node:util"
import { StartError } from "boam"
import { Cluster } from "boam/cluster"
import * as Effect from "effect/Effect"
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest"
import { startPostgres } from "./support/postgres.ts"

let postgres: Awaited<ReturnType<typeof startPostgres>>
beforeAll(async () => void (postgres = await startPostgres()))
afterAll(() => postgres?.remove())

const startFailure = (options) =>
  Effect.runPromise(Effect.flip(Effect.provide(Effect.void, Cluster.layerPostgres(options))))

test("the example runs on two nodes, one of which is also the caller", async () => {
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ["--import", "tsx", "examples/cluster/main.ts"],
    {
      env: { ...process.env, BOAM_EXAMPLE_DATABASE: postgres.url },
      timeout: 170_000,
    },
  )
  expect(stdout).toMatch(/^A node joined: \d+ items on \S+, \d+ items on \S+$/m)
  expect(stdout).toMatch(/^It was killed: 24 items on \S+$/m)
})

test("a port that is taken is a StartError", async () => {
  const holder = createServer().listen(0, "127.0.0.1")
  onTestFinished(() => void holder.close())
  await once(holder, "listening")
  const error = await startFailure({ url: postgres.url, port: (holder.address() as AddressInfo).port })
  expect(error).toBeInstanceOf(StartError)
  expect(error.message).toMatch(/cannot listen on 127\.0\.0\.1:\d+: .*EADDRINUSE/)
})

test("a database that does not exist is a StartError that says so", async () => {
  const error = await startFailure({ url: postgres.url.replace(/postgres$/, "absent") })
  expect(error).toBeInstanceOf(StartError)
  expect(error.message).toContain('database "absent" does not exist')
})
