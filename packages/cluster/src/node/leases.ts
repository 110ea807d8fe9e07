// Whether this runner can still be sure of a shard.
//
// The cluster learns that a lock is gone only at its next renewal. A runner that wakes from a pause would
// until then run calls, and save their state over that of the shard's new owner.
import type * as RunnerStorage from "effect/cluster/RunnerStorage"
import type { ShardId } from "effect/cluster/ShardId"
import * as Effect from "effect/Effect"
import * as Semaphore from "effect/Semaphore"

const nameOf = ({ group, id }: ShardId): string => `${group}:${id}`

type Storage = RunnerStorage.RunnerStorage["Service"]

export class Leases {
  private readonly timeout: number
  private readonly expiries = new Map<string, number>()

  constructor(timeout: number) {
    this.timeout = timeout
  }

  holds(shard: ShardId): boolean {
    return performance.now() < (this.expiries.get(nameOf(shard)) ?? 0)
  }

  /** The same storage, noting each lock that it confirms or denies. */
  watching(storage: Storage): Storage {
    // A runner gives up a hundred shards at once when another joins. All use one connection, and one that
    // waits too long in its queue has it replaced, which drops the locks of the shards that were to stay.
    const releases = Semaphore.makeUnsafe(1)
    return {
      ...storage,
      acquire: this.noting(storage.acquire),
      refresh: this.noting(storage.refresh),
      release: (address, shard) => releases.withPermit(this.doubting(storage.release(address, shard))),
    }
  }

  /** After a failure the storage replaces its connection, and so loses every lock. */
  private doubting<A, E>(request: Effect.Effect<A, E>): Effect.Effect<A, E> {
    return Effect.onError(request, () => Effect.sync(() => this.expiries.clear()))
  }

  private noting(confirm: Storage["refresh"]): Storage["refresh"] {
    return (address, shards) =>
      Effect.suspend(() => {
        // The database counts from when it hears the request, which is later.
        const [asked, expiry] = [Array.from(shards), performance.now() + this.timeout]
        return Effect.map(this.doubting(confirm(address, asked)), (held) => {
          for (const shard of asked) this.expiries.delete(nameOf(shard))
          for (const shard of held) this.expiries.set(nameOf(shard), expiry)
          return held
        })
      })
  }
}
