// Nodes inside the test's own process, which is cheaper than a fleet. Each test gets a database of its own.
import { Cluster } from "boam/cluster"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as ManagedRuntime from "effect/ManagedRuntime"
import * as Redacted from "effect/Redacted"
import * as PgClient from "@effect/sql-pg/PgClient"
import { SqlClient } from "effect/sql/SqlClient"
import { afterAll, beforeAll, onTestFinished, vi } from "vitest"
import { startLink } from "./link.ts"
import { type Postgres, startPostgres, urlOf } from "./postgres.ts"

export const until = (check) => vi.waitFor(check, { timeout: 120_000, interval: 50 })

export const layerClient = (url, options = {}) => PgClient.layer({ url: Redacted.make(url), ...options })

/** Builds a layer, and closes it when the test ends. */
export const running = async (layer) => {
  const logs: Array<string> = []
  const logger = Logger.layer([
    Logger.make(({ logLevel, message }) => logs.push(`${logLevel}: ${String(message)}`)),
  ])
  const runtime = ManagedRuntime.make(Layer.provideMerge(layer, logger) as any)
  onTestFinished(() => runtime.dispose())
  const run = (effect): Promise<any> => runtime.runPromise(effect)
  const address = await run(Cluster.Cluster.useSync((node) => node.address)).catch((error) => {
    throw Object.assign(error, { logs })
  })
  return { address, logs, run, fails: (effect) => run(Effect.flip(effect)), stop: () => runtime.dispose() }
}

/** Starts a server for the file, and gives a function that makes a database in it. */
export const databases = () => {
  let postgres: Postgres
  let made = 0
  beforeAll(async () => void (postgres = await startPostgres()))
  afterAll(() => postgres?.remove())

  const queryAt = (url, text): Promise<any> =>
    Effect.runPromise(
      Effect.provide(
        SqlClient.use((sql) => sql.unsafe(text).values),
        layerClient(url),
      ),
    )

  return async (...setUp: Array<string>) => {
    const name = `test_${++made}`
    await queryAt(postgres.url, `CREATE DATABASE ${name}`)
    const url = urlOf(postgres.port, "boam", name)
    for (const text of setUp) await queryAt(url, text)
    return {
      url,
      urlFor: (user) => urlOf(postgres.port, user, name),
      query: (text) => queryAt(url, text),
      node: (layer, options = {}) =>
        running(Layer.provideMerge(layer, Cluster.layerPostgres({ url, refreshInterval: 200, ...options }))),
      /** A way to the database that can stall. */
      link: async () => {
        const link = await startLink(postgres.port)
        onTestFinished(link.close)
        return { ...link, url: urlOf(link.port, "boam", name) }
      },
    }
  }
}
