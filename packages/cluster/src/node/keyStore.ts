// What the cluster keeps for each key: the epoch of its newest activation, and its state if `persist` is on.
import * as Effect from "effect/Effect"

/** Names a key among all that the cluster has. */
export interface KeyName {
  readonly definition: string
  /** The key, or its hash if it cannot be stored as it is. */
  readonly id: string
}

/** The right to save a key, which lasts until the key is next claimed. */
export interface Claim {
  /** Greater than that of any earlier claim of the key. */
  readonly epoch: number
  /** The key's state at the moment of the claim. */
  readonly state: Uint8Array | undefined
  /** Replaces the key's state. It fails, and changes nothing, if there is a newer claim. */
  readonly write: (state: Uint8Array | undefined) => Effect.Effect<void, unknown>
  /** Runs `save` so that what it writes through the node's `SqlClient` commits only if there is no newer claim. */
  readonly fence: <R>(
    save: Effect.Effect<unknown, unknown, R>,
    timeout: number,
  ) => Effect.Effect<unknown, unknown, R>
  /** Removes the key's record, unless it has state or a newer claim. */
  readonly release: Effect.Effect<void, unknown>
}

export interface KeyStore {
  readonly claim: (key: KeyName) => Effect.Effect<Claim, unknown>
}

export const superseded = (epoch: number): Error =>
  new Error(`the key has been activated again since epoch ${epoch}`)

/** The store of a node without peers. */
export const makeMemoryKeyStore = (): KeyStore => {
  const records = new Map<string, { readonly epoch: number; state: Uint8Array | undefined }>()
  let lastEpoch = 0
  return {
    claim: ({ definition, id }) =>
      Effect.sync(() => {
        const name = `${definition}/${id}`
        // The clock keeps epochs rising from one run of the program to the next, for stores that outlive it.
        const epoch = (lastEpoch = Math.max(lastEpoch + 1, Date.now()))
        const record = { epoch, state: records.get(name)?.state }
        records.set(name, record)
        const isNewest = (): boolean => records.get(name) === record
        return {
          ...record,
          write: (state) =>
            Effect.suspend(() => {
              if (!isNewest()) return Effect.fail(superseded(epoch))
              // The bytes may be a view of a much larger buffer.
              record.state = state && Uint8Array.from(state)
              return Effect.void
            }),
          fence: (save) => save,
          release: Effect.sync(() => void (isNewest() && record.state === undefined && records.delete(name))),
        }
      }),
  }
}
