// The table boam_nodes, in which every node, clients too, holds a machine id.
//
// The id of a call is its time, a counter and the machine id of its sender. Effect's cluster has a client draw
// that at random, so two could send calls with one id, of which a runner takes only the first.
import { randomUUID } from "node:crypto"
import * as MachineId from "effect/cluster/MachineId"
import * as Snowflake from "effect/cluster/Snowflake"
import * as Effect from "effect/Effect"
import { SqlClient } from "effect/sql/SqlClient"
import { StartError } from "#core"
import type { Settings } from "../node/settings.ts"
import { PREFIX } from "./tables.ts"

const MACHINE_IDS = 1024

interface Survey {
  /** The schema that has the cluster's tables. */
  readonly schema: string
  /** Whether a runner is up whose locks are named without the schema. */
  readonly sharedLocks: boolean
  /** The address of a runner that is up, and that differs from this node in whether it uses TLS. */
  readonly mismatched: string | null
}

/** A runner with no row in boam_nodes is of version 0.1, which has no TLS and names its locks without the schema. */
const survey = Effect.fnUntraced(function* (sql: SqlClient, settings: Settings, address: string | undefined) {
  const [row] = yield* sql<Survey>`
    WITH up AS (
      SELECT address, secure, shared_locks FROM boam_nodes WHERE address IS NOT NULL AND expires_at > now()
      UNION ALL
      SELECT address, false, true FROM boam_runners r
      WHERE last_heartbeat > now() - ${settings.leaseTimeout}::float8 * interval '1 ms' AND NOT EXISTS (
        SELECT FROM boam_nodes n WHERE n.address = r.address AND n.expires_at > r.last_heartbeat))
    SELECT
      (SELECT nspname::text FROM pg_class c JOIN pg_namespace s ON s.oid = relnamespace
        WHERE c.oid = 'boam_runners'::regclass) AS schema,
      EXISTS (SELECT FROM up WHERE shared_locks) AS "sharedLocks",
      (SELECT min(address) FROM up
        WHERE secure <> ${settings.credentials !== undefined} AND address <> ${address ?? ""}) AS mismatched`
  return row!
})

/** Enters this node, for as long as the scope lasts. `address` is undefined for a client. */
export const joinNodes = Effect.fnUntraced(function* (settings: Settings, address: string | undefined) {
  const sql = (yield* SqlClient).withoutTransforms()
  const generator = yield* Snowflake.Generator
  const secure = settings.credentials !== undefined
  const found = yield* survey(sql, settings, address)
  if (address !== undefined && found.mismatched !== null) {
    const difference = secure
      ? "no secret or certificates"
      : "a secret or certificates, and this one has none"
    yield* new StartError({
      message: `The runner cannot join ${found.mismatched}, which has ${difference}. To change that, stop every runner first`,
    })
  }
  // Advisory locks belong to the whole database, and Effect's cluster names them after the tables' prefix. With
  // the schema in it, each schema has its own; but all runners of one cluster must agree. A dot cannot be quoted.
  const sharedLocks = found.sharedLocks || found.schema === "public" || found.schema.includes(".")

  const token = randomUUID()
  const expiry = sql`now() + ${settings.leaseTimeout}::float8 * interval '1 ms'`
  let machineId = MachineId.make(0)

  // The id that has been free for longest is the least likely to be in use by a node that is only cut off.
  // Runners of version 0.1 count up from 1, so unused ids are taken from the top.
  const take = Effect.gen(function* () {
    for (;;) {
      const [[free, taken] = []] = yield* sql`
        WITH free AS (
          SELECT id FROM generate_series(0, ${MACHINE_IDS - 1}::integer) id LEFT JOIN boam_nodes ON machine_id = id
          WHERE expires_at IS NULL OR expires_at <= now() ORDER BY expires_at NULLS FIRST, id DESC LIMIT 1),
        taken AS (
          INSERT INTO boam_nodes AS n
          SELECT id, ${token}, ${address ?? null}::text, ${secure}, ${sharedLocks}, ${expiry} FROM free
          ON CONFLICT (machine_id) DO UPDATE SET (token, address, secure, shared_locks, expires_at) =
            (excluded.token, excluded.address, excluded.secure, excluded.shared_locks, excluded.expires_at)
          WHERE n.expires_at <= now() RETURNING machine_id)
        SELECT id, EXISTS (SELECT FROM taken) FROM free`.values
      if (free === undefined)
        yield* new StartError({ message: `The cluster has ${MACHINE_IDS} nodes already, which is the most` })
      if (taken) return yield* generator.setMachineId((machineId = MachineId.make(Number(free))))
    }
  })
  const renew = Effect.flatMap(
    sql`UPDATE boam_nodes SET expires_at = ${expiry} WHERE token = ${token} RETURNING machine_id`,
    (rows) => (rows.length > 0 ? Effect.void : take),
  )
  const leave = sql`UPDATE boam_nodes SET expires_at = now() WHERE token = ${token}`

  yield* take
  yield* Effect.addFinalizer(() => leave.pipe(Effect.interruptible, Effect.timeout(1000), Effect.ignoreCause))
  const period = settings.leaseTimeout / 3
  yield* renew.pipe(
    Effect.timeout(period),
    Effect.ignoreCause,
    Effect.delay(period),
    Effect.forever,
    Effect.forkScoped,
  )
  return { machineId: () => machineId, lockPrefix: sharedLocks ? PREFIX : `${found.schema}.${PREFIX}` }
})
