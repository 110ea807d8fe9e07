// Whether this runner is still the only one that serves a shard.
//
// A shard's lock can vanish without a word, as when the database restarts, and Effect's cluster notices only
// at its next renewal. So a runner trusts a lock for TRUST_MILLIS after it last asked for it to be confirmed,
// and a new owner waits as long before it serves. No two runners then trust one shard at the same time.
import { PersistenceError } from "effect/cluster/ClusterError"
import type { RunnerAddress } from "effect/cluster/RunnerAddress"
import type * as RunnerStorage from "effect/cluster/RunnerStorage"
import type { ShardId } from "effect/cluster/ShardId"
import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import * as FiberSet from "effect/FiberSet"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"

/** The same on every node, so a change needs all of them to stop. */
export const TRUST_MILLIS = 500

/** One unbroken hold of a shard's lock. */
export interface Lease {
  /** Set once the lock is known to be gone. Taking it again makes a new lease. */
  readonly lost: boolean
  /** Whether the lease can be trusted now, without asking the database. */
  isTrusted(): boolean
  /** Succeeds if no other runner had begun to serve the shard when this was run. */
  readonly confirm: Effect.Effect<void, Error>
}

const lockLost = (): Error => new Error("its runner has lost the lock of its shard")

/** The lease of a node without peers. */
export const permanentLease: Lease = { lost: false, isTrusted: () => true, confirm: Effect.void }

const noLease: Lease = { lost: true, isTrusted: () => false, confirm: Effect.failSync(lockLost) }

interface Renewals {
  /** Ends when a renewal that began after now has. */
  readonly next: Effect.Effect<void, Error>
  /** Begins a renewal, unless one is under way. */
  begin(): void
}

class ShardLease implements Lease {
  lost = false
  trustedUntil = 0
  readonly shard: ShardId
  private readonly usableFrom = performance.now() + TRUST_MILLIS
  private readonly renewals: Renewals

  constructor(shard: ShardId, renewals: Renewals) {
    this.shard = shard
    this.renewals = renewals
  }

  isTrusted(): boolean {
    const now = performance.now()
    if (this.lost || now < this.usableFrom || now >= this.trustedUntil) return false
    // Renewing early keeps the database out of the path of a busy runner's calls.
    if (this.trustedUntil - now < TRUST_MILLIS / 2) this.renewals.begin()
    return true
  }

  readonly confirm: Effect.Effect<void, Error> = Effect.suspend(() => {
    if (this.isTrusted()) return Effect.void
    if (this.lost) return Effect.fail(lockLost())
    const early = this.usableFrom - performance.now()
    if (early > 0) return Effect.andThen(Effect.sleep(Math.ceil(early)), this.confirm)
    // This renewal is proof however long it takes, since the lock was held at a moment after now.
    return Effect.flatMap(this.renewals.next, () => (this.lost ? Effect.fail(lockLost()) : Effect.void))
  })
}

type Storage = RunnerStorage.RunnerStorage["Service"]

export interface Leases {
  /** The storage that the cluster must use, which notes each lock that it takes, confirms or gives up. */
  readonly storage: Storage
  readonly leaseOf: (shard: ShardId) => Lease
}

export const makeLeases = Effect.fnUntraced(function* (
  storage: Storage,
  self: RunnerAddress,
): Effect.fn.Return<Leases, never, Scope.Scope> {
  const fork = yield* FiberSet.makeRuntime()
  /** By the number of the shard, since all are in one group. */
  const leases = new Map<number, ShardLease>()

  const drop = (lease: ShardLease | undefined): void => {
    if (lease === undefined || lease.lost) return
    lease.lost = true
    leases.delete(lease.shard.id)
  }

  const refresh: Storage["refresh"] = (address, shards) =>
    Effect.suspend(() => {
      // The database looks at the locks when it hears the request, which is later.
      const [asked, until] = [Array.from(shards), performance.now() + TRUST_MILLIS]
      const concerned = asked.flatMap(({ id }) => leases.get(id) ?? [])
      return Effect.map(storage.refresh(address, asked), (held) => {
        const ids = new Set(held.map(({ id }) => id))
        for (const lease of concerned) {
          if (ids.has(lease.shard.id)) lease.trustedUntil = Math.max(lease.trustedUntil, until)
          else drop(lease)
        }
        return held
      })
    })

  const oneRenewal = Semaphore.makeUnsafe(1)
  let unfinished = 0
  /** The renewal that has not begun yet, which all who need one share. */
  let queued: Deferred.Deferred<void, Error> | undefined
  const queue = (): Deferred.Deferred<void, Error> => {
    if (queued !== undefined) return queued
    const done = (queued = Deferred.makeUnsafe<void, Error>())
    const renew = Effect.suspend(() => {
      queued = undefined
      const shards = Array.from(leases.values(), ({ shard }) => shard)
      return Effect.asVoid(refresh(self, shards))
    }).pipe(
      Effect.sandbox,
      Effect.mapError(
        (cause) => new Error("its runner cannot confirm its locks with the database", { cause }),
      ),
    )
    unfinished++
    fork(Deferred.into(oneRenewal.withPermit(renew), done)).addObserver(() => unfinished--)
    return done
  }
  const renewals: Renewals = {
    next: Effect.suspend(() => Deferred.await(queue())),
    begin: () => void (unfinished === 0 && queue()),
  }

  // The cluster confirms one shard's lock before it stores each reply. Many such checks would queue on the one
  // connection until it timed out and was replaced, so they share a renewal.
  const refreshOne = (shard: ShardId): ReturnType<Storage["refresh"]> => {
    const lease = leases.get(shard.id)
    return PersistenceError.refail(Effect.map(renewals.next, () => (lease?.lost === false ? [shard] : [])))
  }

  // A runner gives up a hundred shards at once when another joins. All use one connection, and one that
  // waits too long in its queue has it replaced, which drops the locks of the shards that were to stay.
  const oneRelease = Semaphore.makeUnsafe(1)

  return {
    leaseOf: ({ id }) => leases.get(id) ?? noLease,
    storage: {
      ...storage,
      refresh: (address, shards) => {
        const asked = Array.from(shards)
        return asked.length === 1 ? Effect.suspend(() => refreshOne(asked[0]!)) : refresh(address, asked)
      },
      acquire: (address, shards) =>
        Effect.map(storage.acquire(address, shards), (taken) => {
          for (const shard of taken) {
            drop(leases.get(shard.id))
            leases.set(shard.id, new ShardLease(shard, renewals))
          }
          return taken
        }),
      release: (address, shard) =>
        Effect.suspend(() => {
          drop(leases.get(shard.id))
          return oneRelease.withPermit(storage.release(address, shard))
        }),
      releaseAll: (address) =>
        Effect.suspend(() => {
          leases.forEach(drop)
          return storage.releaseAll(address)
        }),
    },
  }
})
