// Effect's storage of at-least-once calls, changed so that no call is dropped and none holds up the others.
import * as NodeCrypto from "@effect/platform-node/NodeCrypto"
import { PersistenceError } from "effect/cluster/ClusterError"
import * as MessageStorage from "effect/cluster/MessageStorage"
import * as SqlMessageStorage from "effect/cluster/SqlMessageStorage"
import * as Effect from "effect/Effect"
import { SqlClient } from "effect/sql/SqlClient"
import type { Settings } from "../node/settings.ts"
import { PREFIX } from "./tables.ts"

const MiB = 2 ** 20
/** Room for the other columns of a row. */
const ROW_OVERHEAD = 4096
const POSTPONE_MILLIS = 60_000

/** The size of the largest value that the client can read back. A larger one closes its connection. */
export const maxColumnBytes = (sql: SqlClient): number => {
  // A `PgClient` has the options that it was made with. The default is that of @effect/sql-pg.
  const { maxMessageSize = 16 * MiB } = (sql as { config?: { maxMessageSize?: number } }).config ?? {}
  // V8 has no string of 512 MiB.
  return Math.min(maxMessageSize, 500 * MiB) - ROW_OVERHEAD
}

/** Stored calls and replies are kept in base64. */
export const maxStoredBytes = (sql: SqlClient): number => Math.floor((maxColumnBytes(sql) * 3) / 4) - 256

/** `entityTypes` are those that this node can run, and may grow. */
export const makeMessageStorage = Effect.fnUntraced(function* (
  entityTypes: ReadonlySet<string>,
  { leaseTimeout }: Settings,
) {
  const client = yield* SqlClient
  const sql = client.withoutTransforms()
  const storage = yield* Effect.provide(
    SqlMessageStorage.makeEncodedStorage({ prefix: PREFIX }),
    NodeCrypto.layerDigest,
  )

  // Reading a call hides it from further reads for ten minutes, even if the rows never arrived, or went to a
  // runner that no longer has the shard. So a runner now and then shows its own shards' calls again. The cluster
  // skips those that are running.
  let [nextUnhiding, knownTypes] = [0, 0]
  const unhide = (shards: ReadonlyArray<string>): Effect.Effect<void, PersistenceError> => {
    const now = performance.now()
    if (now < nextUnhiding && knownTypes === entityTypes.size) return Effect.void
    const types = [...entityTypes]
    return sql`
      UPDATE boam_messages SET last_read = NULL WHERE id IN (
        SELECT id FROM boam_messages
        WHERE NOT processed AND last_read IS NOT NULL AND ${sql.in("shard_id", shards)}
          AND ${sql.in("entity_type", types)}
        FOR UPDATE SKIP LOCKED)`.unprepared.pipe(
      Effect.map(() => void ([nextUnhiding, knownTypes] = [now + leaseTimeout, types.length])),
      Effect.mapError((cause) => new PersistenceError({ cause })),
    )
  }

  // A node with a larger maxMessageSize may have stored a call that this one cannot read.
  const postponeOversized = Effect.fnUntraced(function* (shards: ReadonlyArray<string>, now: number) {
    const rows = yield* sql`
      UPDATE boam_messages SET deliver_at = ${now + POSTPONE_MILLIS}::float8
      WHERE NOT processed AND ${sql.in("shard_id", shards)}
        AND octet_length(payload) > ${maxColumnBytes(client)}::integer
      RETURNING entity_type || '/' || entity_id`.values
    for (const [key] of rows)
      yield* Effect.logError(
        `A stored call to ${String(key)} waits, as it is larger than the maxMessageSize of this node's PgClient`,
      )
  })

  return yield* MessageStorage.makeEncoded({
    ...storage,
    unprocessedMessages: (shards, now, options) =>
      Effect.suspend(() => unhide(shards)).pipe(
        Effect.andThen(storage.unprocessedMessages(shards, now, options)),
        // The cluster would answer a call for a definition that this runner lacks with a defect. Left out here,
        // it waits for a runner that has the definition.
        Effect.map((messages) =>
          messages.filter(({ envelope }) => entityTypes.has(envelope.address.entityType)),
        ),
        Effect.tapError(() => {
          nextUnhiding = 0
          return Effect.ignoreCause(postponeOversized(shards, now))
        }),
        Effect.withTracerEnabled(false),
      ),
    // Effect's version is a transaction. A runner that stalled inside it would keep the call's row locked, and
    // the shard's next owner could read no stored call at all. One statement holds no lock between messages.
    saveReply: (reply) =>
      reply._tag !== "WithExit"
        ? storage.saveReply(reply)
        : sql`
            WITH answered AS (
              UPDATE boam_messages SET processed = true, last_reply_id = ${reply.id}::text::bigint
              WHERE request_id = ${reply.requestId}::text::bigint RETURNING request_id, last_reply_id)
            INSERT INTO boam_replies (id, kind, request_id, payload)
            SELECT last_reply_id, 0, request_id, ${JSON.stringify(reply.exit)} FROM answered LIMIT 1`.pipe(
            Effect.asVoid,
            Effect.mapError((cause) => new PersistenceError({ cause })),
            Effect.withTracerEnabled(false),
          ),
  })
})
