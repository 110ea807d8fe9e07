// One key on the node that owns it: starting its process, and keeping the saved state in step with the replies.
import { Buffer } from "node:buffer"
import * as Cause from "effect/Cause"
import type { ShardId } from "effect/cluster/ShardId"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import {
  describeThrown,
  DynamicSupervisor,
  GuestError,
  LimitExceeded,
  type Process,
  procOf,
  StartError,
  startError,
  ValueError,
} from "#core"
import { describeChain } from "../describe.ts"
import { CallLost, SaveError, Unreachable } from "../errors.ts"
import type { Claim } from "../node/keyStore.ts"
import type { Lease } from "../node/leases.ts"
import type { Node } from "../node/node.ts"
import { idOf } from "../wire/protocol.ts"
import { encodeValue, fromBytes } from "../wire/values.ts"
import { startOnlyChild } from "./children.ts"
import type { Definition } from "./definition.ts"
import { callHook, withinHookTimeout } from "./hooks.ts"

/** What the keys of one definition share on a node. */
export interface Hosting<Local, Command> {
  readonly node: Node
  readonly definition: Definition<Local, Command>
  readonly supervisor: DynamicSupervisor.DynamicSupervisor
  /** Those of the definition's layer, which has all that its hooks and handlers need. */
  readonly services: Context.Context<unknown>
  /** That of the definition's layer. */
  readonly scope: Scope.Scope
}

/** A key's process, from one start until it stops. */
interface Running<Local> {
  readonly local: Local
  readonly pid: Process.Pid
  /** The key's own supervisor. */
  readonly parent: DynamicSupervisor.DynamicSupervisor
  readonly lease: Lease
  readonly claim: Claim
  /** The state that `persist` last read or wrote. */
  persisted: Uint8Array | undefined
  /** How many calls have ended and asked for a save, and how many of those a save has covered. */
  changes: number
  saved: number
  /** Set when a save has failed, so that the process's memory is no longer what `load` would give. */
  unsaved: SaveError | undefined
}

type NotStarted = StartError | Unreachable

/** How long a call waits for its runner to confirm a lease, before it is turned down and looks elsewhere. */
const CONFIRM_MILLIS = 2000

/** Whether a failed call may have run to its end in a process that lives on. */
const mayHaveChanged = (error: unknown): boolean =>
  error instanceof GuestError ||
  error instanceof ValueError ||
  (error instanceof LimitExceeded && error.limit === "value")

const isServing = ({ pid, lease }: Running<unknown>): boolean =>
  procOf(pid).alive && procOf(pid).leaving === undefined && !lease.lost

const stop = (parent: DynamicSupervisor.DynamicSupervisor): Effect.Effect<void> =>
  Effect.ignore(DynamicSupervisor.stop(parent))

const silence = (): Effect.Effect<never, Error> =>
  Effect.fail(new Error("its runner's database does not answer"))

export class KeyHost<Local, Command> {
  private readonly hosting: Hosting<Local, Command>
  private readonly scope: Scope.Scope
  private readonly shard: ShardId
  /** Starts and saves run one at a time, so that `load` never reads from before a save that goes on to succeed. */
  private readonly oneAtATime = Semaphore.makeUnsafe(1)
  private running: Running<Local> | undefined
  private starting: Fiber.Fiber<Running<Local>, NotStarted> | undefined
  private lastClaim: Claim | undefined

  constructor(hosting: Hosting<Local, Command>, scope: Scope.Scope, shard: ShardId) {
    this.hosting = hosting
    this.scope = scope
    this.shard = shard
  }

  /** Whether this runner is known to have lost the key's shard. */
  get isDeposed(): boolean {
    return this.hosting.node.backend.leaseOf(this.shard).lost
  }

  /** Runs a command, and then saves if asked to. `Unreachable` means that it did not run. */
  run(
    key: string,
    command: Command,
    values: ReadonlyArray<unknown>,
    save: boolean,
  ): Effect.Effect<unknown, unknown> {
    const { definition } = this.hosting
    const saves = save && (definition.save ?? definition.persistence) !== undefined
    const on = (running: Running<Local>): Effect.Effect<unknown, unknown> =>
      Effect.flatMap(Effect.exit(definition.perform(running.local, command, values)), (exit) => {
        if (!saves || (Exit.isFailure(exit) && !mayHaveChanged(Cause.squash(exit.cause))))
          return this.ifStillOwner(key, running.lease, exit)
        // The call's own failure is the one to report.
        const saved = Exit.isSuccess(exit) ? this.save(key, running) : Effect.ignore(this.save(key, running))
        return Effect.flatMap(saved, () => this.ifStillOwner(key, running.lease, exit))
      })
    const { running } = this
    if (running !== undefined && isServing(running) && running.lease.isTrusted()) return on(running)
    return Effect.flatMap(
      Effect.tap(this.current(key), ({ lease }) => this.checkOwner(key, lease)),
      on,
    )
  }

  /** Replaces the key's process with a new one. */
  restart(key: string, discard: boolean): Effect.Effect<void, NotStarted | SaveError> {
    const discardState = Effect.flatMap(this.claim(key), ({ claim }) =>
      Effect.mapError(
        withinHookTimeout(this.hosting.definition.hookTimeout, claim.write(undefined)),
        (cause) => {
          const message = `The key stopped, but its state may not have been discarded: ${describeChain(cause)}`
          return new SaveError({ key, message, cause })
        },
      ),
    )
    const stopped = this.enqueue(Effect.andThen(this.end(), discard ? discardState : Effect.void))
    return Effect.asVoid(Effect.andThen(Effect.flatMap(stopped, Fiber.join), this.current(key)))
  }

  /** Stops the key for good. */
  close(): Effect.Effect<void> {
    const { node, scope } = this.hosting
    return Effect.flatMap(this.end(), () =>
      // A key that is idle leaves no record behind. One that moves is about to be claimed again.
      this.lastClaim !== undefined && node.sharding.hasShardId(this.shard)
        ? Effect.asVoid(Effect.forkIn(Effect.ignore(this.lastClaim.release), scope))
        : Effect.void,
    )
  }

  private end(): Effect.Effect<void> {
    return Effect.suspend(() => {
      const { running } = this
      this.running = undefined
      return running === undefined ? Effect.void : Effect.uninterruptible(stop(running.parent))
    })
  }

  private notRun(key: string, cause: unknown): Unreachable {
    const message = `The call to ${this.hosting.definition.name} did not run: ${describeChain(cause)}`
    return new Unreachable({ key, message, cause })
  }

  private checkOwner(key: string, lease: Lease): Effect.Effect<void, Unreachable> {
    return Effect.suspend(() => {
      if (lease.isTrusted()) return Effect.void
      const confirmed = Effect.timeoutOrElse(lease.confirm, { duration: CONFIRM_MILLIS, orElse: silence })
      return Effect.mapError(confirmed, (cause) => this.notRun(key, cause))
    })
  }

  /** A call's outcome counts only if no other runner had the key while it ran. */
  private ifStillOwner(
    key: string,
    lease: Lease,
    outcome: Exit.Exit<unknown, unknown>,
  ): Effect.Effect<unknown, unknown> {
    if (lease.isTrusted()) return outcome
    const withheld = (cause: Error): CallLost => {
      const message = `The call to ${this.hosting.definition.name} ran, but its result is withheld: ${describeChain(cause)}`
      return new CallLost({ key, message, cause })
    }
    return Effect.andThen(Effect.mapError(lease.confirm, withheld), outcome)
  }

  /** The work belongs to the key, not to the caller who happened to cause it and may be interrupted. */
  private enqueue<A, E>(work: Effect.Effect<A, E, unknown>): Effect.Effect<Fiber.Fiber<A, E>> {
    return Effect.forkIn(
      Effect.setContext(this.oneAtATime.withPermit(work), this.hosting.services),
      this.scope,
    )
  }

  private current(key: string): Effect.Effect<Running<Local>, NotStarted> {
    return Effect.suspend(() => {
      const { running, starting } = this
      if (running !== undefined && isServing(running)) return Effect.succeed(running)
      if (starting !== undefined && starting.pollUnsafe() === undefined) return Fiber.join(starting)
      return Effect.flatMap(this.enqueue(this.start(key)), (fiber) => Fiber.join((this.starting = fiber)))
    })
  }

  /** Takes a new epoch, which shuts out the saves of every earlier activation. */
  private claim(key: string): Effect.Effect<{ readonly lease: Lease; readonly claim: Claim }, Unreachable> {
    const { node, definition } = this.hosting
    return Effect.gen({ self: this }, function* () {
      const lease = node.backend.leaseOf(this.shard)
      yield* this.checkOwner(key, lease)
      const claim = yield* node.backend.keys.claim({ definition: definition.name, id: idOf(key) }).pipe(
        Effect.timeoutOrElse({ duration: node.settings.leaseTimeout, orElse: silence }),
        Effect.mapError((cause) =>
          this.notRun(key, new Error("its runner cannot get an epoch for it", { cause })),
        ),
      )
      // A claim that was held up may have overtaken that of the shard's next owner. Its epoch is never used.
      yield* this.checkOwner(key, lease)
      return { lease, claim: (this.lastClaim = claim) }
    })
  }

  private start(key: string): Effect.Effect<Running<Local>, NotStarted, unknown> {
    const { definition, supervisor } = this.hosting
    const step = <A>(
      what: string,
      hook: () => Effect.Effect<A, unknown, unknown>,
      label = `The ${what} hook`,
    ) =>
      Effect.mapError(
        withinHookTimeout(definition.hookTimeout, callHook(what, hook)),
        (cause) =>
          new StartError({
            message: `${label} of ${definition.name} failed: ${describeThrown(cause)}`,
            cause,
          }),
      )
    const notStarted = (error: unknown): StartError => startError("The key cannot start", error)
    return Effect.gen({ self: this }, function* () {
      if (this.running !== undefined && isServing(this.running)) return this.running
      yield* this.end()
      const { lease, claim } = yield* this.claim(key)
      const { load, persistence } = definition
      const activation = { epoch: claim.epoch }
      const bytes = persistence && claim.state
      const saved = yield* Effect.try({
        try: () => bytes && { state: fromBytes(bytes) },
        catch: (cause) => startError(`The saved state of ${definition.name} cannot be read`, cause),
      })
      const spec = yield* step("start", () => definition.childSpec(key, activation, saved))
      // A supervisor starts one child at a time. With its own, a key whose prelude spins delays no other.
      const own = DynamicSupervisor.childSpec({ id: key, restart: "temporary" })
      return yield* Effect.acquireUseRelease(
        Effect.mapBoth(DynamicSupervisor.startChild(supervisor, own), {
          onFailure: notStarted,
          onSuccess: (pid) => pid!,
        }),
        Effect.fnUntraced({ self: this }, function* (parent) {
          const pid = yield* Effect.mapError(startOnlyChild(parent, spec), notStarted)
          if (pid === undefined) return yield* notStarted("its init chose to be ignored")
          const local = definition.fromPid(pid)
          if (persistence?.restore)
            yield* step("load", () => persistence.restore!(local, saved), "Restoring the state")
          if (load) yield* step("load", () => load(local, key, activation))
          const counts = { changes: 0, saved: 0, unsaved: undefined }
          return (this.running = { local, pid, parent, lease, claim, persisted: bytes, ...counts })
        }),
        (parent, exit) => (Exit.isSuccess(exit) ? Effect.void : stop(parent)),
      )
    })
  }

  /** Stores the key's state once, by its hook or in the cluster's table. */
  private store(key: string, running: Running<Local>): Effect.Effect<unknown, unknown, unknown> {
    const { save, persistence, valueLimits, hookTimeout } = this.hosting.definition
    const { local, lease, claim } = running
    if (persistence === undefined) {
      const hook = callHook("save", () => save!(local, key, { epoch: claim.epoch }))
      // A hook may write where there is no fence, so a runner that has lost the key does not begin one.
      return Effect.andThen(lease.confirm, claim.fence(hook, hookTimeout))
    }
    return Effect.gen(function* () {
      const bytes = yield* encodeValue("The state", yield* persistence.read(local), valueLimits)
      if (running.persisted !== undefined && Buffer.compare(bytes, running.persisted) === 0) return
      yield* claim.write(bytes)
      running.persisted = bytes
    })
  }

  /** Ends when a save that began after now has succeeded. */
  private save(key: string, running: Running<Local>): Effect.Effect<void, SaveError> {
    const { name, persistence, hookTimeout } = this.hosting.definition
    const change = ++running.changes
    const discard = (cause: unknown): Effect.Effect<void, SaveError> => {
      const what = persistence === undefined ? "the save hook" : "saving the state"
      const message = `The call ran, but ${what} of ${name} failed: ${describeChain(cause)}`
      running.unsaved = new SaveError({ key, message, cause })
      return Effect.andThen(this.running === running ? this.end() : Effect.void, running.unsaved)
    }
    const work = Effect.suspend(() => {
      if (running.saved >= change) return Effect.void
      if (running.unsaved !== undefined) return running.unsaved
      const covered = running.changes
      return Effect.matchEffect(withinHookTimeout(hookTimeout, this.store(key, running)), {
        onFailure: discard,
        onSuccess: () => Effect.sync(() => void (running.saved = covered)),
      })
    })
    return Effect.flatMap(this.enqueue(work), Fiber.join)
  }
}
