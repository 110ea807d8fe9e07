// The table boam_keys. A claim and a save both lock the key's row, so a save either commits before the next
// claim, whose `load` then sees it, or finds a newer epoch and commits nothing.
import * as Effect from "effect/Effect"
import type { SqlClient } from "effect/sql/SqlClient"
import { type Claim, type KeyName, type KeyStore, superseded } from "../node/keyStore.ts"
import { inLazyTransaction } from "./lazyTransaction.ts"
import { maxColumnBytes } from "./storedCalls.ts"

/** How long a claim waits for the save of an earlier activation before it ends that save's session. */
const SAVE_GRACE = "250ms"

export const makeKeyStore = (client: SqlClient): KeyStore => {
  const sql = client.withoutTransforms()
  const maxStateBytes = maxColumnBytes(client)
  const rowOf = ({ definition, id }: KeyName) => sql`definition = ${definition} AND id = ${id}`

  const toClaim = (key: KeyName, epoch: number, state: Uint8Array | undefined): Claim => {
    const ifNewest = sql`${rowOf(key)} AND epoch = ${String(epoch)}::text::bigint`
    const found = (rows: ReadonlyArray<unknown>) =>
      rows.length > 0 ? Effect.void : Effect.fail(superseded(epoch))
    // The time limit frees the rows of a stalled save even if nobody claims its key. Zero means none.
    const lock = (timeout: number) =>
      sql`
        SELECT set_config('idle_in_transaction_session_timeout', ${String(timeout < 2 ** 31 ? Math.ceil(timeout) : 0)}, true)
        FROM boam_keys WHERE ${ifNewest} FOR UPDATE`.compile()
    return {
      epoch,
      state,
      write: (bytes) =>
        bytes !== undefined && bytes.length > maxStateBytes
          ? Effect.fail(
              new RangeError(
                `the state has ${bytes.length} bytes, and the maxMessageSize of this node's PgClient allows ${maxStateBytes}`,
              ),
            )
          : Effect.flatMap(
              sql`UPDATE boam_keys SET state = ${bytes ?? null}::bytea WHERE ${ifNewest} RETURNING true`,
              found,
            ),
      fence: (save, timeout) => inLazyTransaction(client, { statement: lock(timeout), check: found }, save),
      release: Effect.asVoid(sql`
        DELETE FROM boam_keys WHERE (definition, id) IN (
          SELECT definition, id FROM boam_keys WHERE ${ifNewest} AND state IS NULL FOR UPDATE SKIP LOCKED)`),
    }
  }

  // One statement, so that a runner that stalls while it claims holds no lock.
  const raiseEpoch = (key: KeyName) =>
    Effect.map(
      sql`
        INSERT INTO boam_keys (definition, id, epoch)
        SELECT ${key.definition}, ${key.id}, nextval('boam_epochs') FROM set_config('lock_timeout', ${SAVE_GRACE}, true)
        ON CONFLICT (definition, id) DO UPDATE SET epoch = nextval('boam_epochs')
        RETURNING epoch::text, state`.values,
      ([row]) => toClaim(key, Number(row![0]), row![1] instanceof Uint8Array ? row![1] : undefined),
    )

  // A row's xmax is the transaction that has locked it. Ending that also frees the rows that its hook wrote.
  const endStalledSave = (key: KeyName) =>
    sql`
      SELECT pg_terminate_backend(pid, 1000) FROM pg_stat_activity
      WHERE backend_xid = (SELECT xmax FROM boam_keys WHERE ${rowOf(key)})`

  return {
    claim: (key) =>
      Effect.catchIf(
        raiseEpoch(key),
        ({ reason }) => reason._tag === "LockTimeoutError",
        () => Effect.andThen(endStalledSave(key), raiseEpoch(key)),
      ),
  }
}
