// One key on the node that owns it: starting its guest, and keeping the saved state in step with the replies.
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import {
  ChildStartError,
  DynamicSupervisor,
  exitNow,
  ExitReason,
  GuestError,
  LimitExceeded,
  misuse,
  type Process,
  procOf,
  StartError,
  startError,
  ValueError,
} from "#core"
import type { Definition } from "./definition.ts"
import { SaveError, Unreachable } from "../errors.ts"

/** What the keys of one definition share on a node. */
export interface Host<Guest, Command> {
  readonly definition: Definition<Guest, Command>
  readonly supervisor: DynamicSupervisor.DynamicSupervisor
  /** Those of the definition's layer, which has all that its hooks and handlers need. */
  readonly services: Context.Context<unknown>
}

/** One life of a key's guest. */
interface Life<Guest> {
  readonly guest: Guest
  readonly pid: Process.Pid
  /** The key's own supervisor. */
  readonly parent: DynamicSupervisor.DynamicSupervisor
  /** How many calls have ended and asked for a save, and how many of those a save has covered. */
  changes: number
  saved: number
  /** Set when a save has failed, so that the guest's memory is no longer what `load` would give. */
  unsaved: SaveError | undefined
}

const describe = (cause: unknown): string =>
  cause instanceof Error ? cause.message || cause.name : String(cause)

/** Whether a failed call may have run to its end in a guest that lives on. */
const mayHaveChanged = (error: unknown): boolean =>
  error instanceof GuestError ||
  error instanceof ValueError ||
  (error instanceof LimitExceeded && error.limit === "value")

const DEPOSED = "its runner has lost the key, or was silent for leaseTimeout"

const isServing = (pid: Process.Pid): boolean => procOf(pid).alive && procOf(pid).leaving === undefined

const stop = (parent: DynamicSupervisor.DynamicSupervisor): Effect.Effect<void> =>
  Effect.ignore(DynamicSupervisor.stop(parent))

export class Activation<Guest, Command> {
  private readonly host: Host<Guest, Command>
  private readonly scope: Scope.Scope
  private readonly isOwner: () => boolean
  /** Starts and saves take turns, so that `load` never reads from before a save that goes on to succeed. */
  private readonly turns = Semaphore.makeUnsafe(1)
  private life: Life<Guest> | undefined
  private starting: Fiber.Fiber<Life<Guest>, StartError> | undefined

  constructor(host: Host<Guest, Command>, scope: Scope.Scope, isOwner: () => boolean) {
    this.isOwner = isOwner
    this.host = host
    this.scope = scope
  }

  /** Runs a command, and then saves if asked to. */
  run(
    key: string,
    command: Command,
    values: ReadonlyArray<unknown>,
    save: boolean,
  ): Effect.Effect<unknown, unknown> {
    const { definition } = this.host
    return Effect.flatMap(this.current(key), (life) => {
      if (!this.isOwner())
        return new Unreachable({ key, message: `The call to ${definition.name} did not run: ${DEPOSED}` })
      const performed = definition.perform(life.guest, command, values)
      if (!save || definition.save === undefined) return performed
      return Effect.flatMap(Effect.exit(performed), (exit) => {
        if (Exit.isSuccess(exit)) return Effect.andThen(this.save(key, life), exit)
        // The call's own failure is the one to report.
        return mayHaveChanged(Cause.squash(exit.cause))
          ? Effect.andThen(Effect.ignore(this.save(key, life)), exit)
          : exit
      })
    })
  }

  /** Replaces the guest with a new one. */
  restart(key: string): Effect.Effect<void, StartError> {
    return Effect.asVoid(
      Effect.andThen(Effect.flatMap(this.inTurn(this.end()), Fiber.join), this.current(key)),
    )
  }

  end(): Effect.Effect<void> {
    return Effect.suspend(() => {
      const { life } = this
      this.life = undefined
      return life === undefined ? Effect.void : Effect.uninterruptible(stop(life.parent))
    })
  }

  /** The work belongs to the key, not to the caller who happened to cause it and may be interrupted. */
  private inTurn<A, E>(work: Effect.Effect<A, E, unknown>): Effect.Effect<Fiber.Fiber<A, E>> {
    return Effect.forkIn(Effect.setContext(this.turns.withPermit(work), this.host.services), this.scope)
  }

  private current(key: string): Effect.Effect<Life<Guest>, StartError> {
    return Effect.suspend(() => {
      const { life, starting } = this
      if (life !== undefined && isServing(life.pid)) return Effect.succeed(life)
      if (starting !== undefined && starting.pollUnsafe() === undefined) return Fiber.join(starting)
      return Effect.flatMap(this.inTurn(this.start(key)), (fiber) => Fiber.join((this.starting = fiber)))
    })
  }

  private hook<A>(
    what: string,
    run: () => Effect.Effect<A, unknown, unknown>,
  ): Effect.Effect<A, unknown, unknown> {
    const { hookTimeout } = this.host.definition
    return Effect.suspend(() => {
      const effect = run()
      if (Effect.isEffect(effect)) return Effect.scoped(effect)
      throw misuse(`The result of ${what}`, "an Effect", effect)
    }).pipe(
      Effect.catchCause((cause) => Effect.fail(Cause.squash(cause))),
      Effect.timeoutOrElse({
        duration: hookTimeout,
        orElse: () => Effect.fail(new Cause.TimeoutError(`it took over ${hookTimeout} ms (hookTimeout)`)),
      }),
    )
  }

  private start(key: string): Effect.Effect<Life<Guest>, StartError, unknown> {
    const { definition, supervisor } = this.host
    const failed = (what: string) => (cause: unknown) =>
      new StartError({ message: `${what} of ${definition.name} failed: ${describe(cause)}`, cause })
    const notStarted = (error: unknown): StartError =>
      startError("The key cannot start", error instanceof ChildStartError ? error.cause : error)
    return Effect.gen({ self: this }, function* () {
      if (this.life !== undefined && isServing(this.life.pid)) return this.life
      yield* this.end()
      const spec = yield* Effect.mapError(
        this.hook("start", () => definition.childSpec(key)),
        failed("The start hook"),
      )
      // A supervisor starts one child at a time. With its own, a key whose prelude spins delays no other.
      const own = DynamicSupervisor.childSpec({ id: key, restart: "temporary" })
      return yield* Effect.acquireUseRelease(
        Effect.mapBoth(DynamicSupervisor.startChild(supervisor, own), {
          onFailure: notStarted,
          onSuccess: (pid) => pid!,
        }),
        Effect.fnUntraced({ self: this }, function* (parent) {
          const pid = yield* DynamicSupervisor.startChild(parent, spec).pipe(
            Effect.mapError(notStarted),
            // A supervisor that is starting a child does not answer a request to stop.
            Effect.onInterrupt(() => Effect.sync(() => exitNow(procOf(parent), ExitReason.shutdown()))),
          )
          if (pid === undefined) return yield* notStarted("its init chose to be ignored")
          const [guest, { load }] = [definition.fromPid(pid), definition]
          if (load)
            yield* Effect.mapError(
              this.hook("load", () => load(guest, key)),
              failed("The load hook"),
            )
          return (this.life = { guest, pid, parent, changes: 0, saved: 0, unsaved: undefined })
        }),
        (parent, exit) => (Exit.isSuccess(exit) ? Effect.void : stop(parent)),
      )
    })
  }

  /** Ends when a save that began after now has succeeded. */
  private save(key: string, life: Life<Guest>): Effect.Effect<void, SaveError> {
    const { name, save } = this.host.definition
    const change = ++life.changes
    const discard = (cause: unknown): Effect.Effect<void, SaveError> => {
      const message = `The call ran, but the save hook of ${name} failed: ${describe(cause)}`
      life.unsaved = new SaveError({ key, message, cause })
      return Effect.andThen(this.life === life ? this.end() : Effect.void, life.unsaved)
    }
    const work = Effect.suspend(() => {
      if (life.saved >= change) return Effect.void
      if (life.unsaved !== undefined) return life.unsaved
      if (!this.isOwner()) return discard(new Error(DEPOSED))
      const covered = life.changes
      return Effect.matchEffect(
        this.hook("save", () => save!(life.guest, key)),
        {
          onFailure: discard,
          onSuccess: () => Effect.sync(() => void (life.saved = covered)),
        },
      )
    })
    return Effect.flatMap(this.inTurn(work), Fiber.join)
  }
}
