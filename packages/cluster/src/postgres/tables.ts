// The cluster's tables. Effect's cluster defines those of runners and stored calls, and the rest are here.
import * as SqlMessageStorage from "effect/cluster/SqlMessageStorage"
import * as SqlRunnerStorage from "effect/cluster/SqlRunnerStorage"
import * as Effect from "effect/Effect"
import * as Migrator from "effect/sql/Migrator"
import { SqlClient } from "effect/sql/SqlClient"
import { StartError } from "#core"

export const PREFIX = "boam"

/** A migration that has been released never changes. */
const migrations = Migrator.fromRecord({
  "0001_keys_and_nodes": Effect.gen(function* () {
    const sql = yield* SqlClient
    yield* sql`CREATE SEQUENCE boam_epochs`
    // Starting from the clock keeps epochs above those that a node in memory, or an earlier database, gave out.
    yield* sql`SELECT setval('boam_epochs', (extract(epoch FROM now()) * 1000)::bigint)`
    yield* sql`CREATE TABLE boam_keys (
      definition text, id text, epoch bigint NOT NULL, state bytea, PRIMARY KEY (definition, id))`
    yield* sql`CREATE TABLE boam_nodes (
      machine_id integer PRIMARY KEY, token text NOT NULL, address text, secure boolean NOT NULL,
      shared_locks boolean NOT NULL, expires_at timestamptz NOT NULL)`
  }),
})

/** Makes the tables, or brings them up to date. Any number of nodes may do so at once. */
export const migrate = Effect.gen(function* () {
  const sql = yield* SqlClient
  if (!sql.onDialectOrElse({ pg: () => true, orElse: () => false }))
    yield* new StartError({ message: `The cluster needs PostgreSQL, but its SqlClient is for ${sql.driver}` })
  const run = Migrator.make({})
  yield* run({
    table: `${PREFIX}_runner_migrations`,
    loader: SqlRunnerStorage.migrations({ prefix: PREFIX }),
  })
  yield* run({ table: `${PREFIX}_migrations`, loader: SqlMessageStorage.migrations({ prefix: PREFIX }) })
  yield* run({ table: `${PREFIX}_key_migrations`, loader: migrations })
})
